//! Finds the service providers that a logout concerns.

use std::sync::Arc;

use mockidp_core::{Channel, Participant, Stage};

use crate::{NAME, ServiceProvider, ServiceProviders, service_provider::LogoutService};

/// A service provider that signed in during a session, and takes part in single logout.
pub struct SignedInApp<'a> {
    pub provider: &'a ServiceProvider,
    pub service: &'a LogoutService,
    pub participant: Arc<Participant>,
}

impl<'a> SignedInApp<'a> {
    /// Lists the service providers of these sessions that have not been told yet. The caller must tell them.
    pub fn claim_all(providers: &'a ServiceProviders, stage: &Stage, sessions: &[String]) -> Vec<Self> {
        let mut apps = Vec::new();
        for provider in providers.values() {
            apps.extend(sessions.iter().filter_map(|session| Self::find(provider, stage, session)));
        }
        // A service provider gets one request, however that request travels, so both ways claim the same channel.
        apps.retain(|app| app.participant.claim(Channel::Back));
        apps
    }

    pub(super) fn find(provider: &'a ServiceProvider, stage: &Stage, session: &str) -> Option<Self> {
        let service = provider.logout.as_ref()?;
        Some(Self { provider, service, participant: stage.participants.of_app(session, NAME, &provider.file.name)? })
    }
}
