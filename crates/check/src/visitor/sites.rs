//! Which URLs are the mock's, which are the app's, and which must not be contacted.

use mockidp_api::Info;
use mockidp_browser::Hosts;
use url::Url;

use super::{Failure, Request};
use crate::{
    net::{self, Aliases},
    settings::Permit,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Site {
    Mock,
    App,
}

pub struct Sites {
    /// Where the providers answer.
    mock: Vec<Url>,
    console: Url,
    /// The app's URLs that the user gave, the hosts of `--allow-host`, and the institutions' domains, which lead to the mock.
    pub hosts: Hosts,
    permit: Option<Permit>,
}

impl Sites {
    /// `entry` is the provider's authorize or launch URL.
    pub fn new(console: &Url, info: &Info, entry: &str, given: Vec<Url>, permit: Option<Permit>) -> Self {
        let mock: Vec<_> = [&info.url, &info.saml.launch_url, entry].iter().flat_map(|url| Url::parse(url)).collect();
        let names = info.institutions.iter().filter_map(|each| Some(each.domain.as_ref()?.to_lowercase())).collect();
        let aliases = Aliases { names, host: console.host_str().unwrap_or_default().to_owned() };
        let mut on_one_port = Vec::new();
        for url in &mock {
            let mut names: Vec<_> = [url, console].into_iter().filter_map(Url::host_str).collect();
            if net::is_local(console) {
                names.extend(["*.localhost", "localhost", "127.0.0.1", "[::1]"]);
            }
            let port = url.port_or_known_default().unwrap_or_default();
            on_one_port.extend(names.into_iter().map(|name| (name.to_owned(), port)));
        }
        let hosts = Hosts { given, allowed: Vec::new(), on_one_port, aliases };
        Self { mock, console: console.clone(), hosts, permit }
    }

    pub fn allowing(mut self, hosts: &[String]) -> Self {
        self.hosts.allowed = hosts.to_vec();
        self
    }

    /// As [`Self::admit`], for what a page loads. `None` is a host of `--allow-host`.
    pub(super) fn admit_resource(&self, request: &Request) -> Result<Option<Site>, Failure> {
        if self.site_of(request).is_ok() {
            return self.admit(request).map(Some);
        }
        let host = request.url.host_str().unwrap_or_default();
        if !self.hosts.allows(host) {
            return Err(Failure::Forbidden(format!("If the page needs it, give --allow-host {host}")));
        }
        if let Some(permit) = &self.permit {
            permit(&request.url).map_err(Failure::Forbidden)?;
        }
        Ok(None)
    }

    /// Says whose the request's URL is, or why it may not be contacted.
    pub fn admit(&self, request: &Request) -> Result<Site, Failure> {
        let site = self.site_of(request).map_err(Failure::Forbidden)?;
        if let (Site::App, Some(permit)) = (site, &self.permit) {
            permit(&request.url).map_err(Failure::Forbidden)?;
        }
        Ok(site)
    }

    pub fn admit_probe(&self, request: &Request) -> Result<(), Failure> {
        match self.admit(request)? {
            Site::App => Ok(()),
            Site::Mock => Err(Failure::Forbidden("It is the mock's, and --probe-url must be a page of the app".into())),
        }
    }

    /// The error says why the URL is neither the mock's nor the app's, and what to change.
    fn site_of(&self, request: &Request) -> Result<Site, String> {
        let url = &request.url;
        if self.is_mock(url) {
            return Ok(Site::Mock);
        }
        if self.hosts.given.iter().any(|given| given.origin() == url.origin()) {
            return Ok(Site::App);
        }
        let mock = self.mock.last().map(|mock| mock.origin().ascii_serialization()).unwrap_or_default();
        if request.has("SAMLRequest") || (request.has("client_id") && request.has("response_type")) {
            return Err(format!("That is another identity provider. Point the app at the mock, {mock}"));
        }
        if matches!(url.scheme(), "http" | "https") && self.hosts.given.iter().any(|given| given.host() == url.host()) {
            return Ok(Site::App);
        }
        Err(if net::is_local(url) && self.hosts.given.iter().any(net::is_local) {
            "Cookies are kept by host name, so give --login-url and --probe-url the name that the app itself uses"
                .into()
        } else {
            format!("A check contacts only the mock, {mock}, and the hosts of --login-url and --probe-url")
        })
    }

    fn is_mock(&self, url: &Url) -> bool {
        let is_other_name = url.host() == self.console.host()
            || (net::is_local(url) && net::is_local(&self.console) && !is_unusual_loopback(url))
            || self.hosts.aliases.names.iter().any(|name| Some(name.as_str()) == url.host_str());
        // An app on a default port may share it with a mock behind the same proxy.
        let on_port = |mock: &Url| url.port().is_some() && (mock.scheme(), mock.port()) == (url.scheme(), url.port());
        self.mock.iter().any(|mock| mock.origin() == url.origin() || (is_other_name && on_port(mock)))
    }
}

/// Another server can listen at 127.0.0.2 on the mock's own port.
fn is_unusual_loopback(url: &Url) -> bool {
    matches!(url.host(), Some(url::Host::Ipv4(address)) if address != std::net::Ipv4Addr::LOCALHOST)
}
