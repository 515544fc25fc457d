//! OpenID Connect RP-Initiated Logout 1.0.

use std::sync::Arc;

use http::Method;
use mockidp_core::{
    Answer, Channel, Object, Params, Participant, ResponseMode, Session,
    directory::{Client, Institution},
    journal::Outcome,
    object,
    scenario::Point,
    sign_in::LoginMode,
};

use crate::{
    engine::Engine,
    parameters::{check_parameters, check_registered},
    provider::Endpoint,
    refusal::Refusal,
};

/// The field by which the confirmation page's form differs from the request that it repeats.
const CONFIRMATION: &str = "confirm_logout";

impl Engine<'_, '_> {
    pub(crate) fn logout(&mut self, institution: Option<&str>) -> Answer {
        self.end_session(&self.call.request.params(), institution)
            .unwrap_or_else(|refusal| self.refuse_in_place(&refusal))
    }

    fn end_session(&mut self, params: &Params, institution: Option<&str>) -> Result<Answer, Refusal> {
        check_parameters(params)?;
        let hint = params
            .get("id_token_hint")
            .map(|hint| self.read_own_id_token(hint)?.ok_or(Refusal::BadIdTokenHint))
            .transpose()?;
        let audience =
            hint.as_ref().and_then(|claims| claims.get("aud")).and_then(|aud| aud.as_str().or(aud[0].as_str()));
        if audience.zip(params.get("client_id")).is_some_and(|(audience, id)| audience != id) {
            return Err(Refusal::TwoClientIds);
        }
        let client = params.get("client_id").or(audience).map(|id| self.find_client(id)).transpose()?;
        if let Some(uri) = params.get("post_logout_redirect_uri") {
            let client = client.as_ref().ok_or(Refusal::Missing("id_token_hint"))?;
            check_registered("post_logout_redirect_uri", uri, client, &client.post_logout_redirect_uris)?;
        }
        let institution = self.institution(institution)?;
        let realm = institution.as_ref().map_or_else(|| self.provider.name.clone(), |institution| institution.realm());
        let (cookie, stage, request) = (Session::cookie_name(&realm), self.call.stage, self.call.request);
        let session_id = request.cookie(&cookie);
        let was_asked = request.method == Method::POST && params.get(CONFIRMATION).is_some();
        if was_asked && params.get("action") == Some("cancel") {
            return Ok(Answer::page(200, "provider/still-signed-in.html", &object! { "title": self.profile().title }));
        }
        if !was_asked
            && let Some(doubt) = self.doubt(hint.as_ref(), session_id, client.as_deref(), institution.as_deref())
            && self.must_ask(doubt)
        {
            return Ok(self.ask(params, institution.as_deref()));
        }
        let in_browser = session_id.and_then(|id| stage.sessions.find(id)).map(|found| found.value);
        let hinted = self.hinted_sign_in(params, in_browser.as_deref(), &realm);
        let of_client = || stage.participants.of_app(session_id?, &self.provider.name, &client.as_ref()?.id);
        if let Some(sign_in) = hinted.clone().or_else(of_client) {
            self.call.trace.join(&sign_in.flow);
        } else if let Some(session) = &in_browser {
            let mut parties = self.call.trace.flow().parties.lock();
            (parties.user, parties.session) = (Some(session.user.clone()), Some(session.id.clone()));
        }
        let sessions = session_id.into_iter().chain(hinted.as_ref().map(|sign_in| sign_in.session.as_str()));
        Ok(self.sign_out(params, &cookie, sessions))
    }

    /// Returns the sign-in that gave `id_token_hint`, unless the browser's live session is another user's.
    fn hinted_sign_in(&self, params: &Params, in_browser: Option<&Session>, realm: &str) -> Option<Arc<Participant>> {
        let stage = self.call.stage;
        let sign_in = stage.participants.of_id_token(params.get("id_token_hint")?)?;
        let session = stage.sessions.find(&sign_in.session)?.value;
        let is_other_users = in_browser
            .is_some_and(|own| own.user != session.user && stage.sessions.live(&own.id, stage.clock.now()).is_some());
        (session.realm == realm && !is_other_users).then_some(sign_in)
    }

