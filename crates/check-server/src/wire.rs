//! Sends the run's requests: only to hosts that were named, only so many, and never waiting or reading without end.

use std::{
    collections::{BTreeSet, HashMap, HashSet},
    io::Read,
    mem,
    time::Duration,
};

use flate2::read::GzDecoder;
use mockidp_browser::{
    Asked, Kind, Request, Response, Secrets,
    net::{self, Trust},
};
use mockidp_report::Finding;
use mockidp_report::Stopped;
use parking_lot::Mutex;
use reqwest::{
    Client, RequestBuilder, StatusCode,
    header::{
        ACCEPT, ACCEPT_ENCODING, AUTHORIZATION, CONTENT_ENCODING, CONTENT_LENGTH, HeaderValue, REFERER, SET_COOKIE,
    },
};
use serde_json::Value;
use url::{Host, Origin, Url};

use crate::{answer::Answer, settings::Options};

const MOST_REQUESTS: usize = 300;
/// The requests of a page's scripts count too.
const MOST_REQUESTS_WITH_BROWSER: usize = 1000;
pub const MOST_BYTES: usize = 2 << 20;
/// An address that has let this many requests in a row time out is not asked again.
const MOST_HANGS: usize = 2;
const TOKEN_FIELDS: [&str; 3] = ["access_token", "id_token", "refresh_token"];
/// Of one answer. Every quotation is searched for each of them.
const MOST_COOKIES_HIDDEN: usize = 10;

pub struct Wire {
    pub secrets: Secrets,
    pub timeout: Duration,
    pub most_requests: usize,
    client: Client,
    forbidden_domain: String,
    allowed_hosts: Vec<Host>,
    /// With an issuer on HTTPS, nothing is sent in the clear beyond this machine.
    demands_tls: bool,
    traffic: Mutex<Traffic>,
}

#[derive(Default)]
struct Traffic {
    /// What the flags, the discovery document and redirects have named.
    named: HashSet<Origin>,
    requests: usize,
    hangs: HashMap<String, usize>,
    transport: Transport,
    /// The origins from which a page in the browser was not allowed to load.
    blocked: BTreeSet<String>,
    signs: Signs,
}

/// What some requests have shown of the bank's health. A page may do without the requests of its scripts, so those are
/// left out.
#[derive(Default)]
pub struct Signs {
    /// The first request that got no answer, or only a gateway's, as a sentence.
    pub outage: Option<String>,
    pub was_limited: bool,
    /// The last request brought neither a code nor tokens, so a bank that has stopped working could have answered it.
    pub ends_empty_handed: bool,
}

/// The origins that were met, by how they are reached. Plain HTTP on this machine is in neither set.
#[derive(Clone, Default)]
pub struct Transport {
    pub with_tls: BTreeSet<String>,
    pub in_the_clear: BTreeSet<String>,
}

/// Why a request got no answer, as a sentence that names its URL.
#[derive(Clone)]
pub enum NoAnswer {
    /// The check did not send it.
    Withheld(String),
    /// The bank could not be reached, hung, broke off or never ended.
    Failed(String),
}

impl Wire {
    pub fn new(options: &Options) -> Result<Self, Stopped> {
        let wire = Self {
            secrets: Secrets::default(),
            timeout: options.timeout,
            most_requests: if options.browser { MOST_REQUESTS_WITH_BROWSER } else { MOST_REQUESTS },
            client: net::client(Trust::SystemAnd(&options.trusted_pem)).map_err(Stopped)?,
            forbidden_domain: options.requirements.domain.clone(),
            allowed_hosts: options.allowed_hosts.clone(),
            demands_tls: options.discovery_url.scheme() == "https",
            traffic: Mutex::default(),
        };
        wire.secrets.add(&options.client_secret);
        for fill in &options.directions.fills {
            wire.secrets.add(&fill.value);
        }
        for url in options.api_url.iter().chain([&options.discovery_url]) {
            wire.name(url);
        }
        Ok(wire)
    }

    /// Notes that a flag, the discovery document or a redirect names this URL, so that its origin may be contacted.
    pub fn name(&self, url: &Url) {
        let mut traffic = self.traffic.lock();
        traffic.named.insert(url.origin());
        if is_in_the_clear(url) {
            traffic.transport.in_the_clear.insert(url.origin().ascii_serialization());
        }
    }

    pub fn requests(&self) -> usize {
        self.traffic.lock().requests
    }

    /// Returns the signs of the requests since the last call.
    pub fn take_signs(&self) -> Signs {
        mem::take(&mut self.traffic.lock().signs)
    }

