//! Makes one sign-in, and gathers what the visitor, the probe and the journal saw of it.

use std::time::Duration;

use mockidp_api::{Info, InstitutionInfo, ProviderInfo, ServiceProviderInfo};
use mockidp_text as text;
use reqwest::StatusCode;
use url::Url;

use crate::{
    Access, CheckSettings, Stopped,
    attempt::Attempt,
    control::Control,
    probe::{Probe, Standing},
    settings::{Options, SAML},
    visitor::{
        Choice, ChromiumVisitor, Drawing, Ending, HttpVisitor, LiveTab, Opening, Picture, Request, Sites, Start, Tab,
        Transcript, Until, Visit, Visitor,
    },
};

/// An app that is held up by a hung sign-in will not answer the probe either, so it is not waited for in full again.
const PROBE_AFTER_HANG: Duration = Duration::from_secs(2);

pub struct Driver {
    pub options: Options,
    pub control: Control,
    pub info: Info,
    /// Who signs in, unless an order names another.
    pub user: Option<String>,
    /// The SAML service provider that a launch goes to.
    pub sp: Option<String>,
    /// What the probe showed a visitor with no cookies.
    pub anonymous: Option<Probe>,
    visitor: Box<dyn Visitor>,
    takes_screenshots: bool,
}

/// How one sign-in is to be made.
#[derive(Clone)]
pub struct Order {
    pub entry: Entry,
    pub institution: Option<InstitutionInfo>,
    pub opening: Opening,
    pub choice: Choice,
    pub timeout: Duration,
}

/// Where a sign-in begins.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Entry {
    /// At `--login-url`, or with a launch if there is none.
    Login,
    /// With the bank's SAML launch.
    Launch,
}

/// A tab, and what it has met so far.
pub struct SignIn<'a> {
    tab: Box<dyn Tab + 'a>,
    pub order: Order,
    pub transcript: Transcript,
}

impl Driver {
    pub async fn connect(settings: &CheckSettings, access: &Access) -> Result<Self, Stopped> {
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
        // With a login URL and no --sp, the app's own request names the service provider.
        let needs_sp = settings.sp.is_some() || options.login_url.is_none();
        let sp = if needs_sp { Some(service_provider(&info, settings.sp.as_deref()).map_err(Stopped)?) } else { None };
        let sites = Sites::new(&options.server, &info, entry, app_urls(&options, &info, sp)?, access.permit.clone());
        let sites = sites.allowing(&options.allowed_hosts);
        let http = HttpVisitor::new(&options, access, sites, control.root_certificate().await)?;
        let visitor: Box<dyn Visitor> =
            if options.browser { Box::new(ChromiumVisitor::new(&options, http)?) } else { Box::new(http) };
        let takes_screenshots = access.wants_screenshots;
        let sp = sp.map(|sp| sp.name.clone());
        Ok(Self {
            options,
            control,
            info,
            user: settings.user.clone(),
            sp,
            anonymous: None,
            visitor,
            takes_screenshots,
        })
    }

    /// Returns whether the visitor can give the app's scripts more time, as it then does.
    pub fn wait_longer(&self) -> bool {
        self.visitor.wait_longer()
    }

    /// Returns whether the visitor has that choice.
    pub async fn set_drawing(&self, drawing: Drawing) -> bool {
        self.visitor.set_drawing(drawing).await
    }

    /// Returns a picture of where the attempt ended, as a `data:` URL, if one was taken.
    pub async fn screenshot_of(&self, attempt: &Attempt) -> Option<String> {
        match attempt.transcript.picture.as_ref()? {
            Picture::Screenshot(url) => Some(url.clone()),
            Picture::Archive(archive) => self.visitor.draw(archive).await,
        }
    }

    pub async fn close(&self) {
        self.visitor.close().await;
    }

    pub fn is_saml(&self) -> bool {
        self.options.provider == SAML
    }

