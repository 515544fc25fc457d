//! `POST /api/saml/login`: the server itself posts a response to an ACS.

use std::sync::Arc;

use base64::{Engine, engine::general_purpose::STANDARD};
use mockidp_core::{
    Addresses, Answer, Invalid, Object, Request, Trace,
    api::Endpoint,
    directory::{User, fits_xml},
    journal::Note,
    object, plain, text,
};
use mockidp_saml::{Issued, Overrides, ServiceProvider, ServiceProviderFile};
use serde::Deserialize;
use url::Url;

use crate::{
    access::outbound,
    config::DEVIATIONS,
    state::{Idp, Setting, World},
    wire::{Problem, read_json},
};

/// The name of the service provider that a request describes, where no registered one has its ACS URL.
const NAME: &str = "toolkit";

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Login {
    acs_url: String,
    #[serde(default)]
    public_certificate: String,
    #[serde(default)]
    attributes: Object,
}

pub async fn login(idp: &Idp, world: &World, request: &Request, addresses: &Addresses) -> Result<Answer, Problem> {
    let mut login: Login = read_json(&request.body)?;
    let url = text::web_url(&login.acs_url).map_err(Invalid::at("acsUrl"))?;
    fits_xml(&login.attributes.clone().into()).map_err(|invalid| invalid.within("attributes"))?;
    let provider = Arc::new(service_provider(idp, world, &login)?);
    let client = outbound::client(&url, &world.settings.allow_outbound, idp.ca_pem().ok().flatten())
        .map_err(|cause| Problem::new(403, cause))?;
    idp.toolkit.save_setting(Setting::Saml(provider.clone()));
    let mut trace = idp.begin_trace(world);
    (trace.endpoint, trace.provider) = (Endpoint::Launch, mockidp_saml::NAME.into());
    let issued = issue(idp, world, &login, &provider, request, addresses, &mut trace);
    // The attributes are let go before the wait for the ACS, since parsed JSON can be large.
    login.attributes = Object::new();
    let outcome = match issued {
        Some(issued) => deliver(&client, url, &issued, world).await.map(|()| issued).inspect_err(|(_, cause)| {
            trace.refuse(&Note::new("acs_failed", cause, "See the app's log."));
        }),
        None => {
            Err((400, trace.refusal.as_ref().map(|note| format!("{}. {}", note.cause, note.fix)).unwrap_or_default()))
        }
    };
    let answer = match outcome {
        Ok(issued) => Answer::json(
            201,
            object! { "success": true, "acsUrl": login.acs_url, "publicCertificate": login.public_certificate, "xml": issued.plain_xml },
        ),
        Err((status, message)) => Answer::json(status, object! { "success": false, "message": message }),
    };
    trace.cookie = None;
    Ok(idp.record(trace, request, addresses, answer))
}

/// Builds the service provider that the request describes. Its entity ID is the registered one, or else the ACS URL.
fn service_provider(idp: &Idp, world: &World, login: &Login) -> Result<ServiceProvider, Problem> {
    let registered = world.service_providers.values().find(|provider| provider.acs_url == login.acs_url);
    let mut file = ServiceProviderFile {
        entity_id: Some(registered.map_or(&login.acs_url, |provider| &provider.entity_id).clone()),
        acs_url: Some(login.acs_url.clone()),
        certificate: Some(login.public_certificate.clone()),
        metadata: None,
        ..registered.map_or_else(
            || ServiceProviderFile { name: NAME.into(), ..ServiceProviderFile::default() },
            |provider| provider.file.clone(),
        )
    };
    if world.settings.toolkit_compat == Some(true) {
        file.encryption = DEVIATIONS.saml.encryption;
    }
    ServiceProvider::new(file, None, idp.stage.clock.unix()).map_err(|invalid| match invalid.path.concat().as_str() {
        "certificate" => Problem::new(422, format!("publicCertificate: {}", invalid.cause)),
        _ => Invalid::new("acsUrl", invalid.cause).into(),
    })
}

/// Issues the response. If it is refused, returns `None` and leaves the refusal in the trace.
fn issue(
    idp: &Idp,
    world: &World,
    login: &Login,
    provider: &ServiceProvider,
    request: &Request,
    addresses: &Addresses,
    trace: &mut Trace,
) -> Option<Arc<Issued>> {
    let attribute = |name: &str| login.attributes.get(name).map(plain).filter(|value| !value.is_empty());
    let default = world.directory.default_user(None).ok()?;
    let user = User {
        given_name: attribute("firstName").or(default.given_name.clone()),
        family_name: attribute("lastName").or(default.family_name.clone()),
        email: attribute("email").or(default.email.clone()),
        host_id: attribute("memberId").or(Some(default.host_id())),
        ..User::clone(default)
    };
    let mut overrides = Overrides::default();
    if world.settings.toolkit_compat == Some(true) {
        let attributes = object! { "firstName": user.given_name, "lastName": user.family_name, "memberId": user.host_id, "email": user.email };
        overrides.fields =
            DEVIATIONS.saml.fields.iter().map(|(field, source)| (field.clone(), attributes[source].clone())).collect();
        overrides.fields.insert("issuer".into(), DEVIATIONS.saml.issuer.as_str().into());
        overrides.attributes = Some(attributes);
    }
    let mut world = world.clone();
    world.rules.login = mockidp_core::sign_in::LoginMode::Auto;
    world.directory.users.insert(Arc::new(user));
    idp.saml(&world, &mut idp.call(&world, addresses, request, trace)).issue_for(provider, overrides).ok()
}

/// Posts the response to the ACS. A redirect counts as success, and is not followed.
/// The error is a status and a message.
async fn deliver(client: &reqwest::Client, mut url: Url, issued: &Issued, world: &World) -> Result<(), (u16, String)> {
    let form = [("SAMLResponse", STANDARD.encode(&issued.xml))];
    let request = if world.settings.toolkit_compat == Some(true) {
        url.query_pairs_mut().extend_pairs(form);
        client.post(url).header("content-length", "0")
    } else {
        client.post(url).form(&form)
    };
    match request.send().await.map(|response| response.status()) {
        Ok(status) if status.as_u16() < 400 => Ok(()),
        Ok(status) => Err((status.as_u16(), format!("the ACS answered {status}"))),
        Err(error) => {
            let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |error| error.source());
            Err((
                502,
                format!(
                    "the ACS did not answer: {}",
                    causes.skip(1).last().map_or("it timed out".into(), ToString::to_string)
                ),
            ))
        }
    }
}
