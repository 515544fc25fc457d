//! Issues the tokens of a grant that has been checked (RFC 6749, section 5.1).

use std::sync::Arc;

use mockidp_core::{
    Object,
    directory::{Client, GrantType},
    journal::Outcome,
    object,
};
use mockidp_keys::KeyError;

use crate::{
    engine::Engine,
    ledger::{Grant, Issued, Kind},
    profile::TokenFormat,
    refusal::Refusal,
    scope::has_scope,
};

/// What one token response is to hold, beyond what its grant says.
pub(crate) struct Order<'a> {
    pub grant_type: GrantType,
    /// The tokens' scope, if it is narrower than the grant's.
    pub scope: Option<&'a str>,
    /// The APIs that the request names.
    pub audiences: Vec<String>,
    /// Claims to lay over the ID token's claims.
    pub claims: Object,
}

impl Order<'_> {
    pub fn new(grant_type: GrantType, audiences: Vec<String>) -> Self {
        Self { grant_type, scope: None, audiences, claims: Object::new() }
    }
}

impl Engine<'_, '_> {
    pub(crate) fn issue(&mut self, grant: &Arc<Grant>, client: &Client, order: Order<'_>) -> Result<Object, Refusal> {
        let (profile, now) = (self.profile(), self.call.stage.clock.now());
        let (lifetimes, scope) = (&profile.lifetimes, order.scope.unwrap_or(&grant.scope));
        let mut body = self.issue_access_token(grant, client, &order)?;
        let wants_refresh_token = match order.grant_type {
            GrantType::AuthorizationCode | GrantType::Password | GrantType::DeviceCode => {
                profile.grants.contains(&GrantType::RefreshToken) && client.may_use(GrantType::RefreshToken)
            }
            GrantType::RefreshToken => profile.rotate_refresh_tokens,
            GrantType::ClientCredentials | GrantType::Implicit | GrantType::TokenExchange | GrantType::JwtBearer => {
                false
            }
        };
        if wants_refresh_token {
            let token = match &profile.formats.refresh_token {
                TokenFormat::Opaque(format) => format.random(),
                TokenFormat::Jwt => self.refresh_jwt(grant),
            };
            self.ledger.record(Kind::RefreshToken, &token, Issued::new(grant, now), lifetimes.refresh_token);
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

    /// Returns the fields that describe a new access token.
    pub(crate) fn issue_access_token(
        &mut self,
        grant: &Arc<Grant>,
        client: &Client,
        order: &Order<'_>,
    ) -> Result<Object, KeyError> {
        let (profile, scope) = (self.profile(), order.scope.unwrap_or(&grant.scope));
        // Opaque tokens name no issuer, but their introspection does.
        self.issuer_of(grant);
        grant.remember_audiences(&order.audiences);
        let token = match &profile.formats.access_token {
            TokenFormat::Opaque(format) => format.random(),
            TokenFormat::Jwt => self.access_jwt(grant, client, scope, &order.audiences)?,
        };
        let issued = Issued {
            scope: order.scope.map(str::to_owned),
            audiences: order.audiences.clone(),
            ..Issued::new(grant, self.call.stage.clock.now())
        };
        self.ledger.record(Kind::AccessToken, &token, issued, profile.lifetimes.access_token);
        Ok(object! { "access_token": token, "token_type": "Bearer", "expires_in": profile.lifetimes.access_token })
    }
}
