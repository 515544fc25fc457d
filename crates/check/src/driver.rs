//! Sends customers through the app, and records in a journey what the browser, the probe and the journal saw.

use std::time::Duration;

use mockidp_api::{Info, InstitutionInfo, ProviderInfo, ServiceProviderInfo};
use mockidp_browser::{Chromium, Cookie, Fill};
use mockidp_text as text;
use reqwest::StatusCode;
use tokio::sync::OnceCell;
use url::Url;

use crate::{
    Access, CheckSettings, Stopped,
    control::Control,
    journey::{Journey, Step},
    leaks::{Leaks, forms_of_secret},
    people::Person,
    probe::{Probe, Standing},
    secrets,
    settings::{Options, SAML},
    signed_out::{SampleRefusals, SignedOutPages},
    visitor::{
        Choice, Ending, LiveTab, Opening, Page, Picture, Request, Sites, Start, Tab, Transcript, Until, Visit, Visitor,
        WayOut,
    },
    watch::Watch,
};

/// An app that is held up by a hung sign-in will not answer the probe either, so it is not waited for in full again.
pub const PROBE_AFTER_HANG: Duration = Duration::from_secs(2);

/// The scenarios with no fault. Naming one in a request keeps out the scenarios that others have armed.
pub const FAULTLESS: &str = "happy-path";
pub const SAML_FAULTLESS: &str = "saml-happy-path";

pub struct Driver {
    pub options: Options,
    pub control: Control,
    pub info: Info,
    /// Who signs in, unless an order names another.
    pub user: Option<String>,
    /// The SAML service provider that a launch goes to.
    pub sp: Option<String>,
    pub watch: Watch,
    pub leaks: Leaks,
    client_secret: OnceCell<Vec<String>>,
    pub signed_out: SignedOutPages,
    /// Whether `signed_out` is complete. Until it is, no sign-in counts as stranded.
    pub is_calibrated: bool,
    sample_refusals: OnceCell<SampleRefusals>,
    visitor: Visitor,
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

/// Someone with a browser of their own, and their journey so far.
pub struct Customer<'a> {
    driver: &'a Driver,
    tab: Tab<'a>,
    /// Whether the browser has been signed in, or was given cookies.
    may_have_session: bool,
    pub order: Order,
    pub journey: Journey,
}

impl Driver {
    pub async fn connect(settings: &CheckSettings, options: Options, access: &Access) -> Result<Self, Stopped> {
        if let Some(user) = settings.user.as_ref().filter(|user| user.is_empty() || user.contains(char::is_control)) {
            return Err(Stopped(format!("--user {} is not a user's id", text::quoted(user))));
        }
        let control = Control::new(&options.server, access)?;
        let info = control.info().await?;
        secrets::add_clients(&options.secrets, &control).await?;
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
        let visitor = Visitor::new(&options, access, sites, control.root_certificate().await)?;
        let mut user = settings.user.clone();
        if user.is_none() && options.fills_name_user() {
            user = default_user(&control, info.providers.get(&options.provider)).await?;
        }
        let takes_screenshots = access.wants_screenshots;
        let sp = sp.map(|sp| sp.name.clone());
        Ok(Self {
            watch: Watch::new(&options),
            leaks: Leaks::default(),
            client_secret: OnceCell::new(),
            options,
            control,
            info,
            user,
            sp,
            signed_out: SignedOutPages::default(),
            is_calibrated: false,
            sample_refusals: OnceCell::new(),
            visitor,
            takes_screenshots,
        })
    }

    /// Returns whether the visitor can give the app's scripts more time, as it then does.
    pub fn wait_longer(&self) -> bool {
        self.chromium().is_some_and(Chromium::wait_longer)
    }

    /// Whether some page has had this text of `--click` or `--then-click`, or this name in `--fill`.
    pub fn has_used(&self, text: &str) -> bool {
        self.visitor.has_used(text)
    }

    /// Returns the real browser, if the check uses one.
    pub fn chromium(&self) -> Option<&Chromium> {
        self.visitor.chromium.as_ref()
    }

