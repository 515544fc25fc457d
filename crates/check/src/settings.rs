//! What the user asks for, and its checked form.

use std::{path::PathBuf, sync::Arc, time::Duration};

use mockidp_api::{InstitutionInfo, Subject};
pub use mockidp_browser::Launch;
use mockidp_browser::{Fill, Secrets};
use mockidp_report::{FailOn, Heading, read_labels};
use mockidp_text as text;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::header::{HeaderMap, HeaderName, HeaderValue};
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer};
use url::Url;

use crate::{AppLog, Stopped, identity_rule::IdentityRule, net, policy::Policy, secrets};

/// The provider name of SAML.
pub(crate) const SAML: &str = "saml";
/// All but the unreserved characters of RFC 3986, section 2.3.
const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// What `mockidp check` tests, and how.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct CheckSettings {
    /// A shell command that runs the app, in the config's folder. The check starts the app, and stops it afterwards.
    pub app: Option<String>,
    /// Seconds that `app` may take to start. The default is 120.
    pub app_wait: Option<u32>,
    /// Lets `app` reach the mock by the vendors' own host names, through a proxy.
    pub proxy: bool,
    /// The app's URL that begins a sign-in. SAML needs one only if the app begins it. `{fi}` and `{fi_id}` are
    /// filled in for each institution.
    pub login_url: Option<String>,
    /// The back end of a Candescent Aspect, to which its script posts a code. It takes the place of `login_url`.
    pub aspect_url: Option<String>,
    /// A page of the app that only someone who is signed in can see.
    pub probe_url: Option<String>,
    /// Text that the probe page holds only for someone who is signed in. Left out, a 2xx means signed in.
    pub signed_in_text: Option<String>,
    /// What in the probe's answer names the account: a JSON pointer, or a pattern with one group. Left out, the check
    /// looks there for the values that the mock issued.
    pub identity: Option<String>,
    /// The words on each link or button to press on the way to the provider. With `browser`, also `css=SELECTOR`.
    #[serde(deserialize_with = "one_or_many")]
    #[schemars(with = "OneOrMany")]
    pub click: Vec<String>,
    /// Each is `NAME=VALUE`, for the field with that name or id on any page of the app. `{user}`, `{fi}` and `{fi_id}`
    /// are filled in for each sign-in.
    #[serde(deserialize_with = "one_or_many")]
    #[schemars(with = "OneOrMany")]
    pub fill: Vec<String>,
    /// The words on each link or button to press after the provider or on the way to the probe, wherever it appears.
    #[serde(deserialize_with = "one_or_many")]
    #[schemars(with = "OneOrMany")]
    pub then_click: Vec<String>,
    /// A page that each browser opens first, such as the app's own login.
    pub first_url: Option<String>,
    /// The words on the link or button that signs out, or its URL. Left out, the probe page's own such control is used.
    pub sign_out: Option<String>,
    /// A page that makes the app use its access token. The default is the probe.
    pub refresh_url: Option<String>,
    /// The app's own policy for rows that allow either outcome. Each is `ROW=accept` or `ROW=reject`.
    #[serde(deserialize_with = "one_or_many")]
    #[schemars(with = "OneOrMany")]
    pub expect: Vec<String>,
    /// How the bank opens the app. The default is `tab`.
    pub launch: Option<Launch>,
    /// Signs in with Chromium, Chrome or Edge, which runs the app's scripts.
    pub browser: bool,
    /// The browser's program. Left out, one that is installed is found.
    pub browser_path: Option<PathBuf>,
    /// More hosts to which the app may lead or from which its pages may load things, such as a front end or a CDN.
    /// `*.` stands for any labels.
    #[serde(deserialize_with = "one_or_many")]
    #[schemars(with = "OneOrMany")]
    pub allow_host: Vec<String>,
    /// The severities that give exit status 1: `takeover`, `outage` and `hardening`. The default is all. With
    /// `inconclusive`, a row that could not be judged gives that status too.
    #[serde(deserialize_with = "one_or_many")]
    #[schemars(with = "OneOrMany")]
    pub fail_on: Vec<String>,
    /// The default is `candescent`, or `saml` when `sp` is given.
    pub provider: Option<String>,
    /// The name of the SAML service provider. It can be left out if there is only one.
    pub sp: Option<String>,
    /// The console URL of a running mock. The default is `http://localhost:8000`.
    pub server: Option<String>,
    /// The id of the user who signs in.
    pub user: Option<String>,
    /// Runs only the scenarios that match one of these names or globs.
    pub only: Vec<String>,
    /// Leaves out the scenarios that match one of these names or globs.
    pub skip: Vec<String>,
    /// Sent to the app, and never to the mock. Each is `Name: value`.
    pub headers: Vec<String>,
    /// Seconds to wait for each answer. The default is 15, and 6 while the mock itself hangs.
    pub timeout: Option<f64>,
    /// How many scenarios run at once. The default is 4, or 1 with `app`.
    pub jobs: Option<usize>,
    /// A PEM file with more root certificates to trust.
    pub ca_cert: Option<PathBuf>,
    /// Lists every row in the terminal's table, and not only those that went wrong.
    pub list_passes: bool,
    /// Where to write the report as JUnit XML.
    pub junit: Option<PathBuf>,
    /// Where to write the report as one HTML file.
    pub html: Option<PathBuf>,
    /// Where to write the report as JSON.
    pub json: Option<PathBuf>,
    /// Where to write the report as SARIF, for code scanning.
    pub sarif: Option<PathBuf>,
    /// Where to write the report as Markdown.
    pub markdown: Option<PathBuf>,
    /// Facts for the heading of each report, such as a commit. Each is `NAME=VALUE`.
    #[serde(deserialize_with = "one_or_many")]
    #[schemars(with = "OneOrMany")]
    pub label: Vec<String>,
    /// A TOML file of the failures that are accepted for now, and of the rows that have passed.
    pub baseline: Option<PathBuf>,
    /// Writes `baseline` from this run.
    pub update_baseline: bool,
}

