//! Introspection (RFC 7662) and revocation (RFC 7009).

use std::sync::Arc;

use mockidp_core::{Answer, Found, Params, object, scenario::Point};

use crate::{
    engine::Engine,
    ledger::{Issued, Kind},
    profile::AuthMethod,
    refusal::Refusal,
};

impl Engine<'_, '_> {
    pub(crate) fn introspect(&mut self) -> Result<Answer, Refusal> {
        let params = self.read_body()?;
        let (kind, presented) = self.recall_either(&params)?;
        Ok(self.answer_under_faults(&[Point::Introspection], |engine| engine.describe_token(&params, kind, presented)))
    }

    fn describe_token(&mut self, params: &Params, kind: Kind, presented: Recalled) -> Result<Answer, Refusal> {
        if self.authenticate(params)?.method == AuthMethod::None {
            return Err(Refusal::PublicClientNotAllowed);
        }
        let usable = presented.and_then(|found| match (kind, found.value.spent.get()) {
            // Asking about a rotated token is no replay, so its family lives on.
            (Kind::RefreshToken, Some(_)) => Err(Refusal::Revoked { kind, reason: "a newer one replaced it" }),
            _ => self.check_usable(kind, &found).map(|()| found),
        });
        let found = match usable {
            Ok(found) => found,
            Err(reason) => {
                self.call.trace.warn(&reason);
                return Ok(Answer::json(200, object! { "active": false }));
            }
        };
        let (token, clock) = (&found.value, &self.call.stage.clock);
        let mut body = object! {
            "active": true,
            "iss": self.issuer_of(&token.grant),
            "sub": token.grant.subject,
            "client_id": token.grant.client_id,
            "scope": token.scope(),
            "iat": clock.unix_of(token.at),
            "exp": clock.unix_of(found.expires),
        };
        if let Some(user) = &token.grant.user {
            body.insert("username".into(), user.username().into());
        }
        if kind == Kind::AccessToken {
            body.insert("token_type".into(), "Bearer".into());
            let client = self.call.directory.client(&self.provider.name, &token.grant.client_id);
            body.extend(self.access_claims(&token.grant, client.map(Arc::as_ref)));
            body.extend(token.grant.access_claims(&token.audiences));
        }
        Ok(Answer::json(200, body))
    }

    /// Revokes a token. An unknown token gets the same answer (section 2.2), and a warning in the journal.
    pub(crate) fn revoke(&mut self) -> Result<Answer, Refusal> {
        let params = self.read_body()?;
        let (kind, presented) = self.recall_either(&params)?;
        Ok(self.answer_under_faults(&[Point::Revocation], |engine| engine.revoke_token(&params, kind, presented)))
    }

    fn revoke_token(&mut self, params: &Params, kind: Kind, presented: Recalled) -> Result<Answer, Refusal> {
        let client = self.authenticate(params)?.client;
        match presented.map(|found| found.value) {
            Err(reason) => self.call.trace.warn(&reason),
            Ok(token) if token.grant.client_id != client.id => {
                return Err(Refusal::NotItsToken { owner: token.grant.client_id.clone() });
            }
            Ok(token) if kind == Kind::RefreshToken => {
                _ = token.grant.revoked.set("the client revoked its refresh token")
            }
            Ok(token) => _ = token.spent.set(self.call.stage.clock.now()),
        }
        Ok(Answer::empty(200))
    }

    /// Looks `token` up as a refresh token and as an access token, whatever `token_type_hint` says.
    fn recall_either(&mut self, params: &Params) -> Result<(Kind, Recalled), Refusal> {
        let text = self.required(params, "token")?;
        let kind = if self.ledger.store(Kind::RefreshToken).get(text).is_some() {
            Kind::RefreshToken
        } else {
            Kind::AccessToken
        };
        Ok((kind, self.recall(kind, text)))
    }
}

type Recalled = Result<Found<Arc<Issued>>, Refusal>;
