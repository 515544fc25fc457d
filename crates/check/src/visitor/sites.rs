//! Which URLs are the mock's, which are the app's, and which must not be contacted.

use mockidp_api::Info;
use mockidp_browser::Hosts;
use url::Url;

use super::{Failure, Request};
use crate::{net, settings::Permit};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Site {
    Mock,
    /// The host of one of the URLs that the user gave.
    App,
    /// A host of `--allow-host`. Its pages count as the app's, but it gets no header of `--header`.
    Allowed,
}

pub struct Sites {
    /// Where the providers answer. The first URL is their base for browsers.
    mock: Vec<Url>,
    console: Url,
    /// The institutions' domains and the providers' hosts. They lead to the mock, and are never looked up.
    names_of_mock: Vec<String>,
    /// The app's URLs that the user gave, and the hosts of `--allow-host`.
    pub hosts: Hosts,
    permit: Option<Permit>,
}

impl Sites {
    /// `entry` is the provider's authorize or launch URL.
    pub fn new(console: &Url, info: &Info, entry: &str, given: Vec<Url>, permit: Option<Permit>) -> Self {
        let for_browsers = info.saml.launch_url.trim_end_matches("/saml/launch");
        let mock: Vec<_> = [for_browsers, &info.url, entry].iter().flat_map(|url| Url::parse(url)).collect();
        let domains = info.institutions.iter().flat_map(|each| &each.domain);
        let names = domains.chain(info.providers.values().flat_map(|provider| &provider.hosts));
        let names_of_mock = names.map(|name| name.to_lowercase()).collect();
        let mut on_one_port = Vec::new();
        for url in &mock {
            let mut names: Vec<_> = [url, console].into_iter().filter_map(Url::host_str).collect();
            if net::is_local(console) {
                names.extend(["*.localhost", "localhost", "127.0.0.1", "[::1]"]);
            }
            let port = url.port_or_known_default().unwrap_or_default();
            on_one_port.extend(names.into_iter().map(|name| (name.to_owned(), port)));
        }
        let hosts = Hosts { given, allowed: Vec::new(), on_one_port };
        Self { mock, names_of_mock, console: console.clone(), hosts, permit }
    }

    pub fn allowing(mut self, hosts: &[String]) -> Self {
        self.hosts.allowed = hosts.to_vec();
        self
    }

    /// Says whose the request's URL is, or why it may not be contacted.
    pub fn admit(&self, request: &Request) -> Result<Site, Failure> {
        let site = self.site_of(request).ok_or_else(|| Failure::Forbidden(self.why_not(request)))?;
        if let Some(permit) = self.permit.as_ref().filter(|_| site != Site::Mock) {
            permit(&request.url).map_err(Failure::Forbidden)?;
        }
        Ok(site)
    }

    /// As [`Self::admit`], for what a page loads.
    pub(super) fn admit_resource(&self, request: &Request) -> Result<Site, Failure> {
        let host = request.url.host_str().unwrap_or_default();
        match self.site_of(request) {
            Some(_) => self.admit(request),
            None => Err(Failure::Forbidden(format!("If the page needs it, give --allow-host {host}"))),
        }
    }

    pub fn admit_probe(&self, request: &Request) -> Result<(), Failure> {
        match self.admit(request)? {
            Site::App | Site::Allowed => Ok(()),
            Site::Mock => Err(Failure::Forbidden("It is the mock's, and --probe-url must be a page of the app".into())),
        }
    }

    /// Returns where the mock really answers a URL that has one of its configured names, whatever its scheme and port.
    pub(super) fn address_behind(&self, url: &Url) -> Option<Url> {
        let mut address = self.mock.first().filter(|_| self.has_name_of_mock(url))?.clone();
        let prefix = if address.origin() == url.origin() { "" } else { address.path().trim_end_matches('/') };
        address.set_path(&format!("{prefix}{}", url.path()));
        address.set_query(url.query());
        if self.has_name_of_mock(&address) {
            address.set_host(self.console.host_str()).ok()?;
        }
        Some(address)
    }

    fn site_of(&self, request: &Request) -> Option<Site> {
        let url = &request.url;
        let is_given_host = self.hosts.given.iter().any(|given| given.host() == url.host());
        let is_allowed = self.hosts.allows(url.host_str()?);
        if !matches!(url.scheme(), "http" | "https") {
            None
        } else if self.is_at_port_of_mock(url) {
            Some(Site::Mock)
        } else if self.hosts.given.iter().any(|given| given.origin() == url.origin()) {
            Some(Site::App)
        } else if self.has_name_of_mock(url) && (begins_sign_in(request) || !(is_given_host || is_allowed)) {
            Some(Site::Mock)
        } else if is_given_host && !begins_sign_in(request) {
            Some(Site::App)
        } else {
            is_allowed.then_some(Site::Allowed)
        }
    }

    /// Says why the URL is neither the mock's nor the app's, and what to change.
    fn why_not(&self, request: &Request) -> String {
        let mock = self.mock.last().map(|mock| mock.origin().ascii_serialization()).unwrap_or_default();
        let Some(host) = request.url.host_str().filter(|_| request.url.scheme().starts_with("http")) else {
            return "It is no web address".into();
        };
        let cause = if begins_sign_in(request) {
            format!(
                "That is another identity provider. Point the app at the mock, {mock}, or make {host} a `domain` in the config and give --proxy"
            )
        } else if net::is_local(&request.url) && self.hosts.given.iter().any(net::is_local) {
            "Cookies are kept by host name, so give --login-url and --probe-url the name that the app itself uses"
                .into()
        } else {
            format!("A check contacts only the mock, {mock}, and the hosts of --login-url and --probe-url")
        };
        format!("{cause}. If that host is a part of the app, give --allow-host {host}")
    }

    fn has_name_of_mock(&self, url: &Url) -> bool {
        self.names_of_mock.iter().any(|name| Some(name.as_str()) == url.host_str())
    }

    fn is_at_port_of_mock(&self, url: &Url) -> bool {
        let is_other_name = url.host() == self.console.host()
            || (net::is_local(url) && net::is_local(&self.console) && !is_unusual_loopback(url))
            || self.has_name_of_mock(url);
        // An app on a default port may share it with a mock behind the same proxy.
        let on_port = |mock: &Url| url.port().is_some() && (mock.scheme(), mock.port()) == (url.scheme(), url.port());
        self.mock.iter().any(|mock| mock.origin() == url.origin() || (is_other_name && on_port(mock)))
    }
}

/// Whether the request asks a provider to sign someone in.
pub fn begins_sign_in(request: &Request) -> bool {
    request.has("SAMLRequest") || (request.has("client_id") && request.has("response_type"))
}

/// Another server can listen at 127.0.0.2 on the mock's own port.
fn is_unusual_loopback(url: &Url) -> bool {
    matches!(url.host(), Some(url::Host::Ipv4(address)) if address != std::net::Ipv4Addr::LOCALHOST)
}