#[derive(Deserialize, JsonSchema)]
#[serde(untagged, expecting = "a text, or a list of texts")]
enum OneOrMany {
    One(String),
    Many(Vec<String>),
}

/// A URL of the app, in which `{fi}` and `{fi_id}` stand for an institution's id and FI id.
#[derive(Clone)]
pub(crate) struct UrlTemplate {
    flag: &'static str,
    text: String,
}

/// Says why a URL may not be contacted, if it may not.
pub type Permit = Arc<dyn Fn(&Url) -> Result<(), String> + Send + Sync>;

/// What the caller lets a check use and reach.
#[derive(Default)]
pub struct Access {
    /// Sent to the console, and nowhere else.
    pub admin_token: Option<String>,
    /// Root certificates to trust beside the system's.
    pub trusted_pem: Vec<String>,
    /// Asked before each request to anything but the mock.
    pub permit: Option<Permit>,
    /// Whether the report may be shown as HTML, so that a browser's screenshots are worth their time.
    pub wants_screenshots: bool,
    /// The app's output, if the caller has started the app.
    pub app_log: Option<Arc<AppLog>>,
}

/// Settings that are known to be valid, with their defaults.
pub(crate) struct Options {
    pub login_url: Option<UrlTemplate>,
    pub aspect_url: Option<UrlTemplate>,
    pub probe_url: Option<UrlTemplate>,
    pub signed_in_text: Option<String>,
    pub identity: Option<IdentityRule>,
    pub clicks: Vec<String>,
    pub then_clicks: Vec<String>,
    pub sign_out: Option<String>,
    pub refresh_url: Option<UrlTemplate>,
    pub policy: Policy,
    /// The values may hold placeholders.
    pub fills: Vec<Fill>,
    pub first_url: Option<UrlTemplate>,
    pub launch: Launch,
    pub browser: bool,
    pub browser_path: Option<PathBuf>,
    pub allowed_hosts: Vec<String>,
    pub provider: String,
    pub server: Url,
    pub headers: HeaderMap,
    pub timeout: Duration,
    /// How long the app gets to give up on a mock that hangs.
    pub hang_timeout: Duration,
    pub jobs: usize,
    /// What no report may repeat. The run adds to it.
    pub secrets: Secrets,
}

