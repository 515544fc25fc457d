//! A cookie jar that keeps and drops what a browser would.

use cookie_store::{CookieStore, RawCookie};
use mockidp_text as text;
use url::Url;

use crate::net;

/// RFC 6265, section 6.1, which browsers take as the limit.
const COOKIE_BYTES: usize = 4096;

#[derive(Default)]
pub struct Jar {
    store: CookieStore,
    /// Why cookies were turned away.
    pub dropped: Vec<String>,
}

impl Jar {
    pub fn keep(&mut self, set_cookie: &str, url: &Url) {
        let Ok(cookie) = RawCookie::parse(set_cookie) else { return };
        let (url, bytes) = (as_browsers_trust(url), cookie.name().len() + cookie.value().len());
        let cause = if bytes > COOKIE_BYTES {
            format!("it has {bytes} bytes, and the limit is {COOKIE_BYTES}")
        } else if cookie.secure() == Some(true) && url.scheme() != "https" {
            "it is Secure, and came over HTTP from a host other than localhost".to_owned()
        } else if let Err(cookie_store::CookieError::DomainMismatch) = self.store.insert_raw(&cookie, &url) {
            "its Domain is not the host that set it".to_owned()
        } else {
            return;
        };
        let note =
            format!("The cookie {} was dropped, as a browser would drop it: {cause}.", text::quoted(cookie.name()));
        if !self.dropped.contains(&note) {
            self.dropped.push(note);
        }
    }

    /// Each `name=value` that goes to this URL, longer paths first (RFC 6265, section 5.4).
    pub fn pairs_for(&self, url: &Url) -> Vec<String> {
        let mut cookies = self.store.matches(&as_browsers_trust(url));
        cookies.sort_by_key(|cookie| std::cmp::Reverse(cookie.path.len()));
        cookies.iter().map(|cookie| format!("{}={}", cookie.name(), cookie.value())).collect()
    }
}

/// Browsers treat `localhost` and every name under it as if they had HTTPS.
fn as_browsers_trust(url: &Url) -> Url {
    let mut url = url.clone();
    if net::is_local(&url) {
        let _ = url.set_scheme("https");
    }
    url
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(set_cookie: &str, url: &str) -> (Vec<String>, Vec<String>) {
        let (mut jar, url) = (Jar::default(), Url::parse(url).unwrap());
        jar.keep(set_cookie, &url);
        (jar.pairs_for(&url), jar.dropped)
    }

    #[test]
    fn a_secure_cookie_over_http_is_kept_only_on_this_machine() {
        for url in ["http://localhost:3000", "http://app.localhost", "http://127.0.0.1", "http://[::1]:3000"] {
            assert_eq!(after("id=1; Secure", url).0, ["id=1"], "{url}");
        }
        let (sent, dropped) = after("id=1; Secure", "http://app.example");
        assert!(sent.is_empty() && dropped[0].contains("it is Secure"));
    }

    #[test]
    fn a_cookie_for_another_domain_is_dropped_with_the_reason() {
        let (sent, dropped) = after("id=1; Domain=app.example", "http://localhost");
        assert!(sent.is_empty() && dropped[0].contains("its Domain"));
    }

    #[test]
    fn a_value_goes_back_exactly_as_it_came() {
        assert_eq!(after("id=\"a%3Db\"", "http://localhost").0, ["id=\"a%3Db\""]);
    }
}