    /// Ends the sessions and answers, unless a fault answers in the endpoint's place.
    fn sign_out<'s>(&mut self, params: &Params, cookie: &str, sessions: impl Iterator<Item = &'s str>) -> Answer {
        let (stage, fired) = (self.call.stage, self.call.fire_at_logout(&self.provider.target, Point::EndSession));
        if fired.preempts() {
            return fired.deliver(Answer::empty(200), self.call.trace);
        }
        let ended_sessions: Vec<_> = sessions.flat_map(|id| stage.sessions.log_out(id, stage.clock.now())).collect();
        self.call.trace.cookie = Some(format!("{cookie}=; Path=/; Max-Age=0"));
        let clients = self.provider.clients_to_tell(self.call.directory, stage, &ended_sessions);
        let untold = clients.iter().filter(|client| client.participant.claim(Channel::Front));
        let frames: Vec<_> = untold.filter_map(|client| client.frame_url()).collect();

        let mut response = params.get("state").map(|state| object! { "state": state }).unwrap_or_default();
        let return_uri = params.get("post_logout_redirect_uri");
        if return_uri.is_some() {
            fired.edit(&mut response, &[], self.call.trace);
        } else {
            fired.skip_edits("the request has no post_logout_redirect_uri", self.call.trace);
        }
        let answer = match return_uri {
            Some(uri) if frames.is_empty() => Answer::send_to(uri, &response, ResponseMode::Query),
            _ => {
                let next = return_uri.map(|uri| Answer::url_with_query(uri, &response));
                let context = object! { "title": self.profile().title, "frames": frames, "next": next };
                Answer::page(200, "provider/signed-out.html", &context)
            }
        };
        fired.deliver(Answer { ended_sessions, ..answer }, self.call.trace)
    }

    /// Says why the request may not be the wish of the user who is signed in (section 2), if it may not.
    fn doubt(
        &self,
        hint: Option<&Object>,
        session_id: Option<&str>,
        client: Option<&Client>,
        institution: Option<&Institution>,
    ) -> Option<&'static str> {
        let (stage, request) = (self.call.stage, self.call.request);
        let session = session_id.and_then(|id| stage.sessions.live(id, stage.clock.now()));
        let Some(hint) = hint else {
            // A browser leaves the session's cookie out of another site's POST.
            let may_have_session = session.is_some() || (request.method == Method::POST && request.prefers_html());
            return may_have_session.then_some("there is no id_token_hint");
        };
        let user = self.call.directory.users.get(&session?.user)?;
        let subject = self.provider.subject(user, institution, client.map_or("", |client| &client.id));
        hint.get("sub").is_none_or(|sub| *sub != subject).then_some("id_token_hint is not the signed-in user's")
    }

    /// Whether to show the confirmation page. Where a sign-in would show no page, only the strict rules show this one.
    fn must_ask(&mut self, doubt: &'static str) -> bool {
        let shows_pages = match self.call.rules.login {
            LoginMode::Auto => false,
            LoginMode::Browser => self.call.request.prefers_html(),
            LoginMode::Page => true,
        };
        let is_refused = self
            .call
            .tolerate(Refusal::LogoutUnconfirmed(doubt))
            .inspect_err(|doubt| self.call.trace.warn(doubt))
            .is_err();
        is_refused || shows_pages
    }

    /// Shows a page whose form sends the same request again, with the user's answer.
    fn ask(&mut self, params: &Params, institution: Option<&Institution>) -> Answer {
        let (provider, base_url) = (self.provider, self.call.addresses.for_forms());
        let prefix = institution.map(|institution| format!("/fi/{}", institution.id)).unwrap_or_default();
        let path = Endpoint::EndSession.paths(&provider.profile.paths).first().map_or("", String::as_str);
        let context = object! {
            "title": provider.profile.title,
            "action": format!("{base_url}{prefix}{}{path}", provider.base_path),
            "fields": params.0.iter().filter(|(name, _)| name != CONFIRMATION && name != "action").collect::<Vec<_>>(),
        };
        self.call.trace.outcome = Some(Outcome::Waiting);
        Answer::page(200, "provider/confirm-logout.html", &context)
    }
}
