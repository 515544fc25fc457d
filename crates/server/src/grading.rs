//! Runs `mockidp check` inside the server, for the control API and the toolkit's end-to-end test.

use std::sync::Arc;

use mockidp_api::Report;
use mockidp_check::{Access, CheckSettings};
use mockidp_report::{Listener, Stopped};

use crate::{access::outbound, state::Idp};

/// Grades an app against this mock, under the rule for requests that the server sends.
pub async fn run_check(idp: &Idp, settings: CheckSettings, progress: Listener<'_>) -> Result<Report, Stopped> {
    let world = idp.world();
    let allowed = world.settings.allow_outbound.clone();
    let access = Access {
        admin_token: world.settings.admin_token.clone(),
        trusted_pem: idp.ca_pem().ok().flatten().map(str::to_owned).into_iter().collect(),
        permit: Some(Arc::new(move |url| outbound::permit(url, &allowed))),
        wants_screenshots: true,
        app_log: None,
    };
    // The console also answers plain HTTP, which needs no certificate that names this host.
    let server = format!("http://{}:{}", idp.listeners.started_with.local_host(), idp.listeners.ports().console);
    // Only the config names the program to run, never a request.
    let settings = CheckSettings { server: Some(server), browser_path: world.check.browser_path.clone(), ..settings };
    mockidp_check::run(&settings, access, progress, std::future::pending()).await
}