impl CheckSettings {
    /// Finds what is wrong before anything is contacted.
    pub fn validate(&self) -> Result<(), Stopped> {
        Options::read(self).map(drop)
    }

    /// Returns these settings without those of a sign-in through pages, so that an Aspect can be checked with the rest.
    #[must_use]
    pub fn without_pages(self) -> Self {
        if !self.describes_pages() {
            return self;
        }
        Self {
            login_url: None,
            probe_url: None,
            signed_in_text: None,
            identity: None,
            click: Vec::new(),
            fill: Vec::new(),
            then_click: Vec::new(),
            sign_out: None,
            refresh_url: None,
            first_url: None,
            launch: None,
            browser: false,
            allow_host: Vec::new(),
            provider: self.provider.filter(|provider| provider != SAML),
            sp: None,
            ..self
        }
    }

    fn describes_pages(&self) -> bool {
        self.login_url.is_some()
            || self.provider_name() == SAML
            || self.browser
            || self.sp.is_some()
            || self.identity.is_some()
            || !self.click.is_empty()
            || !self.fill.is_empty()
            || !self.then_click.is_empty()
            || self.sign_out.is_some()
            || self.refresh_url.is_some()
            || self.first_url.is_some()
            || self.launch == Some(Launch::Frame)
    }

    /// Returns the provider that is checked.
    pub fn provider_name(&self) -> &str {
        self.provider.as_deref().unwrap_or(if self.sp.is_some() { SAML } else { "candescent" })
    }

    /// Begins the heading of this run's report.
    pub fn heading(&self) -> Heading {
        let shown = |url: &Option<String>| Some(net::shown(&text::web_url(url.as_ref()?).ok()?));
        Heading {
            login_url: shown(&self.login_url),
            aspect_url: shown(&self.aspect_url),
            probe_url: shown(&self.probe_url),
            fail_on: FailOn::read(&self.fail_on).unwrap_or_default(),
            labels: read_labels(&self.label).unwrap_or_default(),
            ..Heading::new(Subject::App, self.provider_name(), &self.only, &self.skip)
        }
    }

    /// Returns the report's line about what no run can see.
    pub(crate) fn never_seen(&self) -> String {
        let secrets = if self.provider_name() == SAML { "its private key" } else { "its secret and tokens" };
        format!("No check can see how the app stores {secrets}, what it logs, or how long its sessions last.")
    }
}