    /// Returns a screenshot of a saved page, as a `data:` URL.
    pub async fn draw(&self, archive: String) -> Option<String> {
        self.chromium()?.screenshot(&Picture::Archive(archive)).await
    }

    pub async fn close(&self) {
        if let Some(chromium) = self.chromium() {
            chromium.close().await;
        }
    }

    pub fn is_saml(&self) -> bool {
        self.options.provider == SAML
    }

    /// Returns the OpenID provider that is checked, or nothing for SAML.
    pub fn provider(&self) -> Option<&ProviderInfo> {
        self.info.providers.get(&self.options.provider)
    }

    /// Returns the SAML service provider that is checked, once that is known.
    pub fn service_provider(&self) -> Option<&ServiceProviderInfo> {
        self.info.saml.service_providers.iter().find(|each| Some(&each.name) == self.sp.as_ref())
    }

    /// Returns the forms of the app's secret, which is known once a journey has shown the app's client.
    pub async fn forms_of_secret(&self, journey: &Journey) -> &[String] {
        let client = journey.flow().filter(|_| !self.is_saml()).and_then(|flow| flow.client_id.as_ref());
        if let Some(id) = client.filter(|_| !self.client_secret.initialized()) {
            let secret = self.control.client_secret(&self.options.provider, id).await;
            let _ = self.client_secret.set(secret.map(|secret| forms_of_secret(id, &secret)).unwrap_or_default());
        }
        self.client_secret.get().map_or(&[], Vec::as_slice)
    }

