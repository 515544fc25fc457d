//! OpenID Connect RP-Initiated Logout 1.0.

use mockidp_core::{Answer, Object, Params, ResponseMode, Session, object};
use mockidp_keys::jws;

use crate::{
    engine::Engine,
    parameters::{check_parameters, check_registered},
    refusal::Refusal,
};

impl Engine<'_, '_> {
    pub(crate) fn logout(&mut self, institution: Option<&str>) -> Answer {
        self.end_session(&self.call.request.params(), institution)
            .unwrap_or_else(|refusal| self.refuse_in_place(&refusal))
    }

    fn end_session(&mut self, params: &Params, institution: Option<&str>) -> Result<Answer, Refusal> {
        check_parameters(params)?;
        let hint = params.get("id_token_hint").map(|hint| self.read_hint(hint)).transpose()?;
        let audience =
            hint.as_ref().and_then(|claims| claims.get("aud")).and_then(|aud| aud.as_str().or(aud[0].as_str()));
        if audience.zip(params.get("client_id")).is_some_and(|(audience, id)| audience != id) {
            return Err(Refusal::TwoClientIds);
        }
        let client = params.get("client_id").or(audience).map(|id| self.find_client(id)).transpose()?;
        let answer = match params.get("post_logout_redirect_uri") {
            Some(uri) => {
                let client = client.ok_or(Refusal::Missing("id_token_hint"))?;
                check_registered("post_logout_redirect_uri", uri, &client, &client.post_logout_redirect_uris)?;
                let response: Object = params.get("state").map(|state| object! { "state": state }).unwrap_or_default();
                Answer::send_to(uri, &response, ResponseMode::Query)
            }
            None => Answer::page(200, "provider/signed-out.html", &object! { "title": self.profile().title }),
        };
        let realm = self
            .institution(institution)?
            .map_or_else(|| self.provider.name.clone(), |institution| institution.realm());
        let (cookie, stage) = (Session::cookie_name(&realm), self.call.stage);
        if let Some(id) = self.call.request.cookie(&cookie) {
            stage.sessions.end_at(id, stage.clock.now());
        }
        self.call.trace.cookie = Some(format!("{cookie}=; Path=/; Max-Age=0"));
        Ok(answer)
    }

    /// Returns the claims of an `id_token_hint`, which this provider must have signed. It may have expired (section 2).
    fn read_hint(&self, hint: &str) -> Result<Object, Refusal> {
        let (token, keys) =
            (jws::decode(hint).ok_or(Refusal::BadIdTokenHint)?, self.provider.keys(&self.call.stage.keys)?);
        let is_ours = keys
            .all()
            .any(|key| key.verifies(self.provider.algorithm(), token.signing_input.as_bytes(), &token.signature));
        let is_access_token = token.claims.contains_key("jti") && token.claims.contains_key("client_id");
        if is_ours && !is_access_token { Ok(token.claims) } else { Err(Refusal::BadIdTokenHint) }
    }
}