impl Options {
    pub fn read(settings: &CheckSettings) -> Result<Self, Stopped> {
        let url = |flag: &str, text: &str| text::web_url(text).map_err(|cause| Stopped(format!("{flag}: {cause}")));
        let provider = settings.provider_name();
        let seconds = settings.timeout;
        let is_aspect = settings.aspect_url.is_some();
        let rules = [
            (
                !is_aspect || !settings.describes_pages(),
                "--aspect-url checks a back end, which has no --login-url, --sp, --click, --identity or --launch frame, \
                 has no pages for --fill, --then-click or --first-url, and needs no --browser. \
                 Check each way of signing in with a run of its own",
            ),
            (
                provider == SAML || is_aspect || settings.login_url.is_some(),
                "give --login-url: the app's URL that begins a sign-in",
            ),
            (provider == SAML || settings.sp.is_none(), "--sp is for SAML. Leave it out, or give --provider saml"),
            (
                settings.signed_in_text.as_ref().is_none_or(|text| !text.trim().is_empty()),
                "--signed-in-text is empty, so every page would match. Give text that only a signed-in page holds",
            ),
            (
                settings.click.iter().all(|words| !words.trim().is_empty()),
                "--click is empty. Give the words on the link or button",
            ),
            (
                settings.then_click.iter().all(|words| !words.trim().is_empty()),
                "--then-click is empty. Give the words on the link or button",
            ),
            (
                settings.browser || !settings.then_click.iter().any(|words| words.starts_with("css=")),
                "--then-click takes css=SELECTOR only with --browser",
            ),
            (
                settings.click.is_empty() || settings.login_url.is_some() || settings.first_url.is_some(),
                "--click presses something on the way from --login-url, and a launch has no such way. Give both or neither",
            ),
            (
                seconds.is_none_or(|seconds| (0.01..=600.0).contains(&seconds)),
                "--timeout must be from 0.01 to 600 seconds",
            ),
            (
                settings.browser || !settings.click.iter().any(|words| words.starts_with("css=")),
                "--click takes css=SELECTOR only with --browser",
            ),
            (settings.browser || settings.launch != Some(Launch::Phone), "--launch phone needs --browser"),
            (
                settings.app.as_ref().is_none_or(|line| !line.trim().is_empty()),
                "--app is empty. Give the command that runs the app",
            ),
            (settings.app.is_some() || settings.app_wait.is_none(), "--app-wait is for an app that --app starts"),
            (settings.app.is_some() || !settings.proxy, "--proxy is handed to the app as it starts. Give --app too"),
            (
                settings.sign_out.as_ref().is_none_or(|words| !words.trim().is_empty()),
                "--sign-out is empty. Give the words on the link or button, or its URL",
            ),
            (settings.jobs.is_none_or(|jobs| (1..=64).contains(&jobs)), "--jobs must be from 1 to 64"),
        ];
        if let Some((_, cause)) = rules.into_iter().find(|(holds, _)| !holds) {
            return Err(Stopped(cause.into()));
        }
        FailOn::read(&settings.fail_on)?;
        read_labels(&settings.label)?;
        let headers = settings.headers.iter().enumerate().map(header).collect::<Result<_, _>>()?;
        let secrets = Secrets::default();
        secrets::add_headers(&secrets, &headers);
        Ok(Self {
            secrets,
            login_url: settings.login_url.as_deref().map(|text| UrlTemplate::read("--login-url", text)).transpose()?,
            aspect_url: settings
                .aspect_url
                .as_deref()
                .map(|text| UrlTemplate::read("--aspect-url", text))
                .transpose()?,
            probe_url: settings.probe_url.as_deref().map(|text| UrlTemplate::read("--probe-url", text)).transpose()?,
            signed_in_text: settings.signed_in_text.clone(),
            identity: settings.identity.as_deref().map(IdentityRule::read).transpose()?,
            clicks: settings.click.clone(),
            then_clicks: settings.then_click.clone(),
            sign_out: settings.sign_out.clone(),
            refresh_url: settings
                .refresh_url
                .as_deref()
                .map(|text| UrlTemplate::read("--refresh-url", text))
                .transpose()?,
            policy: Policy::read(&settings.expect)?,
            fills: Fill::read_all(&settings.fill).map_err(Stopped)?,
            first_url: settings.first_url.as_deref().map(|text| UrlTemplate::read("--first-url", text)).transpose()?,
            launch: settings.launch.unwrap_or_default(),
            browser: settings.browser,
            browser_path: settings.browser_path.clone(),
            allowed_hosts: settings.allow_host.iter().map(|text| allowed_host(text)).collect::<Result<_, _>>()?,
            provider: provider.to_owned(),
            server: url("--server", settings.server.as_deref().unwrap_or("http://localhost:8000"))?,
            headers,
            timeout: Duration::from_secs_f64(seconds.unwrap_or(15.0)),
            hang_timeout: Duration::from_secs_f64(seconds.unwrap_or(6.0)),
            // Rows that overlap would have each other's lines of the app's log.
            jobs: settings.jobs.unwrap_or(if settings.app.is_some() { 1 } else { 4 }),
        })
    }

