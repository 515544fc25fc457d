//! Makes the requests of an Aspect's script, as its browser would send them.

use std::time::{Duration, Instant};

use mockidp_api::{Info, InstitutionInfo};
use mockidp_text as text;
use parking_lot::Mutex;
use reqwest::{
    Client, Method, RequestBuilder,
    header::{ACCESS_CONTROL_REQUEST_HEADERS, ACCESS_CONTROL_REQUEST_METHOD, ORIGIN},
};
use serde_json::{Value, json};
use url::Url;

use super::exchange::Exchange;
use crate::{
    Access, Stopped,
    control::Control,
    driver::PROBE_AFTER_HANG,
    net::{self, Trust},
    secrets,
    settings::{Options, Permit, UrlTemplate},
    visitor::{FAULTLESS, Failure, Page, fetch},
    watch::Watch,
};

/// The length of an HS256 signature, in base64.
const SHORTEST_JWT_SIGNATURE: usize = 43;

pub struct Script<'a> {
    pub control: &'a Control,
    pub options: &'a Options,
    pub watch: Watch,
    pub back_end: &'a UrlTemplate,
    /// The institution whose page the script runs in, and that page's origin.
    pub institution: InstitutionInfo,
    pub origin: String,
    pub client_id: String,
    /// Who signs in. Left out, the provider's default user does.
    pub user: Option<String>,
    /// Every sign-in so far.
    pub exchanges: Mutex<Vec<Exchange>>,
    /// The code endpoint's URL, cut where an institution's prefix goes.
    bank_base: String,
    code_path: String,
    to_mock: Client,
    to_back_end: Client,
    /// A back end on this machine often has a certificate that it signed itself.
    to_local_back_end: Client,
    permit: Option<Permit>,
}

/// A code from the bank, and the id of its flow.
pub struct Code {
    pub text: String,
    flow: String,
}

impl<'a> Script<'a> {
    pub async fn new(
        control: &'a Control,
        options: &'a Options,
        info: &Info,
        access: &Access,
        user: Option<String>,
    ) -> Result<Self, Stopped> {
        let no_aspects = || {
            let provider = text::quoted(&options.provider);
            Stopped(format!("--aspect-url is for Candescent, and the mock has no Aspects at provider {provider}"))
        };
        let provider = info.providers.get(&options.provider).ok_or_else(no_aspects)?;
        let endpoint = provider.aspect_endpoint.as_deref().ok_or_else(no_aspects)?;
        let browser_base = info.saml.launch_url.trim_end_matches("/saml/launch");
        let (bank_base, code_path) =
            endpoint.strip_prefix(browser_base).map_or((endpoint, ""), |path| (browser_base, path));
        let mock_roots: Vec<_> = access.trusted_pem.iter().cloned().chain(control.root_certificate().await).collect();
        secrets::add_clients(&options.secrets, &control.clients().await?);
        Ok(Self {
            control,
            options,
            watch: Watch::new(options),
            back_end: options.aspect_url.as_ref().ok_or_else(|| Stopped("give --aspect-url".into()))?,
            institution: info.institutions.first().cloned().ok_or_else(no_aspects)?,
            origin: String::new(),
            client_id: provider.client_id.clone(),
            user,
            exchanges: Mutex::default(),
            bank_base: bank_base.to_owned(),
            code_path: code_path.to_owned(),
            to_mock: net::client(Trust::SystemAnd(&mock_roots)).map_err(Stopped)?,
            to_back_end: net::client(Trust::SystemAnd(&access.trusted_pem)).map_err(Stopped)?,
            to_local_back_end: net::client(Trust::Anyone).map_err(Stopped)?,
            permit: access.permit.clone(),
        })
    }

    pub fn bank_url(&self) -> Result<Url, Stopped> {
        let prefix = if self.code_path.is_empty() { String::new() } else { format!("/fi/{}", self.institution.id) };
        text::web_url(&format!("{}{prefix}{}", self.bank_base, self.code_path)).map_err(Stopped)
    }

    pub async fn sign_in_validly(&self) -> Result<Exchange, Stopped> {
        self.post(&self.valid_code(None).await?).await
    }

    pub async fn valid_code(&self, user: Option<&str>) -> Result<Code, Stopped> {
        self.code(FAULTLESS, user).await
    }

    /// Gets a code under a scenario, for `user` or else the usual one.
    pub async fn code(&self, scenario: &str, user: Option<&str>) -> Result<Code, Stopped> {
        let mut url = self.bank_url()?;
        let user = user.or(self.user.as_deref()).map(|user| ("mockidp_user", user));
        url.query_pairs_mut().append_pair("clientId", &self.client_id).append_pair("mockidp_scenario", scenario);
        url.query_pairs_mut().extend_pairs(user);
        let page = fetch(self.to_mock.get(url.clone()), &url, self.options.timeout.max(Duration::from_secs(15))).await;
        let page = page.map_err(|failure| Stopped(format!("the mock gave no code: {}", failure.summary(&url))))?;
        let flow = page.headers.get("x-mockidp-flow").map(net::header_text).unwrap_or_default();
        let body: Value = serde_json::from_str(&page.body).unwrap_or_default();
        if let Some(text) = body["token"].as_str() {
            return Ok(Code { text: text.to_owned(), flow });
        }
        let refusal = self.control.flow(&flow).await.ok().and_then(|mut flow| flow.steps.pop()?.refusal);
        let cause = refusal.map_or_else(|| page.summary(), |note| text::printable(&note.cause));
        Err(Stopped(format!("the mock gave no code: {cause}")))
    }

