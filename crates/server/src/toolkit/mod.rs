//! The routes of Candescent's own toolkits, so that scripts written for those keep working.

mod deviations;
mod report;
mod saml;

use std::sync::Arc;

pub use deviations::deviate;
use mockidp_core::{
    Addresses, Answer, Object, Request, Rules, Source, SourceError, iso_time, known, object, sign_in::LoginMode, text,
};
use mockidp_keys::random;
use mockidp_saml::ServiceProvider;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::{
    Idp, Settings, World,
    control::{Problem, read_json},
    edits::Entry,
    handover::pretty,
    idp::DEFAULT_PROVIDER,
};

const AUTHORIZE: &str = "/api/auth/authorize";
const ROUTES: [(&str, &str); 7] = [
    ("/api/client", "GET, POST"),
    ("/api/auth/auth-setting", "GET, POST"),
    ("/api/saml/login", "POST"),
    ("/api/saml/saml-setting", "GET"),
    ("/api/public-key", "GET"),
    ("/api/publish-config", "GET"),
    ("/api/e2e-test", "POST"),
];

/// What the toolkits remember between requests.
#[derive(Default)]
pub struct Toolkit(Mutex<Saved>);

#[derive(Clone, Default)]
struct Saved {
    credentials: Option<Object>,
    auth: Option<AuthSetting>,
    saml: Option<Arc<ServiceProvider>>,
    /// Which of the two was saved last.
    latest: Option<Setting>,
}

#[derive(Clone)]
enum Setting {
    Auth(AuthSetting),
    Saml(Arc<ServiceProvider>),
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct AuthSetting {
    init_url: String,
    callback_host: String,
}

impl Toolkit {
    pub fn clear(&self) {
        *self.0.lock() = Saved::default();
    }
}

pub fn owns(path: &str) -> bool {
    ROUTES.iter().any(|(own, _)| *own == path)
}

pub fn health(idp: &Idp) -> Answer {
    Answer::json(200, object! { "status": "ok", "message": "Hello", "timestamp": iso_time(idp.stage.clock.unix()) })
}

pub async fn answer(idp: &Idp, world: &World, request: &Request, addresses: &Addresses) -> Answer {
    let answer = match idp.guard(world, request) {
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
    let saved = idp.toolkit.0.lock().clone();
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
            let saved = &mut *idp.toolkit.0.lock();
            (saved.auth, saved.latest) = (Some(setting.clone()), Some(Setting::Auth(setting)));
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
            let (backend, frontend) = idp.ports();
            let mut config = object! { "frontendPort": frontend, "backendPort": backend };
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
            let allowed = ROUTES.iter().find(|(own, _)| *own == path).map_or("", |(_, methods)| methods);
            Answer::json(405, object! { "message": format!("this route takes {allowed}") }).with("allow", allowed)
        }
    })
}

/// The rules for an authorize request that is answered with JSON. Nobody is there to see a page.
pub fn json_authorize_rules(world: &World, path: &str, request: &Request) -> Option<Rules> {
    let asks_for_json = || request.accepts("application/json") > 0.0 && request.accepts("text/html") == 0.0;
    (path == AUTHORIZE && (world.settings.toolkit_compat == Some(true) || asks_for_json()))
        .then(|| Rules { login: LoginMode::Auto, ..world.rules.clone() })
}

pub fn redirect_as_json(answer: Answer) -> Answer {
    match answer.headers.get("location").filter(|_| answer.status.is_redirection()) {
        Some(url) => Answer {
            delivery: answer.delivery,
            ..Answer::json(200, object! { "redirectUrl": String::from_utf8_lossy(url.as_bytes()) })
        },
        None => answer,
    }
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

/// The toolkits' `config.json`, or the file that `/api/publish-config` gives.
pub fn read_config(source: &Source) -> Result<Settings, SourceError> {
    let fail = |line: usize, cause: String| SourceError(format!("{}:{line}: {cause}", source.name));
    let fields: Object = serde_json::from_str(&source.text)
        .map_err(|error| fail(error.line(), format!("it is not valid JSON: {error}")))?;
    let fail_at = |key: &str, cause: String| {
        fail(1 + source.text.lines().position(|line| line.contains(key)).unwrap_or(0), cause)
    };
    let keys = ["frontendPort", "backendPort", "initUrl", "callbackHost", "acsUrl"];
    if let Some(key) = fields.keys().find(|key| !keys.contains(&key.as_str())) {
        return Err(fail_at(
            key,
            format!(
                "{}. JSON is only for the toolkits' ports: other settings go in TOML",
                text::unknown("key", key, keys)
            ),
        ));
    }
    let port = |key: &str| {
        let parsed = fields.get(key).map(|value| mockidp_core::plain(value).trim().parse());
        parsed.transpose().map_err(|_| fail_at(key, format!("{key} must be a number from 0 to 65535")))
    };
    Ok(Settings { console_port: port("frontendPort")?, port: port("backendPort")?, ..Settings::default() })
}

fn new_client(idp: &Idp, world: &World) -> Result<Object, Problem> {
    let client = world.providers[DEFAULT_PROVIDER].generated_client(idp.stage.keys.secret(), &random::alphanumeric(32));
    let credentials = credentials(idp, &client.id, client.secret.as_deref());
    idp.put(Entry::Client(Arc::new(client))).map_err(Problem::conflict)?;
    idp.toolkit.0.lock().credentials = Some(credentials.clone());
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
