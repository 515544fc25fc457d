//! Which URLs are the mock's, which are the app's, and which must not be contacted.

use mockidp_api::Info;
use url::Url;

use crate::{
    net::{self, Aliases},
    settings::Options,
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
    given: Vec<Url>,
}

impl Sites {
    /// `entry` is the provider's authorize or launch URL. `acs_url` stands for the app only where no probe URL does.
    pub fn new(options: &Options, info: &Info, entry: &str, acs_url: Option<&str>) -> Self {
        let probe_or_acs = options.probe_url.clone().or_else(|| Url::parse(acs_url?).ok());
        let mock: Vec<_> = [&info.url, &info.saml.launch_url, entry].iter().flat_map(|url| Url::parse(url)).collect();
        let names = info.institutions.iter().filter_map(|each| Some(each.domain.as_ref()?.to_lowercase())).collect();
        Self {
            mock,
            console: options.server.clone(),
            domains: Aliases { names, host: options.server.host_str().unwrap_or_default().to_owned() },
            given: options.login_url.iter().chain(&probe_or_acs).cloned().collect(),
        }
    }

    /// The error says why the URL is neither, and what to change.
    pub fn of(&self, url: &Url, form: &[(String, String)]) -> Result<Site, String> {
        if self.is_mock(url) {
            return Ok(Site::Mock);
        }
        if self.given.iter().any(|given| given.origin() == url.origin()) {
            return Ok(Site::App);
        }
        let has = |name: &str| url.query_pairs().any(|(key, _)| key == name) || form.iter().any(|(key, _)| key == name);
        let mock = self.mock.last().map(|mock| mock.origin().ascii_serialization()).unwrap_or_default();
        if has("SAMLRequest") || (has("client_id") && has("response_type")) {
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
