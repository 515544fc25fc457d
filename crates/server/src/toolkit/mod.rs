//! The routes of Candescent's own toolkits, so that scripts written for those keep working.

mod report;
mod saml;

use std::sync::Arc;

use mockidp_core::{Addresses, Answer, Object, Request, iso_time, known, object, text};
use mockidp_keys::random;
use serde_json::json;

use crate::{
    access::guard,
    config::DEFAULT_PROVIDER,
    state::{AuthSetting, Entry, Idp, Setting, TOOLKIT_ROUTES, World},
    wire::{Problem, pretty, read_json},
};

pub fn health(idp: &Idp) -> Answer {
    Answer::json(200, object! { "status": "ok", "message": "Hello", "timestamp": iso_time(idp.stage.clock.unix()) })
}

pub async fn answer(idp: &Idp, world: &World, request: &Request, addresses: &Addresses) -> Answer {
    let answer = match guard::admit(&idp.listeners, world, request) {
        Ok(()) => route(idp, world, request, addresses).await,
        Err(denial) => Err(Problem::new(denial.status(), denial.cause())),
    };
    let answer = answer.unwrap_or_else(|Problem { status, detail, .. }| {
        tracing::warn!("{}", text::printable(&format!("{} {} {status}: {detail}", request.method, request.path)));
        Answer::json(
            status,
            known(object! { "success": (request.path == "/api/saml/login").then_some(false), "message": detail }),
        )
    });
    answer.with("cache-control", "no-store")
}

async fn route(idp: &Idp, world: &World, request: &Request, addresses: &Addresses) -> Result<Answer, Problem> {
    let saved = idp.toolkit.saved();
    let latest = || {
        saved.latest.clone().ok_or_else(|| {
            Problem::not_found("no setting is saved. POST /api/auth/auth-setting or /api/saml/login first")
        })
    };
    Ok(match (request.method.as_str(), request.path.as_str()) {
        ("POST", "/api/client") => Answer::json(201, new_client(idp, world)?),
        ("GET", "/api/client") => {
            let default = &world.default_clients[DEFAULT_PROVIDER];
            let credentials =
                saved.credentials.unwrap_or_else(|| credentials(idp, &default.id, default.secret.as_deref()));
            Answer::json(200, object! { "message": "Credentials retrieved from cache", "credentials": credentials })
        }
        ("POST", "/api/auth/auth-setting") => {
            let setting: AuthSetting = read_json(&request.body)?;
            text::web_url(&setting.init_url).map_err(mockidp_core::Invalid::at("initUrl"))?;
            idp.toolkit.save_setting(Setting::Auth(setting));
            Answer::json(200, object! { "message": "Auth setting stored successfully" })
        }
        ("GET", "/api/auth/auth-setting") => setting("authSetting", saved.auth.map(|setting| json!(setting))),
        ("GET", "/api/saml/saml-setting") => {
            setting("samlSetting", saved.saml.map(|provider| json!({ "acsUrl": provider.acs_url })))
        }
        ("POST", "/api/saml/login") => saml::login(idp, world, request, addresses).await?,
        ("GET", "/api/public-key") => attachment(
            "public.pem",
            "application/x-pem-file",
            mockidp_saml::keys(&idp.stage.keys)?.current().public_pem(),
        ),
        ("GET", "/api/publish-config") => {
            let ports = idp.listeners.ports();
            let mut config = object! { "frontendPort": ports.console, "backendPort": ports.providers };
            let (name, fields) = match latest()? {
                Setting::Auth(setting) => {
                    ("oidcConfig.json", object! { "initUrl": setting.init_url, "callbackHost": setting.callback_host })
                }
                Setting::Saml(provider) => ("samlConfig.json", object! { "acsUrl": provider.acs_url }),
            };
            config.extend(fields);
            attachment(name, "application/json", pretty(&config.into()))
        }
        ("POST", "/api/e2e-test") => {
            attachment("e2e-reports.zip", "application/zip", report::run(idp, latest()?).await?)
        }
        (_, path) => {
            let allowed = TOOLKIT_ROUTES.iter().find(|(own, _)| *own == path).map_or("", |(_, methods)| methods);
            Answer::json(405, object! { "message": format!("this route takes {allowed}") }).with("allow", allowed)
        }
    })
}

/// The two files that the OIDC toolkit serves beside its pages.
pub fn console_file(idp: &Idp, world: &World, addresses: &Addresses, path: &str) -> Option<Result<String, Problem>> {
    let provider = &world.providers[DEFAULT_PROVIDER];
    let bare_key = || {
        let mut key = provider.jwks(&idp.stage.keys)?.into_iter().next().unwrap_or_default();
        key.as_object_mut().into_iter().for_each(|key| key.retain(|name, _| name != "use" && name != "alg"));
        Ok(pretty(&key))
    };
    match path {
        "/JWK.json" => Some(bare_key()),
        "/metadata.json" => Some(Ok(pretty(&provider.metadata(addresses, None).into()))),
        _ => None,
    }
}

fn new_client(idp: &Idp, world: &World) -> Result<Object, Problem> {
    let client = world.providers[DEFAULT_PROVIDER].generated_client(idp.stage.keys.secret(), &random::alphanumeric(32));
    let credentials = credentials(idp, &client.id, client.secret.as_deref());
    idp.live_world.put(Entry::Client(Arc::new(client)), None).map_err(Problem::conflict)?;
    idp.toolkit.save_credentials(credentials.clone());
    Ok(credentials)
}

fn credentials(idp: &Idp, id: &str, secret: Option<&str>) -> Object {
    object! { "client_id": id, "client_secret": secret, "created_at": iso_time(idp.stage.clock.unix()) }
}

fn setting(name: &str, value: Option<serde_json::Value>) -> Answer {
    let message = if value.is_some() { "Setting retrieved from cache" } else { "No setting is saved" };
    Answer::json(200, known(object! { "message": message, name: value }))
}

fn attachment(name: &str, content_type: &str, bytes: impl Into<Vec<u8>>) -> Answer {
    Answer::bytes(200, content_type, bytes).with("content-disposition", &format!("attachment; filename=\"{name}\""))
}
