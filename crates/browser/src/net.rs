//! HTTP clients that use no proxy, follow no redirect and know `*.localhost`.

use std::{error::Error, io, net::SocketAddr, sync::Arc};

use mockidp_text as text;
use reqwest::{
    Client,
    dns::{Addrs, Name, Resolve, Resolving},
    header::{HeaderMap, HeaderName, HeaderValue},
    redirect::Policy,
};
use url::{Host, Url};

pub use crate::trust::OLD_TLS;
use crate::trust::{in_plain_words, trusting};

/// The library takes 100 by default. Browsers limit only the bytes, which the library limits too.
const MOST_HEADERS: usize = 4000;

/// Looks names up as browsers do, for which every name under `localhost` is this machine.
struct Resolver;

/// Whose certificates a client takes.
#[derive(Clone, Copy)]
pub enum Trust<'a> {
    /// The system's roots, and these PEM texts.
    SystemAnd(&'a [String]),
    /// Any certificate. This is only for requests that stay on this machine.
    Anyone,
}

/// Builds a client. The error says what is wrong with the certificates.
pub fn client(trust: Trust<'_>) -> Result<Client, String> {
    // A kept connection that the app has closed would look like a crash, so none is kept.
    let builder = || {
        Client::builder()
            .no_proxy()
            .redirect(Policy::none())
            .pool_max_idle_per_host(0)
            .user_agent(concat!("mockidp-check/", env!("CARGO_PKG_VERSION")))
            .http1_max_headers(MOST_HEADERS)
            .dns_resolver(Arc::new(Resolver))
    };
    let built = match trust {
        Trust::Anyone => builder().tls_danger_accept_invalid_certs(true).build(),
        // A bare container has no root certificates of its own, which the first form takes for an error.
        Trust::SystemAnd([]) => builder().build().or_else(|_| builder().tls_certs_only([]).build()),
        Trust::SystemAnd(trusted_pem) => builder().tls_backend_preconfigured(trusting(trusted_pem)?).build(),
    };
    built.map_err(|error| format!("cannot set up TLS: {}. Check --ca-cert", cause(&error)))
}

/// Returns a header's value as text, whatever bytes it holds.
pub fn header_text(value: &HeaderValue) -> String {
    String::from_utf8_lossy(value.as_bytes()).into_owned()
}

/// Collects names and values as headers, less those that no header can hold.
pub fn headers<'a>(lines: impl IntoIterator<Item = (&'a str, &'a str)>) -> HeaderMap {
    let read = |(name, value)| Some((HeaderName::try_from(name).ok()?, HeaderValue::try_from(value).ok()?));
    lines.into_iter().filter_map(read).collect()
}

/// Returns the innermost cause. The outer ones say only that a request failed, and hold its whole URL.
pub fn cause(error: &reqwest::Error) -> String {
    let mut inner: &(dyn Error + 'static) = error;
    loop {
        // The `source` of an I/O error passes over the error that it wraps.
        let wrapped = inner.downcast_ref::<io::Error>().and_then(io::Error::get_ref);
        match (wrapped, inner.source()) {
            (Some(wrapped), _) => inner = wrapped,
            (None, Some(source)) => inner = source,
            (None, None) => break,
        }
    }
    inner.downcast_ref().map_or_else(|| text::printable(&inner.to_string()), |tls| in_plain_words(tls).into())
}

/// Whether browsers take the host for this machine (RFC 6761, section 6.3).
pub fn is_local(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => is_local_name(name),
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

/// Writes a URL without its credentials and query, which have no place in a report.
pub fn shown(url: &Url) -> String {
    let start = if url.origin().is_tuple() { url.origin().ascii_serialization() } else { format!("{}:", url.scheme()) };
    text::shortened(&text::printable(&(start + url.path())), 200)
}

fn is_local_name(name: &str) -> bool {
    name == "localhost" || name.ends_with(".localhost")
}

impl Resolve for Resolver {
    fn resolve(&self, name: Name) -> Resolving {
        let host = name.as_str().to_owned();
        Box::pin(async move {
            let addresses: Vec<SocketAddr> = if is_local_name(&host) {
                vec![([127, 0, 0, 1], 0).into(), (std::net::Ipv6Addr::LOCALHOST, 0).into()]
            } else {
                tokio::net::lookup_host((host, 0)).await?.collect()
            };
            Ok(Box::new(addresses.into_iter()) as Addrs)
        })
    }
}
