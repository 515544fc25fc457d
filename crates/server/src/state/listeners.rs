//! Where the server listens, and the base URLs to advertise that follow from that.

use std::{net::IpAddr, sync::OnceLock};

use indexmap::IndexSet;
use mockidp_core::{Addresses, HostRole, Request};
use parking_lot::Mutex;

use crate::config::{ServerSettings, parse_base_url};

const REMEMBERED_HOSTS: usize = 100;
const PROXY_HEADERS: [&str; 5] = ["forwarded", "x-forwarded-for", "x-forwarded-proto", "x-real-ip", "via"];

/// Whether a connection is under TLS.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scheme {
    Http,
    Https,
}

impl Scheme {
    fn name(self) -> &'static str {
        match self {
            Self::Http => "http",
            Self::Https => "https",
        }
    }
}

#[derive(Clone, Copy)]
pub struct Ports {
    pub providers: u16,
    pub console: u16,
}

/// The address, ports and scheme of the two listeners. A reload changes none of them.
pub struct Listeners {
    /// The settings at the start. The ports, the state folder and TLS follow these, whatever is reloaded.
    pub started_with: ServerSettings,
    bound: OnceLock<Ports>,
    /// The hosts that the console's port last gave out as the providers', because it was asked under them.
    given_out: Mutex<IndexSet<String>>,
}

impl Listeners {
    pub fn new(started_with: ServerSettings) -> Self {
        Self { started_with, bound: OnceLock::new(), given_out: Mutex::default() }
    }

    /// Notes the ports that were bound, which differ from the settings where those say 0.
    pub fn set_bound(&self, ports: Ports) {
        let _ = self.bound.set(ports);
    }

    /// Returns the bound ports, or the configured ones if the mock is not listening.
    pub fn ports(&self) -> Ports {
        match self.bound.get() {
            Some(ports) => *ports,
            None => Ports { providers: self.started_with.port(), console: self.started_with.console_port() },
        }
    }

    pub fn scheme(&self) -> Scheme {
        if self.started_with.uses_tls() { Scheme::Https } else { Scheme::Http }
    }

    /// Returns the URLs at which this machine reaches the providers and the console.
    pub fn local_urls(&self) -> (String, String) {
        let (ports, host) = (self.ports(), self.started_with.local_host());
        (base_url(self.scheme(), &host, ports.providers), base_url(self.scheme(), &host, ports.console))
    }

    /// Returns the addresses to advertise when there is no request to go by.
    pub fn local_addresses(&self, settings: &ServerSettings) -> Addresses {
        let (providers, console) = self.local_urls();
        combine(settings, providers, console)
    }

    /// Returns the addresses for a request to the providers' port. The console is taken to be on the browser's host.
    pub fn addresses_at_providers(&self, settings: &ServerSettings, request: &Request, scheme: Scheme) -> Addresses {
        let requested = requested(request, scheme).unwrap_or_else(|| self.local_urls().0);
        let browser_host = Addresses::host(settings.browser_url.as_ref().unwrap_or(&requested));
        let console = base_url(self.scheme(), browser_host, self.ports().console);
        let mut addresses = combine(settings, requested, console);
        addresses.requested_host = self.role_of(settings, Addresses::host(&addresses.requested));
        addresses.is_requested_inner = is_inner(&addresses, request);
        addresses
    }

    /// Returns the addresses for a request to the console's port. The providers are taken to be on the same host.
    pub fn addresses_at_console(&self, settings: &ServerSettings, request: &Request, scheme: Scheme) -> Addresses {
        let console = requested(request, scheme).unwrap_or_else(|| self.local_urls().1);
        let providers = base_url(self.scheme(), Addresses::host(&console), self.ports().providers);
        let addresses = combine(settings, providers, console);
        self.note_given_out(&addresses.public);
        addresses
    }

    /// Returns the addresses for a call that may name its own `public_url`, as when a container's port is mapped.
    pub fn addresses_as_known_by(
        &self,
        settings: &ServerSettings,
        usual: &Addresses,
        public_url: Option<&str>,
    ) -> Result<Addresses, String> {
        let Some(written) = public_url else { return Ok(usual.clone()) };
        let public = parse_base_url(written).map_err(|cause| format!("public_url: {cause}"))?;
        self.note_given_out(&public);
        let browser = settings.browser_url.clone().unwrap_or_else(|| public.clone());
        Ok(Addresses { requested: public.clone(), public, browser, ..usual.clone() })
    }

    /// Forgets the hosts that the console's port has given out.
    pub fn forget_hosts(&self) {
        self.given_out.lock().clear();
    }

