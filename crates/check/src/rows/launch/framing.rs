//! Whether a page's headers let the bank show it in a frame (Content Security Policy Level 3, section 6.4.2).

use std::{collections::BTreeSet, sync::LazyLock};

use mockidp_api::Info;
use mockidp_text::{self as text, quoted};
use regex_lite::Regex;
use reqwest::header::{CONTENT_SECURITY_POLICY, X_FRAME_OPTIONS};
use url::Url;

use crate::{net, visitor::Page};

/// A source that can match a web site, with its host and port. An ancestor is matched by its origin, so a source with a
/// path matches none (section 6.4.2.1).
static SITE: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r"^(?:https?://)?(\*|(?:\*\.)?[a-z0-9-]+(?:\.[a-z0-9-]+)*)(?::(\d+|\*))?(?:/(?:[?#].*)?)?$";
    Regex::new(pattern).expect("the pattern is valid")
});

/// The addresses under which an app that is set up for the mock may know the bank.
pub struct Bank {
    /// The mock's own.
    pub origin: String,
    hosts: Vec<String>,
    ports: Vec<String>,
    /// The hosts that are reached on the default port: the real banks, and a mock behind a proxy.
    on_default_port: Vec<String>,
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
        let domains = || info.institutions.iter().filter_map(|each| Some(each.domain.as_ref()?.to_lowercase()));
        let proxied = urls.iter().filter(|url| url.port().is_none()).filter_map(Url::host_str).map(str::to_owned);
        let on_default_port = domains().chain(proxied).collect();
        hosts.extend(domains());
        if urls.iter().any(net::is_local) {
            hosts.extend(["localhost", "127.0.0.1", "bank.localhost"].map(str::to_owned));
        }
        let ports = urls.iter().filter_map(Url::port).map(|port| port.to_string()).collect();
        let origin = urls.first().map(|url| url.origin().ascii_serialization()).unwrap_or_default();
        Self { origin, hosts, ports, on_default_port }
    }

    /// The real bank is on HTTPS and the mock may not be, so the scheme does not count.
    fn matches(&self, source: &str) -> bool {
        if ["*", "https:", "http:"].contains(&source) {
            return true;
        }
        let Some((host, port)) = site_of(source) else { return false };
        let is_host = |own: &String| host.strip_prefix('*').map_or(own == host, |suffix| own.ends_with(suffix));
        match port {
            None | Some("443") => self.on_default_port.iter().any(is_host) || host == "*",
            Some(port) => self.hosts.iter().any(is_host) && (port == "*" || self.ports.iter().any(|own| own == port)),
        }
    }
}

/// Returns the host and the port of a source that can match a site. A keyword that lacks its quotes is read as the name
/// of a host, which no bank has.
fn site_of(source: &str) -> Option<(&str, Option<&str>)> {
    let parts = SITE.captures(source).filter(|_| !["none", "self"].contains(&source))?;
    Some((parts.get(1)?.as_str(), parts.get(2).map(|port| port.as_str())))
}

pub(super) fn framing_of(page: &Page, bank: &Bank) -> Framing {
    let path = text::shortened(page.url.path(), 200);
    let lists = ancestor_lists(page);
    let mut others_only = None;
    for sources in lists.iter().filter(|sources| !sources.iter().any(|source| bank.matches(source))) {
        let directive = quoted(&format!("frame-ancestors {}", sources.join(" ")));
        let header = format!("{path} has the Content-Security-Policy {directive}");
        let names_a_site = sources.iter().any(|source| site_of(source).is_some());
        if names_a_site {
            others_only.get_or_insert(header);
        } else if sources.iter().all(|source| source.starts_with('\'')) {
            return Framing::Forbidden(header);
        } else {
            return Framing::Forbidden(format!(
                "{header}, and a source with a path, or a misspelt one, matches no site"
            ));
        }
    }
    // Browsers ignore X-Frame-Options beside frame-ancestors.
    if !lists.is_empty() {
        return others_only.map_or(Framing::Allowed, Framing::OthersOnly);
    }
    let options: Vec<_> = page.headers.get_all(X_FRAME_OPTIONS).iter().map(net::header_text).collect();
    let words = options.iter().flat_map(|line| line.split(',')).map(|word| word.trim().to_uppercase());
    let words: BTreeSet<_> = words.collect();
    // They ignore its ALLOW-FROM too, and refuse values that contradict each other (HTML, section 7.7).
    let forbids = |word: &&String| *word == "DENY" || *word == "SAMEORIGIN";
    match words.iter().find(forbids) {
        Some(word) => Framing::Forbidden(format!("{path} has X-Frame-Options: {word}")),
        None if words.len() > 1 && words.contains("ALLOWALL") => {
            Framing::Forbidden(format!("{path} has X-Frame-Options with several values"))
        }
        None => Framing::Allowed,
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
        let hosts = vec!["acme.localhost".to_owned()];
        Self { origin: String::new(), on_default_port: hosts.clone(), hosts, ports: vec!["9000".into()] }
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
            ("", "frame-ancestors https://acme.localhost/", "allowed"),
            ("", "frame-ancestors https://acme.localhost/online/", "forbidden"),
            ("", "frame-ancestors none", "forbidden"),
            ("", "frame-ancestors https://bank.example, frame-ancestors 'none'", "forbidden"),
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
