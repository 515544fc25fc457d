//! Which URLs are the mock's, which are the app's, and which must not be contacted.

use mockidp_api::Info;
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
    /// The institutions' domains, which lead to the mock whatever DNS says.
    pub domains: Aliases,
    /// The app's URLs that the user gave.
    pub(super) given: Vec<Url>,
    /// The hosts of `--allow-host`, from which the app's pages may load things.
    allowed: Vec<String>,
    permit: Option<Permit>,
}

impl Sites {
    /// `entry` is the provider's authorize or launch URL.
    pub fn new(console: &Url, info: &Info, entry: &str, given: Vec<Url>, permit: Option<Permit>) -> Self {
        let mock: Vec<_> = [&info.url, &info.saml.launch_url, entry].iter().flat_map(|url| Url::parse(url)).collect();
        let names = info.institutions.iter().filter_map(|each| Some(each.domain.as_ref()?.to_lowercase())).collect();
        let domains = Aliases { names, host: console.host_str().unwrap_or_default().to_owned() };
        Self { mock, console: console.clone(), domains, given, allowed: Vec::new(), permit }
    }

    pub fn allowing(self, hosts: &[String]) -> Self {
        Self { allowed: hosts.to_vec(), ..self }
    }

    /// Returns the same rule in the form of Chromium's `--host-resolver-rules`, by which no other name resolves. That
    /// stops what a tab cannot intercept: sockets, shared workers, and the browser's own requests.
    pub(super) fn resolver_rules(&self) -> String {
        let mut rules: Vec<_> =
            self.domains.names.iter().map(|name| format!("MAP {name} {}", self.domains.host)).collect();
        for mock in &self.mock {
            let mut hosts: Vec<_> = [mock, &self.console].into_iter().filter_map(Url::host_str).collect();
            let port = mock.port_or_known_default().unwrap_or_default();
            if net::is_local(&self.console) {
                hosts.extend(["localhost", "127.0.0.1", "[::1]"]);
                rules.push(format!("MAP *.localhost:{port} localhost"));
            }
            rules.extend(hosts.iter().map(|host| format!("MAP {host}:{port} {host}")));
        }
        rules.push("MAP * ~NOTFOUND".into());
        let hosts = self.given.iter().filter_map(Url::host_str).chain(self.allowed.iter().map(String::as_str));
        rules.extend(hosts.map(|host| format!("EXCLUDE {}", host.trim_matches(['[', ']']))));
        rules.join(", ")
    }

    /// As [`Self::admit`], for what a page loads. `None` is a host of `--allow-host`.
    pub(super) fn admit_resource(&self, request: &Request) -> Result<Option<Site>, Failure> {
        if self.site_of(request).is_ok() {
            return self.admit(request).map(Some);
        }
        let host = request.url.host_str().unwrap_or_default();
        let is_it = |own: &String| own.strip_prefix('*').map_or(own == host, |suffix| host.ends_with(suffix));
        if !self.allowed.iter().any(is_it) {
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
        if self.given.iter().any(|given| given.origin() == url.origin()) {
            return Ok(Site::App);
        }
        let mock = self.mock.last().map(|mock| mock.origin().ascii_serialization()).unwrap_or_default();
        if request.has("SAMLRequest") || (request.has("client_id") && request.has("response_type")) {
            return Err(format!("That is another identity provider. Point the app at the mock, {mock}"));
        }
        if matches!(url.scheme(), "http" | "https") && self.given.iter().any(|given| given.host() == url.host()) {
            return Ok(Site::App);
        }
        Err(if net::is_local(url) && self.given.iter().any(net::is_local) {
            "Cookies are kept by host name, so give --login-url and --probe-url the name that the app itself uses"
                .into()
        } else {
            format!("A check contacts only the mock, {mock}, and the hosts of --login-url and --probe-url")
        })
    }

    fn is_mock(&self, url: &Url) -> bool {
        let is_other_name = url.host() == self.console.host()
            || (net::is_local(url) && net::is_local(&self.console) && !is_unusual_loopback(url))
            || self.domains.names.iter().any(|name| Some(name.as_str()) == url.host_str());
        // An app on a default port may share it with a mock behind the same proxy.
        let on_port = |mock: &Url| url.port().is_some() && (mock.scheme(), mock.port()) == (url.scheme(), url.port());
        self.mock.iter().any(|mock| mock.origin() == url.origin() || (is_other_name && on_port(mock)))
    }
}

/// Another server can listen at 127.0.0.2 on the mock's own port.
fn is_unusual_loopback(url: &Url) -> bool {
    matches!(url.host(), Some(url::Host::Ipv4(address)) if address != std::net::Ipv4Addr::LOCALHOST)
}
