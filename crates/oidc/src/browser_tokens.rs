//! Issues what an authorize response carries: a code, an ID token, an access token, or several of them.

use std::sync::Arc;

use base64::{Engine as _, engine::general_purpose::URL_SAFE_NO_PAD};
use mockidp_core::{
    Object,
    directory::{Client, GrantType},
    journal::Outcome,
};
use mockidp_keys::{KeyError, sha256};

use crate::{
    engine::Engine,
    ledger::{Grant, Issued, Kind},
    response_type::ResponseType,
    token_response::Order,
};

impl Engine<'_, '_> {
    /// OpenID Connect Core, sections 3.1.2.5, 3.2.2.5 and 3.3.2.5.
    pub(crate) fn issue_through_browser(
        &mut self,
        grant: &Arc<Grant>,
        client: &Client,
        response_type: ResponseType,
    ) -> Result<Object, KeyError> {
        let (profile, now) = (self.profile(), self.call.stage.clock.now());
        let mut response = Object::new();
        if response_type != ResponseType::CODE {
            grant.issuer.get_or_init(|| self.issuer_for_browser());
        }
        if response_type.has_code() {
            let code = profile.formats.code.random();
            self.ledger.record(Kind::Code, &code, Issued::new(grant, now), profile.lifetimes.code);
            response.insert("code".into(), code.into());
        }
        if response_type.has_access_token() {
            response.extend(self.issue_access_token(grant, client, &Order::new(GrantType::Implicit, Vec::new()))?);
            if profile.scope_in_response && !grant.scope.is_empty() {
                response.insert("scope".into(), grant.scope.as_str().into());
            }
        }
        if response_type.has_id_token() {
            let mut more_claims = hashes_of(&response);
            if response.is_empty() && !profile.claims_in_id_token {
                // Section 5.4: with no access token there is no userinfo, so the ID token has the claims.
                more_claims = self.user_claims(grant, &grant.scope);
            }
            let token = self.id_token(grant, &grant.scope, GrantType::Implicit, more_claims)?;
            response.insert("id_token".into(), token.into());
        }
        if let Some(session) = self.watched_session(grant) {
            response.insert("session_state".into(), session.into());
        }
        if response_type.has_id_token() && !response_type.has_code() {
            self.call.trace.fire_at_id_token_field().edit(&mut response, &[], self.call.trace);
        }
        self.call.trace.outcome = Some(if response_type.has_code() { Outcome::CodeIssued } else { Outcome::Completed });
        Ok(response)
    }
}

/// Returns the claims by which an ID token vouches for the code and the access token beside it (section 3.3.2.11).
/// Every algorithm that a profile can name hashes with SHA-256.
fn hashes_of(response: &Object) -> Object {
    let mut claims = Object::new();
    for (field, claim) in [("code", "c_hash"), ("access_token", "at_hash")] {
        if let Some(text) = response.get(field).and_then(|value| value.as_str()) {
            claims.insert(claim.into(), URL_SAFE_NO_PAD.encode(&sha256(text.as_bytes())[..16]).into());
        }
    }
    claims
}