    /// Notes that the bank has just issued a code or tokens.
    pub fn note_issued(&self) {
        self.traffic.lock().signs.ends_empty_handed = false;
    }

    fn note_signs(&self, url: &Url, result: &Result<Response, NoAnswer>) {
        let outage = match result {
            Ok(response) if is_from_gateway(response.status) => {
                Some(format!("{} answered {}", self.secrets.url(url), response.status.as_u16()))
            }
            Err(NoAnswer::Failed(why)) => Some(why.clone()),
            Ok(_) | Err(NoAnswer::Withheld(_)) => None,
        };
        let signs = &mut self.traffic.lock().signs;
        signs.outage = signs.outage.take().or(outage);
        signs.was_limited |= result.as_ref().is_ok_and(|response| response.status == StatusCode::TOO_MANY_REQUESTS);
        signs.ends_empty_handed = true;
    }

    pub fn note_blocked(&self, url: &Url) {
        self.traffic.lock().blocked.insert(url.origin().ascii_serialization());
    }

    pub fn blocked(&self) -> Vec<String> {
        self.traffic.lock().blocked.iter().cloned().collect()
    }

    pub fn transport(&self) -> Transport {
        self.traffic.lock().transport.clone()
    }

    /// Says why the URL's host may not be contacted, if it may not.
    pub fn permit(&self, url: &Url) -> Result<(), NoAnswer> {
        let host = url.host_str().unwrap_or_default().trim_end_matches('.');
        let is_allowed = url.host().is_some_and(|host| self.allowed_hosts.contains(&host.to_owned()));
        let why = if !matches!(url.scheme(), "http" | "https") {
            "it is no web address".to_owned()
        } else if host == self.forbidden_domain || host.ends_with(&format!(".{}", self.forbidden_domain)) {
            format!("the check never contacts {}", self.forbidden_domain)
        } else if !is_allowed && !self.traffic.lock().named.contains(&url.origin()) {
            "neither the discovery document nor a redirect names it. If it is yours, give --allow-host".to_owned()
        } else if self.demands_tls && is_in_the_clear(url) {
            "it is plain HTTP, and the issuer is HTTPS".to_owned()
        } else {
            return Ok(());
        };
        Err(self.withheld(url, &why))
    }

    /// Counts a request that is about to be made, or says why it may not be.
    fn admit(&self, url: &Url) -> Result<(), NoAnswer> {
        self.permit(url)?;
        self.name(url);
        let mut traffic = self.traffic.lock();
        if traffic.requests >= self.most_requests {
            return Err(self.withheld(url, &format!("the run has made its {} requests", self.most_requests)));
        }
        if traffic.hangs.get(&net::shown(url)).is_some_and(|hangs| *hangs >= MOST_HANGS) {
            return Err(self.withheld(url, &format!("it has let {MOST_HANGS} requests time out")));
        }
        traffic.requests += 1;
        Ok(())
    }

    fn withheld(&self, url: &Url, why: &str) -> NoAnswer {
        NoAnswer::Withheld(format!("{} was not contacted: {why}", self.secrets.url(url)))
    }

    /// Makes a tab's request on its behalf.
    pub async fn relay(&self, asked: &Asked, referer: Option<&Url>, most_bytes: usize) -> Result<Response, NoAnswer> {
        let mut builder = asked.outgoing(&self.client);
        if let Some(referer) = referer {
            builder = builder.header(REFERER, &referer[..url::Position::AfterQuery]);
        }
        let result = self.exchange(builder, &asked.request.url, most_bytes).await;
        if asked.kind == Kind::Page {
            self.note_signs(&asked.request.url, &result);
        }
        result
    }

    /// Every request of the run is made here. No redirect is followed.
    async fn exchange(&self, request: RequestBuilder, url: &Url, most_bytes: usize) -> Result<Response, NoAnswer> {
        self.admit(url)?;
        let mut request = request.build().map_err(|error| self.failure(url, &error))?;
        // A browser offers more kinds of compression than the wire can unpack.
        request.headers_mut().remove(ACCEPT_ENCODING);
        *request.timeout_mut() = Some(self.timeout);
        let mut response = self.client.execute(request).await.map_err(|error| self.failure(url, &error))?;
        if url.scheme() == "https" {
            self.traffic.lock().transport.with_tls.insert(url.origin().ascii_serialization());
        }
        for line in response.headers().get_all(SET_COOKIE).iter().take(MOST_COOKIES_HIDDEN) {
            self.secrets.add_cookie(&net::header_text(line));
        }
        let mut bytes = Vec::new();
        while let Some(chunk) = response.chunk().await.map_err(|error| self.failure(url, &error))? {
            bytes.extend_from_slice(&chunk);
            if bytes.len() > most_bytes {
                return Err(self.cut_off(url, most_bytes));
            }
        }
        self.traffic.lock().hangs.remove(&net::shown(url));
        self.unpack(
            url,
            Response { status: response.status(), headers: response.headers().clone(), body: bytes },
            most_bytes,
        )
    }