    /// Returns the OpenID provider that is checked, or nothing for SAML.
    pub fn provider(&self) -> Option<&ProviderInfo> {
        self.info.providers.get(&self.options.provider)
    }

    /// Returns the scenario with no fault. Naming it keeps out those that others have armed.
    pub fn baseline(&self) -> &'static str {
        if self.is_saml() { "saml-happy-path" } else { "happy-path" }
    }

    /// Returns the order for a valid sign-in of the usual user at the first institution.
    pub fn valid_order(&self) -> Order {
        Order {
            entry: Entry::Login,
            institution: self.info.institutions.first().cloned(),
            opening: Opening::SameSite,
            choice: Choice { scenario: Some(self.baseline().to_owned()), user: self.user.clone() },
            timeout: self.options.timeout,
        }
    }

    pub async fn sign_in(&self, order: Order) -> Result<Attempt, Stopped> {
        self.conclude(&mut self.begin(order, Until::End).await?).await
    }

    pub async fn sign_in_validly(&self) -> Result<Attempt, Stopped> {
        self.sign_in(self.valid_order()).await
    }

    /// Opens a tab that has been nowhere.
    pub async fn new_tab(&self, order: Order) -> Result<SignIn<'_>, Stopped> {
        Ok(SignIn { tab: self.visitor.new_tab(order.opening).await?, order, transcript: Transcript::default() })
    }

    /// Begins a sign-in in a new tab.
    pub async fn begin(&self, order: Order, until: Until) -> Result<SignIn<'_>, Stopped> {
        let start = self.start_of(&order)?;
        let mut sign_in = self.new_tab(order).await?;
        sign_in.go(start, until).await;
        Ok(sign_in)
    }

    /// Makes a valid sign-in, and returns with it each text that a real browser met, after the words for its place.
    pub async fn sign_in_keeping_texts(&self) -> Result<(Attempt, Vec<(String, String)>), Stopped> {
        let mut sign_in = self.new_tab(self.valid_order()).await?;
        if let Some(tab) = sign_in.live_tab() {
            tab.keep_texts().await;
        }
        sign_in.go(self.start_of(&sign_in.order)?, Until::End).await;
        let attempt = self.conclude(&mut sign_in).await?;
        let Some(tab) = sign_in.live_tab() else { return Ok((attempt, Vec::new())) };
        Ok((attempt, tab.take_texts().await))
    }

    fn start_of(&self, order: &Order) -> Result<Start, Stopped> {
        let url = match (&self.options.login_url, order.entry) {
            (Some(template), Entry::Login) => template.url_for(order.institution.as_ref())?,
            _ => self.launch_url(order.institution.as_ref())?,
        };
        Ok(Start::Entry(Request::get(url)))
    }

    /// Asks the probe and the journal how the sign-in has ended. The tab stays open, so they can be asked again.
    pub async fn conclude(&self, sign_in: &mut SignIn<'_>) -> Result<Attempt, Stopped> {
        if let Some(tab) = sign_in.tab.live().filter(|_| self.takes_screenshots) {
            sign_in.transcript.picture = tab.picture().await;
        }
        let probe = self.probe(sign_in).await?;
        if let Some(cause) = sign_in.live_tab().and_then(|tab| tab.breakdown()) {
            return Err(Stopped(format!("{cause}. If the machine is short of memory, lower --jobs")));
        }
        // The journal is read last, since an app may call the provider while it makes the probe page.
        let flow = match &sign_in.transcript.flow {
            Some(id) => Some(self.control.flow(id).await?),
            None => None,
        };
        Ok(Attempt { transcript: sign_in.transcript.clone(), probe, flow, outside_flow: Vec::new() })
    }

    /// Returns what a visitor who has not signed in sees. There is nothing to ask without a probe URL.
    pub async fn probe_anonymously(&self) -> Result<Option<Probe>, Stopped> {
        if self.options.probe_url.is_none() {
            return Ok(None);
        }
        self.probe(&mut self.new_tab(self.valid_order()).await?).await.map(Some)
    }

    fn launch_url(&self, institution: Option<&InstitutionInfo>) -> Result<Url, Stopped> {
        let mut url = text::web_url(&self.info.saml.launch_url).map_err(Stopped)?;
        let parameters = [("sp", self.sp.as_ref()), ("fi", institution.map(|each| &each.id))];
        url.query_pairs_mut()
            .clear()
            .extend_pairs(parameters.iter().filter_map(|(name, value)| Some((name, (*value)?))));
        Ok(url)
    }

    async fn probe(&self, sign_in: &mut SignIn<'_>) -> Result<Probe, Stopped> {
        let text = self.options.signed_in_text.as_deref();
        let Some(template) = &self.options.probe_url else { return Ok(landing_as_probe(&sign_in.transcript, text)) };
        let url = template.url_for(sign_in.order.institution.as_ref())?;
        let usual = self.options.timeout;
        let timeout = if sign_in.transcript.timed_out() { usual.min(PROBE_AFTER_HANG) } else { usual };
        let anonymous_status: Option<StatusCode> = self.anonymous.as_ref().and_then(Probe::status);
        Ok(match sign_in.tab.look_at(&url, timeout).await {
            Ok(page) => Probe::of(page, text, anonymous_status),
            Err(failure) => Probe::without_page(Standing::Unclear, failure.summary(&url)),
        })
    }
}

