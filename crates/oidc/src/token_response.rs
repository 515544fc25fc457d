//! Issues the tokens of a grant that has been checked (RFC 6749, section 5.1).

use std::sync::Arc;

use mockidp_core::{
    Object,
    directory::{Client, GrantType},
    journal::Outcome,
    object,
};

use crate::{
    engine::Engine,
    ledger::{Grant, Kind},
    profile::TokenFormat,
    refusal::Refusal,
    scope::has_scope,
};

/// What one token response is to hold, beyond what its grant says.
pub(crate) struct Order<'a> {
    pub grant_type: GrantType,
    /// The tokens' scope, if it is narrower than the grant's.
    pub scope: Option<&'a str>,
    pub audience: Option<&'a str>,
    /// Claims to lay over the ID token's claims.
    pub claims: Object,
}

impl<'a> Order<'a> {
    pub fn new(grant_type: GrantType, audience: Option<&'a str>) -> Self {
        Self { grant_type, scope: None, audience, claims: Object::new() }
    }
}

impl Engine<'_, '_> {
    pub(crate) fn issue(&mut self, grant: &Arc<Grant>, client: &Client, order: Order<'_>) -> Result<Object, Refusal> {
        let (profile, now) = (self.profile(), self.call.stage.clock.now());
        let (lifetimes, scope) = (&profile.lifetimes, order.scope.unwrap_or(&grant.scope));
        // Opaque tokens name no issuer, but their introspection does.
        self.issuer_of(grant);
        let access_token = match &profile.formats.access_token {
            TokenFormat::Opaque(format) => format.random(),
            TokenFormat::Jwt => self.access_jwt(grant, client, scope, order.audience)?,
        };
        self.ledger.record(Kind::AccessToken, &access_token, grant, order.scope, lifetimes.access_token, now);
        let mut body =
            object! { "access_token": access_token, "token_type": "Bearer", "expires_in": lifetimes.access_token };
        let wants_refresh_token = match order.grant_type {
            GrantType::AuthorizationCode | GrantType::Password => {
                profile.grants.contains(&GrantType::RefreshToken) && client.may_use(GrantType::RefreshToken)
            }
            GrantType::RefreshToken => profile.rotate_refresh_tokens,
            GrantType::ClientCredentials | GrantType::Implicit => false,
        };
        if wants_refresh_token {
            let token = match &profile.formats.refresh_token {
                TokenFormat::Opaque(format) => format.random(),
                TokenFormat::Jwt => self.refresh_jwt(grant),
            };
            self.ledger.record(Kind::RefreshToken, &token, grant, None, lifetimes.refresh_token, now);
            body.insert("refresh_token".into(), token.into());
        }
        if grant.user.is_some() && has_scope(scope, "openid") {
            body.insert("id_token".into(), self.id_token(grant, scope, order.grant_type, order.claims)?.into());
        }
        if profile.scope_in_response && !scope.is_empty() {
            body.insert("scope".into(), scope.into());
        }
        self.call.trace.outcome = Some(Outcome::Completed);
        Ok(body)
    }
}
