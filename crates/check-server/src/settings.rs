//! What the user asks for, and its checked form. No message here repeats a value that may be a secret.

use std::{path::PathBuf, time::Duration};

use mockidp_api::Subject;
use mockidp_browser::{Directions, Fill, net};
use mockidp_report::{Filter, Heading, Stopped};
use mockidp_text as text;
use url::{Host, Url};

use crate::requirements::{Requirements, Rule};

pub(crate) const DISCOVERY_PATH: &str = "/.well-known/openid-configuration";
/// Begins a text of `--click` or `--cancel` that is a CSS selector.
pub(crate) const SELECTOR_PREFIX: &str = "css=";
const DEFAULT_TIMEOUT_SECONDS: f64 = 10.0;

/// What `mockidp check-server` tests, and how. Each field is the flag of its name.
#[derive(Clone, Default)]
pub struct Settings {
    /// The value of `--as`.
    pub aggregator: Option<String>,
    pub issuer: Option<String>,
    pub client_id: Option<String>,
    pub client_secret: Option<String>,
    pub redirect_uri: Option<String>,
    pub scope: Vec<String>,
    pub audience: Option<String>,
    /// Each is `NAME=VALUE`.
    pub fill: Vec<String>,
    pub click: Vec<String>,
    pub cancel: Vec<String>,
    pub api_url: Option<String>,
    pub allow_host: Vec<String>,
    pub browser: bool,
    pub browser_path: Option<PathBuf>,
    pub only: Vec<String>,
    pub skip: Vec<String>,
    /// Facts for the heading of each report. Each is `NAME=VALUE`.
    pub label: Vec<String>,
    pub timeout: Option<f64>,
    /// The text of `--ca-cert`.
    pub trusted_pem: Vec<String>,
}

/// Settings that are known to be valid, with their defaults.
pub(crate) struct Options {
    pub requirements: Requirements,
    /// As the user wrote it, without a closing slash.
    pub issuer: String,
    pub discovery_url: Url,
    pub client_id: String,
    pub client_secret: String,
    /// As the user wrote it, since a bank compares the text.
    pub redirect_uri: String,
    pub redirect_url: Url,
    pub scope: String,
    pub audience: Option<String>,
    pub directions: Directions,
    pub api_url: Option<Url>,
    pub allowed_hosts: Vec<Host>,
    pub browser: bool,
    /// The rules that pass `only` and `skip`.
    pub chosen: Vec<Rule>,
    pub timeout: Duration,
    pub trusted_pem: Vec<String>,
}

impl Settings {
    /// Begins the heading of this run's report.
    pub fn heading(&self) -> Heading {
        let shown = |url: &Option<String>| Some(net::shown(&text::web_url(url.as_ref()?).ok()?));
        let heading =
            Heading::new(Subject::Server, self.aggregator.as_deref().unwrap_or("plaid"), &self.only, &self.skip);
        Heading {
            login_url: shown(&self.issuer),
            probe_url: shown(&self.api_url),
            labels: mockidp_report::read_labels(&self.label).unwrap_or_default(),
            ..heading
        }
    }
}

