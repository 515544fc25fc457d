use mockidp_client::saml::DemoServiceProvider;
use mockidp_core::api::Validation;
use mockidp_keys::{Certificate, KeyError};

use super::loopback::{Loopback, ORIGIN};
use crate::state::Idp;

/// Registers the demo's service provider, launches it, and has it judge the response.
pub fn sign_in(loopback: &mut Loopback<'_>) -> Result<Validation, KeyError> {
    let app = service_provider(loopback.idp)?;
    let provider = app.provider();
    loopback.world.service_providers.insert(provider.file.name.clone(), provider);
    let mut certificates = Vec::new();
    for (_, key) in mockidp_saml::keys(&loopback.idp.stage.keys)?.published(None) {
        certificates.push(key.certificate()?.clone());
    }
    let scenario = loopback.world.rules.scenario.as_ref();
    let replays = scenario.is_some_and(|scenario| scenario.faults.iter().any(|fault| fault.replay));
    let first = launch_and_judge(loopback, app, &certificates);
    if replays && first.identity.is_some() {
        // A replay needs a response before it, which the first launch has now provided.
        return Ok(launch_and_judge(loopback, app, &certificates));
    }
    Ok(first)
}

fn service_provider(idp: &Idp) -> Result<&DemoServiceProvider, KeyError> {
    if let Some(app) = idp.demo_service_provider.get() {
        return Ok(app);
    }
    let app = DemoServiceProvider::new(&format!("{ORIGIN}/saml/acs"))?;
    Ok(idp.demo_service_provider.get_or_init(|| app))
}

fn launch_and_judge(loopback: &mut Loopback<'_>, app: &DemoServiceProvider, trusted: &[Certificate]) -> Validation {
    let mut validation = Validation::default();
    if let Some(response) = validation.step("Launch", launch(loopback, app)) {
        let now = loopback.idp.stage.clock.unix();
        let judged = app.validate(&response, &loopback.world.saml.entity_id, trusted, now);
        validation.steps.extend(judged.steps);
        validation.identity = judged.identity;
    }
    validation
}

/// Returns the `SAMLResponse` that the launch page posts, and a sentence for the report.
fn launch(loopback: &mut Loopback<'_>, app: &DemoServiceProvider) -> Result<(String, String), String> {
    let provider = app.provider();
    let body = loopback.visit("/saml/launch", &[("sp", &provider.file.name)])?.body.into_bytes();
    let page = String::from_utf8_lossy(&body);
    let (_, rest) = page.split_once("name=\"SAMLResponse\" value=\"").ok_or("the page posts no SAMLResponse")?;
    let response = rest.split('"').next().unwrap_or(rest);
    Ok((response.to_owned(), format!("the browser posted a response to {}", provider.acs_url)))
}