    /// Returns the scenario with no fault.
    pub fn baseline(&self) -> &'static str {
        if self.is_saml() { SAML_FAULTLESS } else { FAULTLESS }
    }

    /// Returns the order for a valid sign-in of the usual user at the first institution.
    pub fn valid_order(&self) -> Order {
        Order {
            entry: Entry::Login,
            institution: self.info.institutions.first().cloned(),
            opening: Opening::SameSite,
            choice: Choice { scenario: Some(self.baseline().to_owned()), user: self.user.clone(), is_faultless: true },
            timeout: self.options.timeout,
        }
    }

    /// Adds a made-up user to the mock, or updates them, and returns the order for their valid sign-in.
    pub async fn order_for(&self, person: &Person) -> Result<Order, Stopped> {
        person.save(&self.control).await?;
        let mut order = self.valid_order();
        order.choice.user = Some(person.id.clone());
        Ok(order)
    }

    pub async fn sign_in(&self, order: Order) -> Result<Journey, Stopped> {
        self.begin(order, Until::End).await?.conclude().await
    }

    pub async fn sign_in_validly(&self) -> Result<Journey, Stopped> {
        self.sign_in(self.valid_order()).await
    }

    /// Returns a customer whose browser has been nowhere but at `--first-url`.
    pub async fn new_customer(&self, order: Order) -> Result<Customer<'_>, Stopped> {
        let tab = self.visitor.new_tab(order.opening).await?;
        let mut customer = Customer { driver: self, tab, may_have_session: false, order, journey: Journey::default() };
        if let Some(template) = &self.options.first_url {
            let url = template.url_for(customer.order.institution.as_ref())?;
            customer.open_first(url).await?;
        }
        Ok(customer)
    }

    /// Returns a customer whose browser has these cookies, and has been nowhere.
    pub async fn customer_with(&self, cookies: Vec<Cookie>, order: Order) -> Result<Customer<'_>, Stopped> {
        let mut tab = self.visitor.new_tab(order.opening).await?;
        tab.plant(cookies).await.map_err(Stopped)?;
        Ok(Customer { driver: self, tab, may_have_session: true, order, journey: Journey::default() })
    }

    /// Asks for the probe with these cookies alone. `owner` is the sign-in of the person whose page they should open.
    pub async fn probe_with(&self, cookies: Vec<Cookie>, owner: &Journey) -> Result<Journey, Stopped> {
        let mut journey = self.customer_with(cookies, self.valid_order()).await?.conclude().await?;
        if let Some(flow) = owner.flow() {
            journey.push(Step::Recorded(Box::new(flow.clone())));
        }
        Ok(journey)
    }

    /// Begins a sign-in in a new browser.
    pub async fn begin(&self, order: Order, until: Until) -> Result<Customer<'_>, Stopped> {
        let mut customer = self.new_customer(order).await?;
        customer.begin(until).await?;
        Ok(customer)
    }

    fn start_of(&self, order: &Order) -> Result<Start, Stopped> {
        let url = match (&self.options.login_url, order.entry) {
            (Some(template), Entry::Login) => template.url_for(order.institution.as_ref())?,
            _ => self.launch_url(order.institution.as_ref())?,
        };
        Ok(Start::Entry(Request::get(url)))
    }

    /// Returns what a visitor who has not signed in sees. There is nothing to ask without a probe URL.
    pub async fn probe_anonymously(&self) -> Result<Option<Probe>, Stopped> {
        if self.options.probe_url.is_none() {
            return Ok(None);
        }
        self.new_customer(self.valid_order()).await?.probe(&self.signed_out.anonymous).await.map(Some)
    }

    /// Returns what the probe shows to someone who has come as far as the provider, if the way there has forms. Such a
    /// customer may be known to the app, as by a password, and must still count as signed out.
    pub async fn probe_before_provider(&self, order: Order) -> Result<Option<Probe>, Stopped> {
        if self.options.probe_url.is_none() || self.options.fills.is_empty() {
            return Ok(None);
        }
        let mut customer = self.begin(order, Until::Provider).await?;
        if customer.held().is_none() || !self.options.fills.iter().any(|fill| customer.journey.pressed(&fill.name)) {
            return Ok(None);
        }
        customer.probe(&[]).await.map(Some)
    }

    /// Asks for the probe without waiting long for its answer, so that the watch learns if the app is down.
    pub async fn knock(&self) -> Result<(), Stopped> {
        let Some(template) = &self.options.probe_url else { return Ok(()) };
        let url = template.url_for(self.info.institutions.first())?;
        let mut tab = self.visitor.new_tab(Opening::SameSite).await?;
        self.watch.note_probe(&url, &tab.look_at(&url, self.options.timeout.min(PROBE_AFTER_HANG)).await);
        Ok(())
    }

    /// Whether the sign-in ended signed out, on a page that may only interrupt it.
    async fn is_stranded(&self, journey: &Journey) -> Result<bool, Stopped> {
        let is_signed_out =
            self.is_calibrated && journey.probe().standing == Standing::SignedOut && !journey.was_signed_in();
        let Some(landing) = journey.landing().filter(|_| is_signed_out) else { return Ok(false) };
        if self.signed_out.include(landing, &SampleRefusals::default()) {
            return Ok(false);
        }
        let samples = self.sample_refusals.get_or_try_init(|| self.provoke_refusals()).await?;
        Ok(!self.signed_out.include(landing, samples))
    }

    async fn provoke_refusals(&self) -> Result<SampleRefusals, Stopped> {
        let mut customer = self.begin(self.valid_order(), Until::Answer).await?;
        let Some(mut callback) = customer.held() else { return Ok(SampleRefusals::default()) };
        for name in ["code", "id_token", "SAMLResponse"] {
            // The value is base64, so that the app gets as far as reading it.
            callback.replace(name, Some("cnViYmlzaA=="));
        }
        customer.deliver(callback.clone(), None).await;
        let mut stranger = self.new_customer(self.valid_order()).await?;
        stranger.deliver(callback, None).await;
        Ok(SampleRefusals {
            of_rubbish: customer.journey.landing().cloned(),
            of_stranger: stranger.journey.landing().cloned(),
        })
    }

    fn launch_url(&self, institution: Option<&InstitutionInfo>) -> Result<Url, Stopped> {
        let mut url = text::web_url(&self.info.saml.launch_url).map_err(Stopped)?;
        let parameters = [("sp", self.sp.as_ref()), ("fi", institution.map(|each| &each.id))];
        url.query_pairs_mut()
            .clear()
            .extend_pairs(parameters.iter().filter_map(|(name, value)| Some((name, (*value)?))));
        Ok(url)
    }
}

impl Order {
    pub fn with_scenario(mut self, name: &str) -> Self {
        self.choice.scenario = Some(name.to_owned());
        self.choice.is_faultless = false;
        self
    }
}

