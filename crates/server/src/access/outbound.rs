//! Where the server itself may send a request.

use std::{
    net::{Ipv4Addr, Ipv6Addr, SocketAddr},
    time::Duration,
};

use mockidp_core::text;
use url::{Host, Url};

/// Says whether the server may send a request to a URL. The URL alone decides, before any name is looked up.
pub fn permit(url: &Url, allowed: &[String]) -> Result<(), String> {
    if matches!(url.scheme(), "http" | "https") && (is_loopback(url) || is_listed(url, allowed)) {
        return Ok(());
    }
    let host = text::quoted(url.host_str().unwrap_or(""));
    Err(format!(
        "the server sends HTTP requests only to loopback, and {host} is not that. To allow it, start with --allow-outbound {host}"
    ))
}

pub fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost" || name.ends_with(".localhost"),
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.to_canonical().is_loopback(),
        None => false,
    }
}

pub fn is_listed(url: &Url, hosts: &[String]) -> bool {
    let Some(host) = url.host_str().map(|host| host.trim_matches(['[', ']'])) else { return false };
    hosts
        .iter()
        .any(|own| own.strip_prefix('*').map_or(own == host, |suffix| url.domain().is_some() && host.ends_with(suffix)))
}

/// Builds an HTTP client for one permitted URL. It follows no redirect and uses no proxy.
pub fn client(url: &Url, allowed: &[String], trusted_pem: Option<&str>) -> Result<reqwest::Client, String> {
    permit(url, allowed)?;
    let builder = || {
        let builder = reqwest::Client::builder()
            .no_proxy()
            .redirect(reqwest::redirect::Policy::none())
            .timeout(Duration::from_secs(10));
        // A resolver might ask DNS about a name under `localhost`, and be told anything.
        let loopback = [SocketAddr::from((Ipv4Addr::LOCALHOST, 0)), SocketAddr::from((Ipv6Addr::LOCALHOST, 0))];
        match url.domain().filter(|_| is_loopback(url)) {
            Some(name) => builder.resolve_to_addrs(name, &loopback),
            None => builder,
        }
    };
    let own = || trusted_pem.and_then(|pem| reqwest::Certificate::from_pem(pem.as_bytes()).ok());
    // An image built from scratch has no root certificates, and plain HTTP needs none.
    let with_roots = (url.scheme() == "https").then(|| builder().tls_certs_merge(own()).build().ok()).flatten();
    with_roots.map_or_else(|| builder().tls_certs_only(own()).build(), Ok).map_err(|error| error.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_permitted(url: &str, allowed: &[&str]) -> bool {
        permit(&url.parse().unwrap(), &allowed.iter().map(ToString::to_string).collect::<Vec<_>>()).is_ok()
    }

    #[test]
    fn loopback_is_permitted_however_it_is_spelled() {
        for host in [
            "localhost:3000",
            "LOCALHOST",
            "app.localhost",
            "127.0.0.1",
            "127.9.9.9",
            "2130706433",
            "[::1]",
            "[::ffff:127.0.0.1]",
        ] {
            assert!(is_permitted(&format!("http://{host}/acs"), &[]), "{host}");
        }
    }

    #[test]
    fn nothing_else_is_permitted_by_default() {
        let hosts =
            ["192.0.2.1", "0.0.0.0", "[::]", "[2001:db8::1]", "[::ffff:192.0.2.1]", "app.example", "notlocalhost"];
        let disguises =
            ["localhost.app.example", "127.0.0.1.app.example", "localhost@app.example", "app.example#@localhost"];
        for host in hosts.into_iter().chain(disguises) {
            assert!(!is_permitted(&format!("http://{host}/acs"), &[]), "{host}");
        }
        assert!(!is_permitted("ftp://localhost/", &[]));
    }

    #[test]
    fn an_allowed_host_permits_itself_alone() {
        let allowed = ["app", "*.stage.example", "2001:db8::1"];
        for (host, expected) in [
            ("app:3000", true),
            ("a.stage.example", true),
            ("[2001:db8::1]", true),
            ("app.example", false),
            ("backstage.example", false),
        ] {
            assert_eq!(is_permitted(&format!("https://{host}/"), &allowed), expected, "{host}");
        }
    }

    #[test]
    fn a_refusal_names_the_flag() {
        let cause = permit(&"http://app.example/".parse().unwrap(), &[]).unwrap_err();
        assert!(cause.ends_with("start with --allow-outbound \"app.example\""), "{cause}");
    }
}
