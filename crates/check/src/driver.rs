//! Makes one sign-in, and gathers what the browser, the probe and the journal saw of it.

use std::time::Duration;

use mockidp_api::{FlowRecord, Info, ServiceProviderInfo};
use mockidp_text as text;
use reqwest::StatusCode;
use url::Url;

use crate::{
    Access, Settings, Stopped,
    attempt::Attempt,
    browser::{Browser, Choice, Ending, Failure, Sites, Tab},
    control::Control,
    probe::{Probe, Standing},
    settings::{Options, SAML},
};

/// An app that is held up by a hung sign-in will not answer the probe either, so it is not waited for in full again.
const PROBE_AFTER_HANG: Duration = Duration::from_secs(2);

pub struct Driver {
    pub options: Options,
    pub control: Control,
    pub info: Info,
    pub start: Url,
    pub user: Option<String>,
    /// The probe's status for a visitor with no cookies.
    pub anonymous_status: Option<StatusCode>,
    browser: Browser,
}

impl Driver {
    pub async fn connect(settings: &Settings, access: &Access) -> Result<Self, Stopped> {
        let options = Options::read(settings)?;
        if let Some(user) = settings.user.as_ref().filter(|user| user.is_empty() || user.contains(char::is_control)) {
            return Err(Stopped(format!("--user {} is not a user's id", text::quoted(user))));
        }
        let control = Control::new(&options.server, access)?;
        let info = control.info().await?;
        let entry = match info.providers.get(&options.provider) {
            Some(provider) => &provider.authorization_endpoint,
            None if options.provider == SAML => &info.saml.launch_url,
            None => {
                let known = info.providers.keys().map(String::as_str).chain([SAML]);
                return Err(Stopped(text::unknown("provider", &options.provider, known)));
            }
        };
        let (start, acs_url) = match &options.login_url {
            Some(url) => (url.clone(), None),
            None => {
                let sp = service_provider(&info, settings.sp.as_deref()).map_err(Stopped)?;
                let mut launch = text::web_url(entry).map_err(Stopped)?;
                launch.query_pairs_mut().clear().append_pair("sp", &sp.name);
                (launch, Some(sp.acs_url.as_str()))
            }
        };
        let sites = Sites::new(&options, &info, entry, acs_url);
        let browser = Browser::new(&options, access, sites, control.root_certificate().await)?;
        Ok(Self { options, control, info, start, user: settings.user.clone(), anonymous_status: None, browser })
    }

    pub fn is_saml(&self) -> bool {
        self.options.provider == SAML
    }

    /// The scenario with no fault. Naming it keeps out those that others have armed.
    pub fn baseline(&self) -> &'static str {
        if self.is_saml() { "saml-happy-path" } else { "happy-path" }
    }

    pub fn open(&self, scenario: &str, timeout: Duration) -> Tab<'_> {
        Tab::new(&self.browser, &self.start, Choice { scenario: scenario.to_owned(), user: self.user.clone(), timeout })
    }

    pub async fn sign_in(&self, scenario: &str, timeout: Duration) -> Result<Attempt, Stopped> {
        self.finish(self.open(scenario, timeout)).await
    }

    pub async fn sign_in_validly(&self) -> Result<Attempt, Stopped> {
        self.sign_in(self.baseline(), self.options.timeout).await
    }

    pub async fn finish(&self, mut tab: Tab<'_>) -> Result<Attempt, Stopped> {
        tab.go_to_end().await;
        let probe = self.probe(&mut tab).await;
        // The journal is read last, since an app may call the provider while it makes the probe page.
        let flow: Option<FlowRecord> = match &tab.flow {
            Some(id) => Some(self.control.flow(id).await?),
            None => None,
        };
        Ok(Attempt::new(tab, probe, flow))
    }

    /// What a visitor who has not signed in sees. There is none to ask without a probe URL.
    pub async fn probe_anonymously(&self) -> Option<Probe> {
        self.options.probe_url.as_ref()?;
        Some(self.probe(&mut self.open(self.baseline(), self.options.timeout)).await)
    }

    async fn probe(&self, tab: &mut Tab<'_>) -> Probe {
        let text = self.options.signed_in_text.as_deref();
        let Some(url) = &self.options.probe_url else {
            return match (&tab.ending, tab.app_pages.last()) {
                // The callback sent the visitor on, perhaps signed in, to a page that then broke.
                (Ending::Landed, Some(page)) if page.status.is_server_error() && tab.app_pages.len() > 1 => {
                    Probe::without_page(Standing::Unclear, page.summary())
                }
                (Ending::Landed, Some(page)) => Probe::of(page, text, None),
                _ => Probe::without_page(Standing::SignedOut, "no page was reached".into()),
            };
        };
        let hung = matches!(tab.ending, Ending::Failed(_, Failure::TimedOut(_)));
        let timeout = if hung { self.options.timeout.min(PROBE_AFTER_HANG) } else { self.options.timeout };
        match tab.look_at(url, timeout).await {
            Ok(page) => Probe::of(&page, text, self.anonymous_status),
            Err(failure) => Probe::without_page(Standing::Unclear, failure.summary(url)),
        }
    }
}

fn service_provider<'a>(info: &'a Info, name: Option<&str>) -> Result<&'a ServiceProviderInfo, String> {
    let known = info.saml.service_providers.as_slice();
    let names = || known.iter().map(|each| each.name.as_str());
    match (name, known) {
        (_, []) => {
            Err("the mock knows no service provider. Add yours under [[service_providers]] in the config".into())
        }
        (Some(name), _) => {
            known.iter().find(|each| each.name == name).ok_or_else(|| text::unknown("service provider", name, names()))
        }
        (None, [only]) => Ok(only),
        (None, _) => Err(format!("give --sp with one of: {}", names().collect::<Vec<_>>().join(", "))),
    }
}