impl Customer<'_> {
    pub fn live_tab(&mut self) -> Option<&mut dyn LiveTab> {
        self.tab.live()
    }

    /// Begins a sign-in as the order says, with the cookies that the browser has.
    pub async fn begin(&mut self, until: Until) -> Result<(), Stopped> {
        self.begin_at(self.driver.start_of(&self.order)?, until).await;
        Ok(())
    }

    /// Begins a sign-in with this request, in place of the order's.
    pub async fn begin_at(&mut self, start: Start, until: Until) {
        self.journey.push(Step::Began);
        self.go(start, until).await;
    }

    /// Takes the answer that the latest visit stopped before to the app.
    pub async fn finish(&mut self) {
        self.finish_with(|_| {}).await;
    }

    /// Edits the answer that the latest visit stopped before, and takes it to the app.
    pub async fn finish_with(&mut self, edit: impl FnOnce(&mut Request)) {
        if let Some(mut answer) = self.held() {
            edit(&mut answer);
            self.deliver(answer, None).await;
        }
    }

    /// Signs out. The journey then speaks of the sign-out, and no longer of the sign-in before it.
    pub async fn sign_out(&mut self, way: WayOut) {
        self.journey.push(Step::Began);
        let transcript = self.tab.sign_out(way, self.order.timeout).await;
        self.record(transcript);
    }

    pub async fn cookies(&mut self) -> Result<Vec<Cookie>, Stopped> {
        self.tab.cookies().await.map_err(Stopped)
    }

    /// Makes one more visit in the same browser.
    pub async fn go(&mut self, start: Start, until: Until) {
        let transcript = self.tab.visit(start, until, &self.visit()).await;
        self.record(transcript);
    }

    /// Opens `--first-url`, and completes a sign-in that it begins at another provider than the one that is checked.
    async fn open_first(&mut self, url: Url) -> Result<(), Stopped> {
        let Driver { control, options, .. } = self.driver;
        let visit = Visit { is_first: true, ..self.visit() };
        let mut transcript = self.tab.visit(Start::Entry(Request::get(url)), Until::Answer, &visit).await;
        if let (Some(answer), Some(flow)) = (transcript.held.take(), &transcript.flow)
            && control.flow(flow).await?.provider != options.provider
        {
            self.record(transcript);
            transcript = self.tab.visit(Start::Answer(answer), Until::End, &visit).await;
        }
        // A member who has logged in may well be shown a 403 until the provider has answered.
        let is_member = transcript.delivered || !transcript.pressed.is_empty();
        let is_error = |page: &&Page| page.status.is_server_error() || (page.status.is_client_error() && !is_member);
        let failure = match &transcript.ending {
            Ending::Landed => transcript.latest_pages().last().filter(is_error).map(Page::summary),
            Ending::SentBack => None,
            Ending::AtMock(summary) => Some(summary.clone()),
            Ending::Looped => Some("the redirects did not end".into()),
            Ending::Failed(url, failure) => Some(failure.summary(url)),
        };
        transcript.obstacle = transcript.obstacle.or(failure).map(|cause| format!("after --first-url, {cause}"));
        self.record(transcript);
        self.journey.push(Step::Began);
        Ok(())
    }

    /// Takes the provider's answer to the app. `flow` is the sign-in that the answer belongs to, which may be another's.
    pub async fn deliver(&mut self, answer: Request, flow: Option<String>) {
        let mut transcript = self.tab.visit(Start::Answer(answer), Until::End, &self.visit()).await;
        transcript.flow = flow;
        self.record(transcript);
    }

    fn record(&mut self, transcript: Transcript) {
        let watch = &self.driver.watch;
        transcript.before_answer.iter().chain(&transcript.after_answer).for_each(|page| watch.note_page(page));
        if let Ending::Failed(url, failure) = &transcript.ending {
            watch.note_failure(url, failure);
        }
        self.journey.push(Step::Visited(Box::new(transcript)));
        // After the mock's answer, only the journal can tell whose 429 it is.
        if let Some(page) = self.journey.throttled_at().filter(|_| !self.journey.delivered()) {
            watch.note_limit(page);
        }
    }

    /// Returns the request that the latest visit stopped before.
    pub fn held(&self) -> Option<Request> {
        self.journey.last_visit().held.clone()
    }

    /// Asks the probe and the journal how the sign-in has ended, and returns the journey so far. The customer can go on.
    pub async fn conclude(&mut self) -> Result<Journey, Stopped> {
        if let Some(tab) = self.tab.live().filter(|_| self.driver.takes_screenshots)
            && let Some(picture) = tab.picture().await
        {
            self.journey.push(Step::Pictured(picture));
        }
        let probe = self.probe_with_care().await?;
        self.journey.push(Step::Entries(self.own_entries()));
        self.may_have_session |= probe.standing == Standing::SignedIn;
        self.journey.push(Step::Probed(Box::new(probe)));
        if let Some(cause) = self.tab.live().and_then(|tab| tab.breakdown()) {
            return Err(Stopped(format!("{cause}. If the machine is short of memory, lower --jobs")));
        }
        // The journal is read last, since an app may call the provider while it makes the probe page.
        if let Some(id) = self.journey.flow_id() {
            let flow = self.driver.control.flow(id).await?;
            self.driver.watch.note_flow(&flow);
            secrets::add_flow(&self.driver.options.secrets, &flow);
            self.journey.push(Step::Recorded(Box::new(flow)));
        }
        if let Some(page) = self.journey.throttled_at().filter(|_| self.journey.delivered()) {
            self.driver.watch.note_limit(page);
        }
        self.driver.leaks.search(&self.journey, self.driver.forms_of_secret(&self.journey).await);
        if self.driver.is_stranded(&self.journey).await? {
            self.journey.push(Step::Stranded);
        }
        Ok(self.journey.clone())
    }

    fn visit(&self) -> Visit {
        let Order { choice, institution, timeout, .. } = &self.order;
        let fills = self.driver.options.fills_for(choice.user.as_deref(), institution.as_ref());
        let only_button = |page: &Page| Some(page.document.controls[page.document.only_button?].label.clone());
        let known_buttons = self
            .may_have_session
            .then(|| self.driver.signed_out.before_provider.iter().filter_map(only_button).collect());
        Visit { known_buttons, choice: choice.clone(), fills, is_first: false, timeout: *timeout }
    }

    /// A value that is typed before the provider names a member, and says nothing of whom the provider vouched for.
    fn own_entries(&self) -> Vec<String> {
        let Driver { options, visitor, .. } = self.driver;
        let is_own = |fill: &Fill| fill.value.contains("{user}") && visitor.is_asked_only_after_answer(&fill.name);
        let fills = options.fills.iter().zip(self.visit().fills);
        fills.filter(|(written, _)| is_own(written)).map(|(_, filled)| filled.value).collect()
    }

    /// The anonymous page may change with the time or the institution, so a page in doubt is held against a new one.
    async fn probe_with_care(&mut self) -> Result<Probe, Stopped> {
        let Driver { options, signed_out, .. } = self.driver;
        let probe = self.probe(&signed_out.anonymous).await?;
        let is_ordinary = |page: &Page| !page.status.is_server_error() && page.status != StatusCode::TOO_MANY_REQUESTS;
        let Some(page) = probe.page.clone().filter(|page| probe.standing == Standing::Unclear && is_ordinary(page))
        else {
            return Ok(probe);
        };
        let stranger = self.driver.new_customer(self.order.clone()).await?.probe(&[]).await?;
        let newest = stranger.page.filter(|page| stranger.standing == Standing::SignedOut && is_ordinary(page));
        let anonymous: Vec<_> = newest.into_iter().chain(signed_out.anonymous.iter().cloned()).collect();
        let text = options.signed_in_text.as_deref();
        let probe = Probe::of(page.clone(), text, &anonymous);
        if probe.standing != Standing::Unclear {
            return Ok(probe);
        }
        let member = self.driver.probe_before_provider(self.order.clone()).await?;
        let known = member.filter(|member| member.standing == Standing::SignedOut).and_then(|member| member.page);
        Ok(known.filter(is_ordinary).map_or(probe, |known| Probe::of(page, text, &[known])))
    }

    /// Asks for the probe, and asks again if there were pages to get through on the way there.
    async fn probe(&mut self, anonymous: &[Page]) -> Result<Probe, Stopped> {
        let options = &self.driver.options;
        let Some(template) = &options.probe_url else {
            return Ok(landing_as_probe(&self.journey, options.signed_in_text.as_deref()));
        };
        let url = template.url_for(self.order.institution.as_ref())?;
        let probe = self.look_at(&url, anonymous).await;
        let Some(from) = self.way_on(&probe, &url).await else { return Ok(probe) };
        let transcript = self.tab.go_on(from, &url, &self.visit()).await;
        let has_gone_on = transcript.has_gone_on;
        let next = self.look_at(&url, anonymous).await;
        // A way that changed nothing, as to the login page, is no part of the sign-in.
        let is_news = has_gone_on || transcript.obstacle.is_some() || next.standing != Standing::SignedOut;
        if is_news && self.journey.delivered() {
            self.record(transcript);
        }
        Ok(next)
    }

    /// Returns where a customer would go on from, if the probe's answer may not be the app's last word. The wait of a
    /// page that refreshes has passed by then.
    async fn way_on(&mut self, probe: &Probe, url: &Url) -> Option<Request> {
        let (options, page) = (&self.driver.options, probe.page.as_ref()?);
        let again = Request::get(url.clone());
        if probe.standing == Standing::SignedIn {
            return self.tab.has_then_click(page).then_some(again);
        }
        let is_waiting = |page: &&Page| page.status.is_success() && self.journey.delivered();
        let refresh = self.journey.landing().into_iter().chain([page]).filter(is_waiting).find_map(Page::refresh);
        if let Some((delay, request)) = refresh.filter(|(delay, _)| *delay <= options.timeout) {
            tokio::time::sleep(delay).await;
            return Some(request);
        }
        let is_turned_aside = probe.standing == Standing::Unclear && page.location.is_some();
        (is_turned_aside || !options.then_clicks.is_empty()).then_some(again)
    }

    /// Asks the app for one page, and follows no redirect from it.
    pub async fn look_at(&mut self, url: &Url, anonymous: &[Page]) -> Probe {
        let Driver { options, watch, .. } = self.driver;
        let text = options.signed_in_text.as_deref();
        let timeout = if self.journey.timed_out() { options.timeout.min(PROBE_AFTER_HANG) } else { options.timeout };
        let answer = self.tab.look_at(url, timeout).await;
        watch.note_probe(url, &answer);
        match answer {
            Ok(page) => Probe::of(page, text, anonymous),
            Err(failure) => Probe::without_page(Standing::Unclear, failure.summary(url)),
        }
    }
}

