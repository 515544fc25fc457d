//! Sends customers through the app, and records in a journey what the browser, the probe and the journal saw.

mod customer;

use std::time::Duration;

use mockidp_api::{Info, InstitutionInfo, ProviderInfo, ServiceProviderInfo};
use mockidp_browser::{Chromium, Cookie};
use mockidp_text as text;
use tokio::sync::OnceCell;
use url::Url;

pub use self::customer::Customer;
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
    visitor::{Choice, FAULTLESS, Opening, Picture, Request, SAML_FAULTLESS, Sites, Start, Until, Visitor},
    watch::Watch,
};

/// An app that is held up by a hung sign-in will not answer the probe either, so it is not waited for in full again.
pub const PROBE_AFTER_HANG: Duration = Duration::from_secs(2);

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

impl Driver {
    pub async fn connect(settings: &CheckSettings, options: Options, access: &Access) -> Result<Self, Stopped> {
        if let Some(user) = settings.user.as_ref().filter(|user| user.is_empty() || user.contains(char::is_control)) {
            return Err(Stopped(format!("--user {} is not a user's id", text::quoted(user))));
        }
        let control = Control::new(&options.server, access)?;
        let info = control.info().await?;
        secrets::add_clients(&options.secrets, &control.clients().await?);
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
        let mut customer = Customer::new(self, tab, order, false);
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
        Ok(Customer::new(self, tab, order, true))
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
