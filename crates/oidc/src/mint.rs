use std::sync::Arc;

use mockidp_api::Mint;
use mockidp_core::{
    Object, Refuse,
    directory::GrantType,
    sign_in::{self, UserDisabled},
};

use crate::{engine::Engine, ledger::Grant, refusal::Refusal, scope::has_scope, token_response::Order};

impl Engine<'_, '_> {
    /// Returns a token response, or the cause of its refusal.
    pub fn mint(&mut self, mint: Mint, default_client_id: &str) -> Result<Object, String> {
        let (provider, stage, cause) = (self.provider, self.call.stage, |refusal: Refusal| refusal.note().cause);
        self.call.trace.provider.clone_from(&provider.name);
        let client = self.find_client(mint.client_id.as_deref().unwrap_or(default_client_id)).map_err(cause)?;
        let institution = self.institution(mint.institution.as_deref()).map_err(cause)?;
        let directory = self.call.directory;
        let user = mint.user.map_or_else(
            || directory.default_user(provider.profile.default_user.as_deref()),
            |name| directory.user(&name),
        )?;
        if user.disabled {
            return Err(UserDisabled(&user.id).note().cause);
        }
        let scope = self.read_scope(&mint.scope.unwrap_or_else(|| provider.scopes().join(" "))).map_err(cause)?;
        let scenario = mint.scenario.map(|name| self.call.catalog.get(&name).cloned()).transpose()?;
        scenario.iter().try_for_each(|scenario| {
            scenario.fits(&provider.target).and_then(|()| scenario.check_reaches_minted_tokens())
        })?;
        {
            let mut parties = self.call.trace.flow().parties.lock();
            parties.user = Some(user.id.clone());
            parties.institution = institution.as_ref().map(|institution| institution.id.clone());
        }
        self.call.trace.course.id_token = has_scope(&scope, "openid");
        self.call.trace.course.refresh_token = client.may_use(GrantType::RefreshToken);
        // Armed scenarios wait for real flows, so only a named one is bound.
        let user = match scenario {
            Some(scenario) => {
                let bound = self.call.bind_scenario(&provider.target, Some(scenario));
                let faulted = bound.and_then(|()| sign_in::faulted_user(self.call, user.clone()));
                faulted.map_err(|_| self.call.trace.refusal.take().map(|note| note.cause).unwrap_or_default())?
            }
            None => user.clone(),
        };
        let grant = Grant {
            subject: provider.subject(&user, institution.as_deref(), &client.id),
            user: Some(user),
            institution,
            auth_time: stage.clock.unix(),
            nonce: mint.nonce,
            ..Grant::new(self.call.trace.flow(), &client.id, scope)
        };
        let order = Order { claims: mint.claims, ..Order::new(GrantType::AuthorizationCode, Vec::new()) };
        self.issue(&Arc::new(grant), &client, order).map_err(cause)
    }
}
