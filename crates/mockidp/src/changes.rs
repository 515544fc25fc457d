//! What a customer or a bank can do after a sign-in: withdraw a grant, close an account, rotate a secret or a key.

use mockidp_core::api::{Activate, AffectedTokens, GrantFilter, Rotate};
use mockidp_server::Problem;

use crate::{Error, MockIdp};

/// Whose tokens [`MockIdp::revoke_grants`] and [`MockIdp::expire_access_tokens`] act on.
#[derive(Clone, Debug)]
#[must_use]
pub struct Grants(GrantFilter);

impl Grants {
    /// Matches every grant. Each of the other methods narrows that.
    pub fn all() -> Self {
        Self(GrantFilter::default())
    }

    /// Only grants at this provider match.
    pub fn provider(self, name: impl Into<String>) -> Self {
        Self(GrantFilter { provider: Some(name.into()), ..self.0 })
    }

    /// Only grants to this client match.
    pub fn client_id(self, id: impl Into<String>) -> Self {
        Self(GrantFilter { client_id: Some(id.into()), ..self.0 })
    }

    /// Only this user's grants match.
    pub fn user(self, name: impl Into<String>) -> Self {
        Self(GrantFilter { user: Some(name.into()), ..self.0 })
    }
}

impl MockIdp {
    /// Ends codes, access tokens and refresh tokens, as withdrawing consent does. Returns how many still worked.
    pub fn revoke_grants(&self, grants: Grants) -> Result<usize, Error> {
        mockidp_server::revoke_grants(&self.server.idp, grants.0).map(total).map_err(error)
    }

    /// Makes access tokens expire now, and leaves refresh tokens alone. Returns how many still worked.
    pub fn expire_access_tokens(&self, grants: Grants) -> Result<usize, Error> {
        mockidp_server::expire_access_tokens(&self.server.idp, grants.0).map(total).map_err(error)
    }

    /// Closes a customer's account: they cannot sign in, and their tokens are refused.
    pub fn disable_user(&self, id: &str) -> Result<(), Error> {
        mockidp_server::set_user_disabled(&self.server.idp, id, true).map(drop).map_err(error)
    }

    /// Opens a closed account again.
    pub fn enable_user(&self, id: &str) -> Result<(), Error> {
        mockidp_server::set_user_disabled(&self.server.idp, id, false).map(drop).map_err(error)
    }

    /// Gives a client a secret. An `old_secret` works too, with a warning in the journal at each use.
    pub fn set_secrets(
        &self,
        provider: &str,
        client_id: &str,
        secret: &str,
        old_secret: Option<&str>,
    ) -> Result<(), Error> {
        mockidp_server::set_secrets(&self.server.idp, provider, client_id, secret, old_secret).map_err(error)
    }

    /// Publishes a new key of an OpenID provider or of `saml`, and goes on signing with the old one. Returns its id.
    pub fn publish_key(&self, provider: &str) -> Result<String, Error> {
        let order = Rotate { provider: provider.to_owned(), keep_old: None, activate: Some(false) };
        Ok(mockidp_server::rotate_keys(&self.server.idp, order).map_err(error)?.kid)
    }

    /// Signs from now on with the key that [`MockIdp::publish_key`] made. The old key stays published.
    pub fn activate_key(&self, provider: &str) -> Result<(), Error> {
        let order = Activate { provider: provider.to_owned(), keep_old: None };
        mockidp_server::activate_key(&self.server.idp, order).map(drop).map_err(error)
    }
}

fn total(affected: AffectedTokens) -> usize {
    affected.codes + affected.access_tokens + affected.refresh_tokens
}

fn error(problem: Problem) -> Error {
    Error(problem.detail)
}
