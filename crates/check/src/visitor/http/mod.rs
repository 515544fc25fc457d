//! The built-in visitor: a browser that runs no scripts. It knows cookies, redirects, links and forms.

mod tab;

use std::time::Duration;

use futures_util::{FutureExt, future::BoxFuture};
use reqwest::{
    Client,
    header::{HeaderMap, HeaderValue},
};
use url::Url;

use self::tab::HttpTab;
use super::{Choice, Failure, Opening, Page, Request, Sites, Tab, Visitor, fetch};
use crate::{
    Access, Stopped,
    net::{self, Trust},
    settings::Options,
};

/// What all tabs share. It holds no cookies.
pub struct HttpVisitor {
    pub(super) sites: Sites,
    to_mock: Client,
    to_app: Client,
    /// An app on this machine often has a certificate that it signed itself.
    to_local_app: Client,
    pub(super) app_headers: HeaderMap,
    pub(super) clicks: Vec<String>,
}

impl Visitor for HttpVisitor {
    fn new_tab(&self, opening: Opening) -> BoxFuture<'_, Result<Box<dyn Tab + '_>, Stopped>> {
        async move { Ok(Box::new(HttpTab::new(self, opening)) as Box<dyn Tab>) }.boxed()
    }
}

impl HttpVisitor {
    /// `mock_root` is trusted for the mock alone.
    pub fn new(options: &Options, access: &Access, sites: Sites, mock_root: Option<String>) -> Result<Self, Stopped> {
        let mock_roots: Vec<_> = access.trusted_pem.iter().cloned().chain(mock_root).collect();
        Ok(Self {
            to_mock: net::client(Trust::SystemAnd(&mock_roots), sites.domains.clone()).map_err(Stopped)?,
            to_app: net::client(Trust::SystemAnd(&access.trusted_pem), net::Aliases::default()).map_err(Stopped)?,
            to_local_app: net::client(Trust::Anyone, net::Aliases::default()).map_err(Stopped)?,
            sites,
            app_headers: options.headers.clone(),
            clicks: options.clicks.clone(),
        })
    }

    pub(super) async fn ask_mock(
        &self,
        request: &Request,
        choice: &Choice,
        timeout: Duration,
    ) -> Result<Page, Failure> {
        let mut headers = HeaderMap::new();
        for (name, value) in choice.headers() {
            if let Ok(value) = HeaderValue::try_from(value) {
                headers.insert(name, value);
            }
        }
        // Not asking for HTML keeps the sign-in page away, and leaves the console's launches to real browsers.
        send(&self.to_mock, request, headers, timeout).await
    }

    /// Fails unless the URL's host has a certificate that this visitor would take.
    pub(super) async fn check_certificate(&self, url: &Url, is_mock: bool, timeout: Duration) -> Result<(), Failure> {
        let client = if is_mock { &self.to_mock } else { &self.to_app };
        let answer = client.head(url.origin().ascii_serialization()).timeout(timeout).send().await;
        answer.map(drop).map_err(|error| Failure::Unreachable(net::cause(&error)))
    }

    async fn ask_app(&self, request: &Request, headers: HeaderMap, timeout: Duration) -> Result<Page, Failure> {
        let client = if net::is_local(&request.url) { &self.to_local_app } else { &self.to_app };
        send(client, request, headers, timeout).await
    }
}

async fn send(client: &Client, request: &Request, headers: HeaderMap, timeout: Duration) -> Result<Page, Failure> {
    let builder = match &request.form {
        Some(form) => client.post(request.url.clone()).form(form),
        None => client.get(request.url.clone()),
    };
    fetch(builder.headers(headers), &request.url, timeout).await
}
