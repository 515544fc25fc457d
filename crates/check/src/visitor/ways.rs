//! How the mock and the app are reached, and what the flags say about the app's pages.

use std::{collections::HashSet, time::Duration};

use mockidp_browser::{
    Cookie, Failure, Noted, Page, Request, Route, SameSite, Secrets, fetch,
    net::{self, Trust},
};
use parking_lot::Mutex;
use reqwest::{
    Client,
    header::{COOKIE, HeaderMap},
};
use url::{Position, Url};

use super::{Choice, Sites, moves::Stretch, sites::Site};
use crate::{Access, settings::Options};

/// What the walks of all tabs share.
pub struct Ways {
    pub sites: Sites,
    pub clicks: Vec<String>,
    pub then_clicks: Vec<String>,
    /// The texts and names of those flags and of `--fill` that some page of the run has had, and where.
    pub used: Mutex<HashSet<(String, Stretch)>>,
    pub signed_in_text: Option<String>,
    pub runs_scripts: bool,
    pub secrets: Secrets,
    app_headers: HeaderMap,
    to_mock: Client,
    to_app: Client,
    /// An app on this machine often has a certificate that it signed itself.
    to_local_app: Client,
}

impl Ways {
    pub fn new(options: &Options, access: &Access, sites: Sites, mock_root: Option<String>) -> Result<Self, String> {
        let mock_roots: Vec<_> = access.trusted_pem.iter().cloned().chain(mock_root).collect();
        Ok(Self {
            to_mock: net::client(Trust::SystemAnd(&mock_roots))?,
            to_app: net::client(Trust::SystemAnd(&access.trusted_pem))?,
            to_local_app: net::client(Trust::Anyone)?,
            sites,
            clicks: options.clicks.clone(),
            then_clicks: options.then_clicks.clone(),
            used: Mutex::default(),
            signed_in_text: options.signed_in_text.clone(),
            runs_scripts: options.browser,
            secrets: options.secrets.clone(),
            app_headers: options.headers.clone(),
        })
    }

    /// Only the app gets the headers of `--header`.
    pub fn route_to(&self, site: Site, url: &Url) -> Route {
        let client = if net::is_local(url) { &self.to_local_app } else { &self.to_app };
        let headers = if site == Site::App { self.app_headers.clone() } else { HeaderMap::new() };
        match site {
            Site::App | Site::Allowed => Route { client: client.clone(), headers, via: None, noted: Noted::Cookies },
            Site::Mock => self.route_to_mock(url),
        }
    }

    /// A request for one of the mock's configured names goes to its real address, and says there which name it had
    /// (RFC 7239).
    fn route_to_mock(&self, url: &Url) -> Route {
        let via = self.sites.address_behind(url);
        let forwarded = format!("host=\"{}\";proto={}", &url[Position::BeforeHost..Position::AfterPort], url.scheme());
        let headers = net::headers(via.as_ref().map(|_| ("forwarded", forwarded.as_str())));
        // The mock's certificate may be for the configured name alone.
        let client = if via.as_ref().is_some_and(net::is_local) { &self.to_local_app } else { &self.to_mock };
        Route { client: client.clone(), headers, via, noted: Noted::Address }
    }

    /// Makes a request to the mock on the tab's behalf, with no cookies, so that the mock remembers no session.
    pub async fn ask_mock(&self, request: &Request, choice: &Choice, timeout: Duration) -> Result<Page, Failure> {
        let Route { client, headers, via, .. } = self.route_to_mock(&request.url);
        let address = via.unwrap_or_else(|| request.url.clone());
        let builder = match &request.form {
            Some(form) => client.post(address).form(form),
            None => client.get(address),
        };
        // Not asking for HTML keeps the sign-in page away, and leaves the console's launches to real browsers.
        fetch(builder.headers(headers).headers(choice.headers()), &request.url, timeout).await
    }

    /// Returns the cookies of `--header`, once for each URL that the user gave.
    pub fn cookies_of_header(&self) -> Vec<Cookie> {
        let lines: Vec<_> = self.app_headers.get_all(COOKIE).iter().map(net::header_text).collect();
        let mut cookies = Vec::new();
        for (name, value) in lines.iter().flat_map(|line| line.split(';')).filter_map(|pair| pair.split_once('=')) {
            for url in &self.sites.hosts.given {
                let secure = url.scheme() == "https" || net::is_local(url);
                cookies.push(Cookie {
                    name: name.trim().into(),
                    value: value.trim().into(),
                    domain: url.host_str().unwrap_or_default().into(),
                    path: "/".into(),
                    secure,
                    same_site: secure.then_some(SameSite::None),
                    ..Cookie::default()
                });
            }
        }
        cookies
    }
}