    /// Returns the values of `--fill` for one sign-in. From now on, no report repeats them.
    pub fn fills_for(&self, user: Option<&str>, institution: Option<&InstitutionInfo>) -> Vec<Fill> {
        let (id, fi_id) = institution.map_or(("", ""), |each| (each.id.as_str(), each.fi_id.as_str()));
        let user = user.unwrap_or_default();
        let fill_in = |fill: &Fill| {
            let value = fill.value.replace("{fi}", id).replace("{fi_id}", fi_id).replace("{user}", user);
            // A report names users and institutions anyway.
            if !fill.is_tick() && !["{user}", "{fi}", "{fi_id}"].contains(&fill.value.as_str()) {
                self.secrets.add(&value);
            }
            Fill { name: fill.name.clone(), value }
        };
        self.fills.iter().map(fill_in).collect()
    }

    pub fn fills_name_user(&self) -> bool {
        self.fills.iter().any(|fill| fill.value.contains("{user}"))
    }

    /// Whether the way to the provider depends on the customer's institution.
    pub fn names_institution(&self) -> bool {
        let urls = self.login_url.iter().chain(&self.first_url).map(|url| &url.text);
        let mut texts = urls.chain(self.fills.iter().map(|fill| &fill.value));
        texts.any(|text| text.contains("{fi}") || text.contains("{fi_id}"))
    }
}

impl UrlTemplate {
    fn read(flag: &'static str, text: &str) -> Result<Self, Stopped> {
        let template = Self { flag, text: text.to_owned() };
        template.url_for(None).map(|_| template)
    }

    pub fn names_institution(&self) -> bool {
        self.text.contains("{fi}") || self.text.contains("{fi_id}")
    }

    pub fn url_for(&self, institution: Option<&InstitutionInfo>) -> Result<Url, Stopped> {
        let (id, fi_id) = institution.map_or(("fi", "fi"), |each| (each.id.as_str(), each.fi_id.as_str()));
        let encoded = |value| utf8_percent_encode(value, RESERVED).to_string();
        let filled = self.text.replace("{fi}", &encoded(id)).replace("{fi_id}", &encoded(fi_id));
        text::web_url(&filled).map_err(|cause| Stopped(format!("{}: {cause}", self.flag)))
    }
}

fn one_or_many<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    Ok(match OneOrMany::deserialize(deserializer)? {
        OneOrMany::One(text) => vec![text],
        OneOrMany::Many(texts) => texts,
    })
}

fn allowed_host(written: &str) -> Result<String, Stopped> {
    let (wildcard, name) = written.strip_prefix("*.").map_or(("", written), |name| ("*.", name));
    let host = url::Host::parse(name).ok().map(|host| host.to_string());
    let is_plain = |host: &String| host.chars().all(|c| c.is_ascii_alphanumeric() || "-._[]:".contains(c));
    host.filter(is_plain).map(|host| format!("{wildcard}{host}")).ok_or_else(|| {
        let written = text::quoted(written);
        Stopped(format!("--allow-host {written} is not a host. Give a name alone, as in cdn.example or *.cdn.example"))
    })
}

/// The error names the header by its position, since its text may be a secret.
fn header((index, line): (usize, &String)) -> Result<(HeaderName, HeaderValue), Stopped> {
    let parsed = line.split_once(':').and_then(|(name, value)| {
        Some((HeaderName::try_from(name.trim()).ok()?, HeaderValue::try_from(value.trim()).ok()?))
    });
    parsed.ok_or_else(|| Stopped(format!("--header number {} is not valid. Write it as \"Name: value\"", index + 1)))
}