impl Order {
    pub fn with_scenario(mut self, name: &str) -> Self {
        self.choice.scenario = Some(name.to_owned());
        self
    }

    pub fn with_user(mut self, id: &str) -> Self {
        self.choice.user = Some(id.to_owned());
        self
    }
}

impl SignIn<'_> {
    pub fn live_tab(&mut self) -> Option<&mut dyn LiveTab> {
        self.tab.live()
    }

    /// Makes one more visit in the same tab.
    pub async fn go(&mut self, start: Start, until: Until) {
        let visit = Visit { start, until, choice: self.order.choice.clone(), timeout: self.order.timeout };
        let next = self.tab.visit(&visit).await;
        self.transcript = std::mem::take(&mut self.transcript).followed_by(next);
    }

    /// Takes the provider's answer to the app, if the visit before held one back.
    pub async fn deliver_held(&mut self) {
        if let Some(answer) = self.transcript.held.take() {
            self.go(Start::Answer(answer), Until::End).await;
        }
    }
}

/// Without a probe URL, the page that the sign-in ends on must serve.
fn landing_as_probe(transcript: &Transcript, signed_in_text: Option<&str>) -> Probe {
    let pages = transcript.latest_pages();
    match (&transcript.ending, pages.last()) {
        // The callback sent the visitor on, perhaps signed in, to a page that then broke.
        (Ending::Landed, Some(page)) if page.status.is_server_error() && pages.len() > 1 => {
            Probe::without_page(Standing::Unclear, page.summary())
        }
        (Ending::Landed, Some(page)) => Probe::of(page.clone(), signed_in_text, None),
        _ => Probe::without_page(Standing::SignedOut, "no page was reached".into()),
    }
}

/// Returns the URLs whose hosts count as the app's. The ACS URL stands for the app only where no probe URL does.
fn app_urls(options: &Options, info: &Info, sp: Option<&ServiceProviderInfo>) -> Result<Vec<Url>, Stopped> {
    let mut urls = Vec::new();
    for template in options.login_url.iter().chain(&options.probe_url) {
        if info.institutions.is_empty() {
            urls.push(template.url_for(None)?);
        }
        for institution in &info.institutions {
            urls.push(template.url_for(Some(institution))?);
        }
    }
    if options.probe_url.is_none() {
        urls.extend(sp.and_then(|sp| Url::parse(&sp.acs_url).ok()));
    }
    Ok(urls)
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
