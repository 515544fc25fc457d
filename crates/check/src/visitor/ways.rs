//! How the mock and the app are reached, and what the flags say about the app's pages.

use std::time::Duration;

use mockidp_browser::{
    Cookie, Failure, Noted, Page, Request, Route, SameSite, fetch,
    net::{self, Aliases, Trust},
};
use reqwest::{
    Client,
    header::{COOKIE, HeaderMap},
};
use url::Url;

use super::{Choice, Sites, sites::Site};
use crate::{Access, settings::Options};

/// What the walks of all tabs share.
pub struct Ways {
    pub sites: Sites,
    pub clicks: Vec<String>,
    pub signed_in_text: Option<String>,
    pub runs_scripts: bool,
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
            to_mock: net::client(Trust::SystemAnd(&mock_roots), sites.hosts.aliases.clone())?,
            to_app: net::client(Trust::SystemAnd(&access.trusted_pem), Aliases::default())?,
            to_local_app: net::client(Trust::Anyone, Aliases::default())?,
            sites,
            clicks: options.clicks.clone(),
            signed_in_text: options.signed_in_text.clone(),
            runs_scripts: options.browser,
            app_headers: options.headers.clone(),
        })
    }

    /// Only the app gets the headers of `--header`. A site of `None` is a host of `--allow-host`.
    pub fn route_to(&self, site: Option<Site>, url: &Url) -> Route {
        let to_app = if net::is_local(url) { &self.to_local_app } else { &self.to_app };
        let (client, headers, noted) = match site {
            Some(Site::App) => (to_app, self.app_headers.clone(), Noted::Cookies),
            Some(Site::Mock) => (&self.to_mock, HeaderMap::new(), Noted::Address),
            None => (to_app, HeaderMap::new(), Noted::Nothing),
        };
        Route { client: client.clone(), headers, noted }
    }

    /// Makes a request to the mock on the tab's behalf, with no cookies, so that the mock remembers no session.
    pub async fn ask_mock(&self, request: &Request, choice: &Choice, timeout: Duration) -> Result<Page, Failure> {
        let builder = match &request.form {
            Some(form) => self.to_mock.post(request.url.clone()).form(form),
            None => self.to_mock.get(request.url.clone()),
        };
        // Not asking for HTML keeps the sign-in page away, and leaves the console's launches to real browsers.
        fetch(builder.headers(choice.headers()), &request.url, timeout).await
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