/// Without a probe URL, the page that the sign-in ends on must serve.
fn landing_as_probe(journey: &Journey, signed_in_text: Option<&str>) -> Probe {
    let pages = journey.latest_pages();
    match (journey.ending(), pages.last().copied()) {
        // The callback sent the visitor on, perhaps signed in, to a page that then broke.
        (Ending::Landed, Some(page)) if page.status.is_server_error() && pages.len() > 1 => {
            Probe::without_page(Standing::Unclear, page.summary())
        }
        (Ending::Landed, Some(page)) => Probe::of(page.clone(), signed_in_text, &[]),
        _ => Probe::without_page(Standing::SignedOut, "no page was reached".into()),
    }
}

/// Returns the URLs whose hosts count as the app's. The ACS URL stands for the app only where no probe URL does.
fn app_urls(options: &Options, info: &Info, sp: Option<&ServiceProviderInfo>) -> Result<Vec<Url>, Stopped> {
    let mut urls = Vec::new();
    for template in options.login_url.iter().chain(&options.probe_url).chain(&options.first_url) {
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

async fn default_user(control: &Control, provider: Option<&ProviderInfo>) -> Result<Option<String>, Stopped> {
    match provider.and_then(|provider| provider.default_user.as_ref()) {
        Some(id) if control.user(id).await.is_ok() => Ok(Some(id.clone())),
        _ => control.first_user().await,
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
