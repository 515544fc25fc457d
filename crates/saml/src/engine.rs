use mockidp_core::{Call, Params, text};

use crate::{
    Replays, SamlSettings, ServiceProvider, ServiceProviders, production,
    refusal::{Difference, Refusal},
    round::Rounds,
};

/// The identity provider at work on one request. `route` answers it, with the help of `issue`, `keep_alive` and `logout`.
pub struct Engine<'a, 'c> {
    pub settings: &'a SamlSettings,
    pub providers: &'a ServiceProviders,
    pub replays: &'a Replays,
    pub rounds: &'a Rounds,
    pub call: &'a mut Call<'c>,
}

impl<'a> Engine<'a, '_> {
    /// Finds the service provider with an entity ID. If several share it, the first that may send this message is taken.
    pub(crate) fn provider_issuing(
        &self,
        entity_id: &str,
        may_send: fn(&ServiceProvider) -> bool,
    ) -> Result<&'a ServiceProvider, Refusal> {
        let known = self.providers.values().filter(|provider| provider.entity_id == entity_id);
        let entity_ids = self.providers.values().map(|each| each.entity_id.as_str());
        let unknown = || Refusal::UnknownServiceProvider(text::unknown("entity ID", entity_id, entity_ids));
        Ok(known.min_by_key(|provider| !may_send(provider)).ok_or_else(unknown)?)
    }

    /// Returns every URL by which a service provider may know the endpoint `/saml/{name}`.
    pub(crate) fn urls_of(&self, name: &str, institution: Option<&str>) -> Vec<String> {
        let addresses = self.call.addresses;
        let mut urls = Vec::new();
        for base in [&addresses.browser, &addresses.public, &addresses.requested] {
            urls.push(format!("{base}/saml/{name}"));
            urls.extend(institution.map(|id| format!("{base}/fi/{id}/saml/{name}")));
        }
        urls
    }

    pub(crate) fn relay_state<'p>(&mut self, params: &'p Params) -> Result<Option<&'p str>, Refusal> {
        let relay_state = params.get("RelayState");
        if let Some(bytes) = relay_state.map(str::len).filter(|bytes| *bytes > production::RELAY_STATE_BYTES) {
            self.call.tolerate(Refusal::Unlike(Difference::LongRelayState { bytes }))?;
        }
        Ok(relay_state)
    }
}