    /// A store of static files may send gzip to a client that did not ask for it.
    fn unpack(&self, url: &Url, mut response: Response, most_bytes: usize) -> Result<Response, NoAnswer> {
        if response.body.is_empty() || response.headers.get(CONTENT_ENCODING).is_none_or(|coding| coding != "gzip") {
            return Ok(response);
        }
        let mut body = Vec::new();
        if GzDecoder::new(response.body.as_slice()).take(most_bytes as u64 + 1).read_to_end(&mut body).is_err() {
            return Err(NoAnswer::Failed(format!("{} sent damaged gzip", self.secrets.url(url))));
        }
        if body.len() > most_bytes {
            return Err(self.cut_off(url, most_bytes));
        }
        response.headers.remove(CONTENT_ENCODING);
        response.headers.remove(CONTENT_LENGTH);
        Ok(Response { body, ..response })
    }

    fn cut_off(&self, url: &Url, most_bytes: usize) -> NoAnswer {
        NoAnswer::Failed(format!("{} sent more than {} MB, and was cut off", self.secrets.url(url), most_bytes >> 20))
    }

    /// Makes one request to an endpoint that should answer with JSON.
    pub async fn call(&self, request: &Request, authorization: Option<String>) -> Result<Answer, NoAnswer> {
        let url = &request.url;
        let mut builder = match &request.form {
            Some(form) => self.client.post(url.clone()).form(form),
            None => self.client.get(url.clone()),
        };
        if let Some(value) = authorization {
            let unfit = |_| NoAnswer::Failed("the bank gave a value that no authorization header can hold".into());
            builder = builder.header(AUTHORIZATION, HeaderValue::try_from(value).map_err(unfit)?);
        }
        let result = self.exchange(builder.header(ACCEPT, "application/json"), url, MOST_BYTES).await;
        self.note_signs(url, &result);
        let page = result?.to_page(url);
        let json = serde_json::from_str(&page.body).ok().filter(Value::is_object).unwrap_or_default();
        for token in TOKEN_FIELDS.iter().filter_map(|field| json[field].as_str()) {
            self.secrets.add(token);
            self.note_issued();
        }
        Ok(Answer::new(page, json, &self.secrets))
    }

    fn timed_out(&self, url: &Url) -> NoAnswer {
        *self.traffic.lock().hangs.entry(net::shown(url)).or_default() += 1;
        let (url, seconds) = (self.secrets.url(url), self.timeout.as_secs_f64());
        NoAnswer::Failed(format!("{url} gave no whole answer in {seconds} s"))
    }

    fn failure(&self, url: &Url, error: &reqwest::Error) -> NoAnswer {
        if error.is_timeout() {
            return self.timed_out(url);
        }
        let (url, cause) = (self.secrets.url(url), self.secrets.hide(&net::cause(error)));
        NoAnswer::Failed(if cause == net::OLD_TLS {
            format!("{url} {}", cause.trim_start_matches("it "))
        } else if error.is_connect() {
            format!("{url} could not be reached: {cause}")
        } else {
            format!("{url} broke off its answer: {cause}")
        })
    }
}

/// Whether a proxy gives this status when the server behind it is gone. The range from 520 is Cloudflare's.
fn is_from_gateway(status: StatusCode) -> bool {
    matches!(status.as_u16(), 502..=504 | 520..=530)
}

fn is_in_the_clear(url: &Url) -> bool {
    url.scheme() == "http" && !net::is_local(url)
}

impl NoAnswer {
    /// For a request that had to be answered.
    pub fn breach(self) -> Finding {
        match self {
            Self::Withheld(why) => Finding::inconclusive(why),
            Self::Failed(why) => Finding::fail(why).after("No whole answer."),
        }
    }

    /// For a request that had to be refused. Silence does not show that it was.
    pub fn doubt(self) -> Finding {
        let (Self::Withheld(why) | Self::Failed(why)) = self;
        Finding::inconclusive(why)
    }
}