    /// Returns a code of the right length and alphabet that the bank never issued.
    pub async fn made_up_code(&self) -> Result<Code, Stopped> {
        let real = self.valid_code(None).await?;
        Ok(Code { text: lookalike(&real.text), ..real })
    }

    pub async fn post(&self, code: &Code) -> Result<Exchange, Stopped> {
        self.post_within(code, self.options.timeout).await
    }

    pub async fn post_within(&self, code: &Code, timeout: Duration) -> Result<Exchange, Stopped> {
        let url = self.back_end.url_for(Some(&self.institution))?;
        let request = self.request(Method::POST, &url)?.header(ORIGIN, &self.origin);
        let began = Instant::now();
        let answer = self.fetch(request.json(&json!({ "code": code.text })), &url, timeout).await;
        let took = began.elapsed();
        let exchange = Exchange { url, answer, took, flow: self.control.flow(&code.flow).await? };
        self.watch.note_flow(&exchange.flow);
        match &exchange.answer {
            Ok(page) if exchange.was_throttled() => self.watch.note_limit(page),
            Ok(page) => self.watch.note_page(page),
            Err(failure) => self.watch.note_failure(&exchange.url, failure),
        }
        self.options.secrets.add(&code.text);
        self.options.secrets.add(&exchange.session_token().unwrap_or_default());
        secrets::add_flow(&self.options.secrets, &exchange.flow);
        self.exchanges.lock().push(exchange.clone());
        Ok(exchange)
    }

    /// Asks what a browser asks before it posts JSON to another origin (Fetch, section 4.8).
    pub async fn preflight(
        &self,
        institution: &InstitutionInfo,
        origin: &str,
    ) -> Result<Result<Page, Failure>, Stopped> {
        let url = self.back_end.url_for(Some(institution))?;
        self.ask_leave(&url, origin, "POST", "content-type").await
    }

    /// Asks what a browser asks before it sends a bearer token to another origin.
    pub async fn preflight_of_probe(&self, probe: &UrlTemplate) -> Result<Result<Page, Failure>, Stopped> {
        self.ask_leave(&probe.url_for(Some(&self.institution))?, &self.origin, "GET", "authorization").await
    }

    async fn ask_leave(
        &self,
        url: &Url,
        origin: &str,
        method: &str,
        header: &str,
    ) -> Result<Result<Page, Failure>, Stopped> {
        let request = self
            .request(Method::OPTIONS, url)?
            .header(ORIGIN, origin)
            .header(ACCESS_CONTROL_REQUEST_METHOD, method)
            .header(ACCESS_CONTROL_REQUEST_HEADERS, header);
        Ok(self.fetch(request, url, self.options.timeout).await)
    }

    /// Asks for the probe, with a bearer token or with none.
    pub async fn probe(&self, probe: &UrlTemplate, token: Option<&str>) -> Result<Result<Page, String>, Stopped> {
        let url = probe.url_for(Some(&self.institution))?;
        let mut request = self.request(Method::GET, &url)?;
        if let Some(token) = token {
            request = request.bearer_auth(token);
        }
        let answer = self.fetch(request, &url, self.options.timeout).await;
        self.watch.note_probe(&url, &answer);
        Ok(answer.map_err(|failure| failure.summary(&url)))
    }

    /// Sends a preflight without waiting long for its answer, so that the watch learns if the back end is down.
    pub async fn knock(&self) -> Result<(), Stopped> {
        let url = self.back_end.url_for(Some(&self.institution))?;
        let request = self.request(Method::OPTIONS, &url)?.header(ORIGIN, &self.origin);
        self.watch.note_probe(&url, &fetch(request, &url, self.options.timeout.min(PROBE_AFTER_HANG)).await);
        Ok(())
    }

    async fn fetch(&self, request: RequestBuilder, url: &Url, timeout: Duration) -> Result<Page, Failure> {
        Ok(fetch(request, url, timeout).await?.hiding(&self.options.secrets))
    }

    fn request(&self, method: Method, url: &Url) -> Result<RequestBuilder, Stopped> {
        if let Some(permit) = &self.permit {
            permit(url).map_err(Stopped)?;
        }
        let client = if net::is_local(url) { &self.to_local_back_end } else { &self.to_back_end };
        let mut headers = self.options.headers.clone();
        headers.remove(ORIGIN);
        Ok(client.request(method, url.clone()).headers(headers))
    }
}

/// Returns a session token that the back end never issued. A JWT keeps its claims, which anyone can write, so that a
/// back end which skips the signature is found out.
pub fn made_up_token(real: &str) -> String {
    match real.rsplit_once('.') {
        Some((signed, signature)) if real.starts_with("eyJ") && signature.len() >= SHORTEST_JWT_SIGNATURE => {
            format!("{signed}.{}", lookalike(signature))
        }
        _ => lookalike(real),
    }
}

/// Returns a random text in which digits, letters of each case and other characters stand where they do in `real`.
fn lookalike(real: &str) -> String {
    let other = |c: char| match c {
        '0'..='9' => fastrand::char('0'..='9'),
        'a'..='f' => fastrand::char('a'..='f'),
        'g'..='z' => fastrand::char('g'..='z'),
        'A'..='Z' => fastrand::uppercase(),
        _ => c,
    };
    real.chars().map(other).collect()
}
