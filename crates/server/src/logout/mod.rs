//! Tells the apps that signed in during a session that the session has ended.
//!
//! The engines build the messages, and carry those that travel through the browser. This module makes the direct calls.

mod app_call;
mod oidc;
mod saml;

use std::sync::Arc;

use futures_util::future::{join, join_all};
use mockidp_core::Addresses;
use mockidp_saml::SignedInApp;

use crate::state::{Idp, World};

/// The sessions that one request has ended.
#[derive(Clone)]
pub struct Ended {
    pub sessions: Vec<String>,
    /// Where that request reached the mock.
    pub addresses: Addresses,
}

/// Calls all the apps side by side. Returns once each call is in the journal.
pub async fn tell_apps(idp: &Arc<Idp>, ended: Ended) {
    let idp = idp.clone();
    // The calls have a task of their own, so that they go on if the request's connection is closed.
    let calls = tokio::spawn(async move {
        let (world, addresses) = (idp.world(), &ended.addresses);
        let mut clients = Vec::new();
        for provider in world.providers.values() {
            let signed_in = provider.clients_to_tell(&world.directory, &idp.stage, &ended.sessions);
            clients.extend(signed_in.into_iter().map(|client| oidc::tell(&idp, &world, addresses, provider, client)));
        }
        let apps = SignedInApp::claim_all(&world.service_providers, &idp.stage, &ended.sessions);
        join(join_all(clients), join_all(apps.into_iter().map(|app| saml::tell(&idp, &world, addresses, app)))).await;
    });
    let _ = calls.await;
}

/// Lists the front-channel URLs that a browser loads to sign out of the apps of these sessions.
pub fn frame_urls(idp: &Idp, world: &World, sessions: &[String]) -> Vec<String> {
    let providers = world.providers.values();
    let clients = providers.flat_map(|provider| provider.clients_to_tell(&world.directory, &idp.stage, sessions));
    clients.filter_map(|client| client.frame_url()).collect()
}
