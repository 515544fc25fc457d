//! Works out the base URLs to advertise.

use std::net::IpAddr;

use mockidp_core::{Addresses, Request};

use crate::{Idp, Settings};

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

impl Idp {
    /// As seen from this machine, with no request to go by.
    pub fn addresses(&self) -> Addresses {
        let (url, console) = self.local_urls();
        combine(&self.world().settings, url, console)
    }

    /// The providers' and the console's, whatever `--public-url` says.
    pub fn local_urls(&self) -> (String, String) {
        let ((port, console_port), host) = (self.ports(), self.started_with.local_host());
        (base_url(self.scheme(), &host, port), base_url(self.scheme(), &host, console_port))
    }

    pub(crate) fn scheme(&self) -> Scheme {
        if self.started_with.uses_tls() { Scheme::Https } else { Scheme::Http }
    }

    pub(crate) fn ports(&self) -> (u16, u16) {
        self.ports.get().copied().unwrap_or((self.started_with.port(), self.started_with.console_port()))
    }

    pub(crate) fn addresses_at_providers(&self, settings: &Settings, request: &Request, scheme: Scheme) -> Addresses {
        let requested = requested(request, scheme).unwrap_or_else(|| self.local_urls().0);
        let console = base_url(
            self.scheme(),
            Addresses::host(settings.browser_url.as_ref().unwrap_or(&requested)),
            self.ports().1,
        );
        combine(settings, requested, console)
    }

    /// The providers are taken to be on the console's host.
    pub(crate) fn addresses_at_console(&self, settings: &Settings, request: &Request, scheme: Scheme) -> Addresses {
        let console = requested(request, scheme).unwrap_or_else(|| self.local_urls().1);
        combine(settings, base_url(self.scheme(), Addresses::host(&console), self.ports().0), console)
    }
}

impl Settings {
    /// The host at which this machine reaches the server.
    pub fn local_host(&self) -> String {
        match self.bind_address().filter(|address| !address.is_unspecified()) {
            None => "localhost".into(),
            Some(IpAddr::V4(address)) => address.to_string(),
            Some(IpAddr::V6(address)) => format!("[{address}]"),
        }
    }
}

fn base_url(scheme: Scheme, host: &str, port: u16) -> String {
    match (scheme, port) {
        (Scheme::Http, 80) | (Scheme::Https, 443) => format!("{}://{host}", scheme.name()),
        _ => format!("{}://{host}:{port}", scheme.name()),
    }
}

fn combine(settings: &Settings, requested: String, console: String) -> Addresses {
    let public = settings.public_url.clone().unwrap_or_else(|| requested.clone());
    let browser = settings.browser_url.clone().unwrap_or_else(|| public.clone());
    // A proxy may have taken a path off, or ended TLS, without saying so. The configured URL for that host knows.
    let authority = |url: &str| url.split('/').nth(2).map(str::to_ascii_lowercase);
    let configured = [&settings.browser_url, &settings.public_url]
        .into_iter()
        .flatten()
        .find(|url| authority(url) == authority(&requested));
    Addresses { requested: configured.cloned().unwrap_or(requested), public, browser, console }
}

/// The base URL as the client wrote it: by `Forwarded` (RFC 7239), `X-Forwarded-*` or `Host`.
fn requested(request: &Request, scheme: Scheme) -> Option<String> {
    // Each proxy appends its own, so the first is the client's.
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