    fn note_given_out(&self, base_url: &str) {
        let mut hosts = self.given_out.lock();
        hosts.insert(Addresses::host(base_url).to_ascii_lowercase());
        if hosts.len() > REMEMBERED_HOSTS {
            hosts.shift_remove_index(0);
        }
    }

    fn role_of(&self, settings: &ServerSettings, host: &str) -> HostRole {
        let is_host_of =
            |url: &Option<String>| url.as_ref().is_some_and(|url| Addresses::host(url).eq_ignore_ascii_case(host));
        if is_host_of(&settings.browser_url) {
            return HostRole::Advertised;
        }
        if is_host_of(&settings.public_url) {
            return if settings.browser_url.is_some() { HostRole::ForAppsOnly } else { HostRole::Advertised };
        }
        let is_local =
            host.eq_ignore_ascii_case("localhost") || host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok();
        if is_local || self.given_out.lock().contains(&host.to_ascii_lowercase()) {
            HostRole::Advertised
        } else {
            HostRole::Other
        }
    }
}

/// Whether a request that names no configured URL came through the proxy at one. Unless it is told otherwise, nginx sends
/// its upstream's name as the host, and no header of its own. A configured URL with a path shows that there is a proxy.
fn is_inner(addresses: &Addresses, request: &Request) -> bool {
    if addresses.requested == addresses.browser {
        return false;
    }
    // An institution's domain, or a provider's own host, is no upstream's name.
    let could_be_upstream =
        addresses.requested_host != HostRole::Other || !Addresses::host(&addresses.requested).contains('.');
    let has_proxy = !Addresses::path(&addresses.browser).is_empty()
        || PROXY_HEADERS.iter().any(|name| request.headers.contains_key(*name));
    could_be_upstream && has_proxy
}

fn base_url(scheme: Scheme, host: &str, port: u16) -> String {
    match (scheme, port) {
        (Scheme::Http, 80) | (Scheme::Https, 443) => format!("{}://{host}", scheme.name()),
        _ => format!("{}://{host}:{port}", scheme.name()),
    }
}

fn combine(settings: &ServerSettings, requested: String, console: String) -> Addresses {
    let public = settings.public_url.clone().unwrap_or_else(|| requested.clone());
    let browser = settings.browser_url.clone().unwrap_or_else(|| public.clone());
    // A proxy may strip a path or end TLS without saying so. A configured URL with the same host is therefore preferred.
    let authority = |url: &str| url.split('/').nth(2).map(str::to_ascii_lowercase);
    let configured = [&settings.browser_url, &settings.public_url]
        .into_iter()
        .flatten()
        .find(|url| authority(url) == authority(&requested));
    Addresses { requested: configured.cloned().unwrap_or(requested), public, browser, console, ..Addresses::default() }
}

/// Returns the base URL as the client wrote it: by `Forwarded` (RFC 7239), `X-Forwarded-*` or `Host`.
fn requested(request: &Request, scheme: Scheme) -> Option<String> {
    // Each proxy appends a value to these headers, so the first value is the client's.
    let first = |name: &str| request.header(name)?.split(',').next().map(str::trim);
    let forwarded = |name: &str| {
        let mut pairs = first("forwarded")?.split(';').filter_map(|pair| pair.split_once('='));
        pairs.find(|(key, _)| key.trim().eq_ignore_ascii_case(name)).map(|(_, value)| value.trim().trim_matches('"'))
    };
    let is_plain = |text: &str, more: &str| {
        !text.is_empty() && text.len() <= 260 && text.chars().all(|c| c.is_ascii_alphanumeric() || more.contains(c))
    };
    let hosts = [forwarded("host"), first("x-forwarded-host"), request.header("host")];
    let host = hosts.into_iter().flatten().find(|host| is_plain(host, "-._:[]"))?;
    let (scheme, default_port) =
        match forwarded("proto").or_else(|| first("x-forwarded-proto")).unwrap_or(scheme.name()) {
            proto if proto.eq_ignore_ascii_case("https") => (Scheme::Https, 443),
            _ => (Scheme::Http, 80),
        };
    let (name, port) = match host.rsplit_once(':').and_then(|(name, port)| Some((name, port.parse().ok()?))) {
        Some(both) => both,
        None => (host, first("x-forwarded-port").and_then(|port| port.parse().ok()).unwrap_or(default_port)),
    };
    let prefix = first("x-forwarded-prefix").filter(|prefix| prefix.starts_with('/') && is_plain(prefix, "/-._~"));
    Some(base_url(scheme, name, port) + prefix.unwrap_or("").trim_end_matches('/'))
}