impl Options {
    pub fn read(settings: &Settings) -> Result<Self, Stopped> {
        let requirements = Requirements::of(required(&settings.aggregator, "--as plaid: whose part to play")?)?;
        let issuer = required(&settings.issuer, "--issuer: your server's URL, as its discovery document names it")?;
        let issuer = issuer.strip_suffix(DISCOVERY_PATH).unwrap_or(issuer).trim_end_matches('/');
        base_url("--issuer", issuer)?;
        let redirect_uri = settings.redirect_uri.as_ref().unwrap_or(&requirements.request.redirect_uri);
        let mut scopes: Vec<_> = requirements.request.scopes.iter().map(String::as_str).collect();
        for scope in settings.scope.iter().flat_map(|list| list.split_whitespace()) {
            if !scopes.contains(&scope) {
                scopes.push(scope);
            }
        }
        let seconds = settings.timeout.unwrap_or(DEFAULT_TIMEOUT_SECONDS);
        if !(0.01..=600.0).contains(&seconds) {
            return Err(Stopped("--timeout must be from 0.01 to 600 seconds".into()));
        }
        Ok(Self {
            issuer: issuer.to_owned(),
            discovery_url: base_url("--issuer", &format!("{issuer}{DISCOVERY_PATH}"))?,
            client_id: required(&settings.client_id, "--client-id: the id that you issued to Plaid")?.into(),
            client_secret: required(&settings.client_secret, "--client-secret, or set MOCKIDP_CLIENT_SECRET")?.into(),
            redirect_uri: redirect_uri.clone(),
            redirect_url: url("--redirect-uri", redirect_uri)?,
            scope: scopes.join(" "),
            audience: settings.audience.clone().filter(|audience| !audience.is_empty()),
            directions: directions(settings)?,
            api_url: settings.api_url.as_ref().map(|text| base_url("--api-url", text)).transpose()?,
            allowed_hosts: settings.allow_host.iter().map(|name| host(name)).collect::<Result<_, _>>()?,
            browser: settings.browser,
            chosen: choose(settings, &requirements)?,
            timeout: Duration::from_secs_f64(seconds),
            trusted_pem: settings.trusted_pem.clone(),
            requirements,
        })
    }
}

fn directions(settings: &Settings) -> Result<Directions, Stopped> {
    for (flag, texts) in [("--click", &settings.click), ("--cancel", &settings.cancel)] {
        if texts.iter().any(|words| words.trim().is_empty()) {
            return Err(Stopped(format!("{flag} is empty. Give the words on the link or button")));
        }
        if !settings.browser && texts.iter().any(|words| words.starts_with(SELECTOR_PREFIX)) {
            return Err(Stopped(format!("{flag} takes {SELECTOR_PREFIX} only with --browser")));
        }
    }
    let fills = Fill::read_all(&settings.fill).map_err(Stopped)?;
    Ok(Directions { fills, clicks: settings.click.clone(), cancels: settings.cancel.clone() })
}

fn required<'a>(value: &'a Option<String>, what: &str) -> Result<&'a str, Stopped> {
    value.as_deref().filter(|value| !value.is_empty()).ok_or_else(|| Stopped(format!("give {what}")))
}

fn url(flag: &str, written: &str) -> Result<Url, Stopped> {
    match text::web_url(written) {
        Ok(url) if url.username().is_empty() && url.password().is_none() => Ok(url),
        Err(cause) if !written.contains('@') => Err(Stopped(format!("{flag}: {cause}"))),
        _ => Err(Stopped(format!("{flag} must be an http or https URL with no user name or password in it"))),
    }
}

/// Reads a URL to which a path will be added.
fn base_url(flag: &str, written: &str) -> Result<Url, Stopped> {
    let url = url(flag, written)?;
    if url.query().is_some() || url.fragment().is_some() {
        return Err(Stopped(format!("{flag} must have no query and no fragment")));
    }
    Ok(url)
}

fn host(name: &str) -> Result<Host, Stopped> {
    let fix = "Give a name such as login.bank.example, with no scheme or port";
    Host::parse(name).map_err(|_| Stopped(format!("--allow-host: {} is no host. {fix}", text::quoted(name))))
}

fn choose(settings: &Settings, requirements: &Requirements) -> Result<Vec<Rule>, Stopped> {
    let names: Vec<_> = requirements.rules.iter().map(|requirement| requirement.label.as_str()).collect();
    let filter = Filter::read(&settings.only, &settings.skip, &names, "rule")?;
    let (chosen, _) = filter.choose(requirements.rules.iter().collect(), |each| &each.label, "a server")?;
    Ok(chosen.iter().map(|requirement| requirement.rule).collect())
}
