//! Plays a browser that runs no scripts: cookies, redirects and forms that post themselves.

mod cookies;
mod html;
mod page;
mod sites;
mod tab;

use std::time::Duration;

use reqwest::{
    Client, Response,
    header::{ACCEPT, CONTENT_TYPE, COOKIE, HeaderMap, HeaderValue, LOCATION, ORIGIN, SET_COOKIE},
};

use self::{cookies::Jar, page::Request, sites::Site};
pub use self::{
    html::Document,
    page::Page,
    sites::Sites,
    tab::{Choice, Ending, Tab},
};
use crate::{
    Access, Stopped, net,
    settings::{Options, Permit},
};

const PAGE_BYTES: usize = 8 << 20;

/// What all tabs share. It holds no cookies.
pub struct Browser {
    sites: Sites,
    to_mock: Client,
    to_app: Client,
    app_headers: HeaderMap,
    permit: Option<Permit>,
}

/// Why a request got no page.
pub enum Failure {
    /// It was not sent. The text says why.
    Forbidden(String),
    /// No connection was made, so it never arrived.
    Unreachable(String),
    TimedOut(Duration),
    Dropped(String),
}

impl Browser {
    /// `mock_root` is trusted for the mock alone.
    pub fn new(options: &Options, access: &Access, sites: Sites, mock_root: Option<String>) -> Result<Self, Stopped> {
        let mock_roots: Vec<_> = access.trusted_pem.iter().cloned().chain(mock_root).collect();
        Ok(Self {
            to_mock: net::client(&mock_roots, sites.domains.clone())?,
            to_app: net::client(&access.trusted_pem, net::Aliases::default())?,
            sites,
            app_headers: options.headers.clone(),
            permit: access.permit.clone(),
        })
    }

    fn site_of(&self, request: &Request) -> Result<Site, Failure> {
        let site = self.sites.of(&request.url, request.fields()).map_err(Failure::Forbidden)?;
        match (site, &self.permit) {
            (Site::App, Some(permit)) => permit(&request.url).map(|()| site).map_err(Failure::Forbidden),
            _ => Ok(site),
        }
    }

    /// Returns the page, and the id of the flow that it belongs to.
    async fn ask_mock(&self, request: &Request, choice: &Choice) -> Result<(Page, Option<String>), Failure> {
        let mut headers = HeaderMap::new();
        for (name, value) in [("x-mockidp-scenario", Some(&choice.scenario)), ("x-mockidp-user", choice.user.as_ref())]
        {
            if let Some(value) = value.and_then(|value| HeaderValue::try_from(value).ok()) {
                headers.insert(name, value);
            }
        }
        // Not asking for HTML keeps the sign-in page away, and leaves the console's launches to real browsers.
        let response = send(&self.to_mock, request, headers, choice.timeout).await?;
        let flow = response.headers().get("x-mockidp-flow").and_then(|id| id.to_str().ok()).map(str::to_owned);
        Ok((read(request, response, choice.timeout).await?, flow))
    }

    async fn ask_app(&self, request: &Request, jar: &mut Jar, timeout: Duration) -> Result<Page, Failure> {
        let mut headers = self.app_headers.clone();
        headers.entry(ACCEPT).or_insert(HeaderValue::from_static("text/html,application/xhtml+xml,*/*;q=0.8"));
        let mut cookies = jar.pairs_for(&request.url);
        cookies.extend(headers.get_all(COOKIE).iter().map(lossy));
        if let Some(cookies) = HeaderValue::try_from(cookies.join("; ")).ok().filter(|line| !line.is_empty()) {
            headers.insert(COOKIE, cookies);
        }
        if let Some(origin) = request.origin.as_ref().and_then(|origin| HeaderValue::try_from(origin).ok()) {
            headers.entry(ORIGIN).or_insert(origin);
        }
        let response = send(&self.to_app, request, headers, timeout).await?;
        for line in response.headers().get_all(SET_COOKIE) {
            jar.keep(&lossy(line), &request.url);
        }
        read(request, response, timeout).await
    }
}

impl Failure {
    pub fn summary(&self, url: &url::Url) -> String {
        let url = net::shown(url);
        match self {
            Self::Forbidden(why) => {
                format!("the way led to {url}, which was not contacted. {}", why.trim_end_matches('.'))
            }
            Self::Unreachable(cause) => format!("{url} could not be reached: {cause}"),
            Self::TimedOut(waited) => format!("{url} gave no answer in {} s", waited.as_secs_f64()),
            Self::Dropped(cause) => format!("{url} broke off its answer: {cause}"),
        }
    }

    fn of(error: &reqwest::Error, timeout: Duration) -> Self {
        if error.is_connect() || error.is_builder() {
            Self::Unreachable(net::cause(error))
        } else if error.is_timeout() {
            Self::TimedOut(timeout)
        } else {
            Self::Dropped(net::cause(error))
        }
    }
}

async fn send(client: &Client, request: &Request, headers: HeaderMap, timeout: Duration) -> Result<Response, Failure> {
    let builder = match &request.form {
        Some(form) => client.post(request.url.clone()).form(form),
        None => client.get(request.url.clone()),
    };
    builder.headers(headers).timeout(timeout).send().await.map_err(|error| Failure::of(&error, timeout))
}

async fn read(request: &Request, mut response: Response, timeout: Duration) -> Result<Page, Failure> {
    let mut bytes = Vec::new();
    while bytes.len() < PAGE_BYTES
        && let Some(chunk) = response.chunk().await.map_err(|error| Failure::of(&error, timeout))?
    {
        bytes.extend_from_slice(&chunk);
    }
    let (status, headers, body) = (response.status(), response.headers(), String::from_utf8_lossy(&bytes).into_owned());
    let location = headers.get(LOCATION).filter(|_| status.is_redirection());
    let document = if headers.get(CONTENT_TYPE).is_none_or(|kind| lossy(kind).to_lowercase().contains("html")) {
        Document::parse(&body)
    } else {
        Document { text: body.split_whitespace().collect::<Vec<_>>().join(" "), ..Document::default() }
    };
    let location = location.and_then(|to| request.url.join(&lossy(to)).ok());
    Ok(Page { url: request.url.clone(), status, location, body, document })
}

fn lossy(value: &HeaderValue) -> String {
    String::from_utf8_lossy(value.as_bytes()).into_owned()
}
