//! Whether a page's headers let the bank show it in a frame (Content Security Policy Level 3, section 6.4.2).

use mockidp_api::Info;
use mockidp_text::{self as text, quoted};
use reqwest::header::{CONTENT_SECURITY_POLICY, X_FRAME_OPTIONS};
use url::Url;

use crate::{net, visitor::Page};

/// The addresses under which an app that is set up for the mock may know the bank.
pub struct Bank {
    /// The mock's own.
    pub origin: String,
    hosts: Vec<String>,
    ports: Vec<String>,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Framing {
    Allowed,
    /// No other site may frame the page. The text names the header.
    Forbidden(String),
    /// Some sites may, which could include the real bank. The text names the header.
    OthersOnly(String),
}

impl Bank {
    pub fn of(info: &Info) -> Self {
        let urls: Vec<_> = [&info.url, &info.console_url].into_iter().flat_map(|url| Url::parse(url)).collect();
        let mut hosts: Vec<_> = urls.iter().filter_map(Url::host_str).map(str::to_owned).collect();
        hosts.extend(info.institutions.iter().filter_map(|each| each.domain.clone()));
        if urls.iter().any(net::is_local) {
            hosts.extend(["localhost", "127.0.0.1", "bank.localhost"].map(str::to_owned));
        }
        let ports = urls.iter().filter_map(Url::port).map(|port| port.to_string()).collect();
        Self { origin: urls.first().map(|url| url.origin().ascii_serialization()).unwrap_or_default(), hosts, ports }
    }

    /// The real bank is on HTTPS and the mock may not be, so the scheme does not count.
    fn matches(&self, source: &str) -> bool {
        if ["*", "https:", "http:"].contains(&source) {
            return true;
        }
        let address = source.split_once("://").map_or(source, |(_, rest)| rest).split('/').next().unwrap_or_default();
        let (host, port) = address.rsplit_once(':').unwrap_or((address, "*"));
        let is_host = |own: &String| match host.strip_prefix('*') {
            Some(suffix) => own.ends_with(suffix),
            None => own.eq_ignore_ascii_case(host),
        };
        self.hosts.iter().any(is_host) && (port == "*" || self.ports.iter().any(|own| own == port))
    }
}

pub(super) fn framing_of(page: &Page, bank: &Bank) -> Framing {
    let path = text::shortened(page.url.path(), 200);
    let lists = ancestor_lists(page);
    if let Some(sources) = lists.iter().find(|sources| !sources.iter().any(|source| bank.matches(source))) {
        let directive = quoted(&format!("frame-ancestors {}", sources.join(" ")));
        let header = format!("{path} has the Content-Security-Policy {directive}");
        let names_a_site = sources.iter().any(|source| !source.starts_with('\''));
        return if names_a_site { Framing::OthersOnly(header) } else { Framing::Forbidden(header) };
    }
    // Browsers ignore X-Frame-Options beside frame-ancestors, and its ALLOW-FROM always.
    let options: Vec<_> = page.headers.get_all(X_FRAME_OPTIONS).iter().map(net::header_text).collect();
    let mut words = options.iter().flat_map(|line| line.split(',')).map(|word| word.trim().to_uppercase());
    match words.find(|word| word == "DENY" || word == "SAMEORIGIN") {
        Some(word) if lists.is_empty() => Framing::Forbidden(format!("{path} has X-Frame-Options: {word}")),
        _ => Framing::Allowed,
    }
}

/// Returns the sources of `frame-ancestors` in each of the page's policies that has it. All of those must allow.
fn ancestor_lists(page: &Page) -> Vec<Vec<String>> {
    let mut lists = Vec::new();
    for header in page.headers.get_all(CONTENT_SECURITY_POLICY) {
        for policy in net::header_text(header).to_lowercase().split(',') {
            let mut directives = policy.split(';').map(str::split_whitespace);
            let sources = directives.find_map(|mut words| (words.next() == Some("frame-ancestors")).then_some(words));
            lists.extend(sources.map(|sources| sources.map(str::to_owned).collect()));
        }
    }
    lists
}

#[cfg(test)]
impl Bank {
    pub fn sample() -> Self {
        Self { origin: String::new(), hosts: vec!["acme.localhost".into()], ports: vec!["9000".into()] }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_headers_decide_as_in_a_browser() {
        let table = [
            ("", "", "allowed"),
            ("sameorigin", "", "forbidden"),
            ("ALLOW-FROM https://bank.example", "", "allowed"),
            ("DENY", "default-src 'none'", "forbidden"),
            ("DENY", "frame-ancestors *", "allowed"),
            ("", "img-src *; Frame-Ancestors 'self'", "forbidden"),
            ("", "frame-ancestors", "forbidden"),
            ("", "frame-ancestors *, frame-ancestors 'none'", "forbidden"),
            ("", "frame-ancestors 'self' http://*.localhost:9000", "allowed"),
            ("", "frame-ancestors http://acme.localhost:1", "others"),
            ("", "frame-ancestors 'self' https://bank.example", "others"),
        ];
        for (options, policy, expected) in table {
            let mut page = Page::sample("/", 200, "");
            page.headers.insert(X_FRAME_OPTIONS, options.parse().unwrap());
            page.headers.insert(CONTENT_SECURITY_POLICY, policy.parse().unwrap());
            let found = match framing_of(&page, &Bank::sample()) {
                Framing::Allowed => "allowed",
                Framing::Forbidden(_) => "forbidden",
                Framing::OthersOnly(_) => "others",
            };
            assert_eq!(found, expected, "{options} / {policy}");
        }
    }
}
