//! A cookie jar that keeps, drops and withholds what Chromium would.

use cookie::SameSite;
use cookie_store::{CookieDomain, CookieError, CookieStore, RawCookie};
use indexmap::IndexSet;
use mockidp_text as text;
use url::Url;

use crate::{Cookie, Initiator, Launch, Notes, Opening, Request, net, notes::note};

/// RFC 6265, section 6.1, which browsers take as the limit.
const COOKIE_BYTES: usize = 4096;
const SAME_SITE: [(crate::SameSite, SameSite); 3] = [
    (crate::SameSite::Strict, SameSite::Strict),
    (crate::SameSite::Lax, SameSite::Lax),
    (crate::SameSite::None, SameSite::None),
];

/// The cookies of one tab.
pub struct Jar {
    store: CookieStore,
    /// A `Partitioned` cookie neither replaces nor deletes a plain one of the same name.
    partitioned: CookieStore,
    /// Each cookie's name and value, and whether it is partitioned, in the order in which they were first set.
    ages: IndexSet<(String, String, bool)>,
    opening: Opening,
}

impl Jar {
    /// Makes an empty jar.
    pub fn new(opening: Opening) -> Self {
        Self { store: CookieStore::default(), partitioned: CookieStore::default(), ages: IndexSet::new(), opening }
    }

    /// Takes a `Set-Cookie` line that came from this URL.
    pub fn keep(&mut self, set_cookie: &str, url: &Url, notes: &mut Notes) {
        let Ok(cookie) = RawCookie::parse(set_cookie) else { return };
        let (url, bytes) = (as_browsers_trust(url), cookie.name().len() + cookie.value().len());
        let cause = if bytes > COOKIE_BYTES {
            format!("it has {bytes} bytes, and the limit is {COOKIE_BYTES}")
        } else if cookie.secure() == Some(true) && url.scheme() != "https" {
            "it is Secure, and came over HTTP from a host other than localhost".to_owned()
        } else if let Some(cause) = refusal(&cookie, &url).map(str::to_owned).or_else(|| match self.opening {
            Opening::FromBank(launch) => refusal_in_launch(&cookie, launch),
            _ => None,
        }) {
            // A cookie that only deletes another is not missed.
            if cookie.value().is_empty() {
                return;
            }
            cause
        } else if let Err(CookieError::DomainMismatch) = self.insert(&cookie, &url) {
            "its Domain is not the host that set it".to_owned()
        } else {
            return;
        };
        let name = text::quoted(cookie.name());
        note(
            &mut notes.cookie_warnings,
            format!("The cookie {name} was dropped, as a browser would drop it: {cause}."),
        );
    }

    fn insert(&mut self, cookie: &RawCookie<'_>, url: &Url) -> Result<(), CookieError> {
        self.ages.insert(identity_of(cookie));
        let store = if cookie.partitioned() == Some(true) { &mut self.partitioned } else { &mut self.store };
        store.insert_raw(cookie, url).map(drop)
    }

    /// Returns each `name=value` that goes with this request, longer paths and then older cookies first (RFC 6265, section 5.4).
    pub fn pairs_for(&self, request: &Request, initiator: Initiator, notes: &mut Notes) -> Vec<String> {
        let url = as_browsers_trust(&request.url);
        let mut cookies = [self.store.matches(&url), self.partitioned.matches(&url)].concat();
        cookies
            .sort_by_key(|cookie| (std::cmp::Reverse(cookie.path.len()), self.ages.get_index_of(&identity_of(cookie))));
        let is_cross_site = self.opening != Opening::SameSite && initiator == Initiator::Bank;
        let (posts, path) = (request.form.is_some(), text::shortened(request.url.path(), 200));
        let mut pairs = Vec::new();
        for cookie in cookies {
            let name = text::quoted(cookie.name());
            let cause = match cookie.same_site() {
                _ if !is_cross_site => None,
                Some(SameSite::Strict) => Some("it is SameSite=Strict, and the request came from another site"),
                Some(SameSite::Lax) if posts => Some("it is SameSite=Lax, and another site posted the request"),
                None if posts => {
                    let warning = format!(
                        "The cookie {name} has no SameSite, so Chromium sends it with the bank's POST to {path} only \
                         in its first two minutes. Give it SameSite=None and Secure."
                    );
                    note(&mut notes.cookie_warnings, warning);
                    None
                }
                _ => None,
            };
            match cause {
                Some(cause) => {
                    note(&mut notes.withheld_cookies, format!("The cookie {name} was not sent to {path}: {cause}."))
                }
                None => pairs.push(format!("{}={}", cookie.name(), cookie.value())),
            }
        }
        pairs
    }

    pub fn all(&self) -> Vec<Cookie> {
        let read = |stored: &cookie_store::Cookie<'_>| Cookie {
            name: stored.name().into(),
            value: stored.value().into(),
            domain: match &stored.domain {
                CookieDomain::Suffix(domain) => format!(".{domain}"),
                host => host.into(),
            },
            path: String::from(&stored.path),
            secure: stored.secure() == Some(true),
            http_only: stored.http_only() == Some(true),
            same_site: SAME_SITE.iter().find(|(_, raw)| stored.same_site() == Some(*raw)).map(|(own, _)| *own),
            // The jar has one partition, so the key only tells that the cookie is in it.
            partition_key: (stored.partitioned() == Some(true)).then(|| true.into()),
        };
        let mut cookies: Vec<_> = self.store.iter_unexpired().chain(self.partitioned.iter_unexpired()).collect();
        cookies.sort_by_key(|cookie| self.ages.get_index_of(&identity_of(cookie)));
        cookies.into_iter().map(read).collect()
    }

    pub fn plant(&mut self, cookie: Cookie) -> Result<(), String> {
        let refusal = format!("the cookie {} cannot be kept", text::quoted(&cookie.name));
        let host = cookie.domain.trim_start_matches('.');
        let url = Url::parse(&format!("https://{host}/")).map_err(|error| format!("{refusal}: {error}"))?;
        let mut raw = RawCookie::new(cookie.name, cookie.value);
        raw.set_path(cookie.path);
        raw.set_secure(cookie.secure);
        raw.set_http_only(cookie.http_only);
        raw.set_same_site(SAME_SITE.iter().find(|(own, _)| cookie.same_site == Some(*own)).map(|(_, raw)| *raw));
        if cookie.domain.starts_with('.') {
            raw.set_domain(host);
        }
        raw.set_partitioned(cookie.partition_key.is_some());
        self.insert(&raw, &url).map_err(|error| format!("{refusal}: {error}"))
    }
}

fn identity_of(cookie: &RawCookie<'_>) -> (String, String, bool) {
    (cookie.name().into(), cookie.value().into(), cookie.partitioned() == Some(true))
}

/// Says why Chromium would store the cookie nowhere, if it would not (RFC 6265bis, section 5.7).
fn refusal(cookie: &RawCookie<'_>, url: &Url) -> Option<&'static str> {
    let name = cookie.name().to_lowercase();
    let has_prefix = |prefixes: &[&str]| prefixes.iter().any(|prefix| name.starts_with(prefix));
    let is_secure = cookie.secure() == Some(true);
    let domain = cookie.domain().filter(|domain| !domain.is_empty());
    let other_domain = domain.filter(|domain| !domain.eq_ignore_ascii_case(url.host_str().unwrap_or_default()));
    let rules = [
        (has_prefix(&["__secure-", "__host-", "__http-"]) && !is_secure, "its name's prefix demands Secure"),
        (has_prefix(&["__host-"]) && cookie.path() != Some("/"), "its name's prefix demands Path=/"),
        // Chromium takes a Domain that repeats an IP address for none.
        (has_prefix(&["__host-"]) && domain.and(url.domain()).is_some(), "its name's prefix forbids a Domain"),
        (
            has_prefix(&["__http-", "__host-http-"]) && cookie.http_only() != Some(true),
            "its name's prefix demands HttpOnly",
        ),
        (cookie.partitioned() == Some(true) && !is_secure, "it is Partitioned without Secure"),
        (other_domain.is_some_and(|domain| !domain.contains('.')), "its Domain is a top-level domain"),
        (name.contains('\t') || cookie.value().contains('\t'), "it holds a tab"),
    ];
    rules.into_iter().find_map(|(is_broken, cause)| is_broken.then_some(cause))
}

/// Says why Chromium would not store the cookie when the bank is another site, if it would not.
fn refusal_in_launch(cookie: &RawCookie<'_>, launch: Launch) -> Option<String> {
    let cause = match (cookie.same_site(), launch) {
        (Some(SameSite::None), _) if cookie.secure() != Some(true) => "it is SameSite=None without Secure".into(),
        (Some(SameSite::None), _) | (_, Launch::Tab | Launch::Phone) => return None,
        (Some(mode), Launch::Frame) => {
            format!("it is SameSite={mode}, and in another site's frame it must be SameSite=None")
        }
        (None, Launch::Frame) => {
            "it has no SameSite, which means Lax, and in another site's frame it must be SameSite=None".into()
        }
    };
    Some(cause)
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
        let (mut jar, url) = (Jar::new(Opening::SameSite), Url::parse(url).unwrap());
        let mut notes = Notes::default();
        jar.keep(set_cookie, &url, &mut notes);
        (jar.pairs_for(&Request::get(url), Initiator::Bank, &mut notes), notes.cookie_warnings)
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
    fn a_partitioned_cookie_stays_beside_a_plain_one_of_its_name() {
        let (mut jar, notes) = (Jar::new(Opening::SameSite), &mut Notes::default());
        let request = Request::get(Url::parse("http://localhost").unwrap());
        for line in ["id=1; Secure; Partitioned", "id=2", "id=3"] {
            jar.keep(line, &request.url, notes);
        }
        assert_eq!(jar.pairs_for(&request, Initiator::App, notes), ["id=1", "id=3"]);
    }

    #[test]
    fn a_value_goes_back_exactly_as_it_came() {
        assert_eq!(after("id=\"a%3Db\"", "http://localhost").0, ["id=\"a%3Db\""]);
    }

    #[test]
    fn same_site_decides_which_requests_of_a_launch_carry_a_cookie() {
        let table = [
            // Whether it goes with the bank's GET, the bank's POST and the app's own GET.
            ("SameSite=Strict", Launch::Tab, [false, false, true]),
            ("SameSite=Lax", Launch::Tab, [true, false, true]),
            ("HttpOnly", Launch::Tab, [true, true, true]),
            ("SameSite=None", Launch::Tab, [false, false, false]),
            ("SameSite=None; Secure", Launch::Tab, [true, true, true]),
            ("SameSite=Lax; Secure", Launch::Frame, [false, false, false]),
            ("HttpOnly", Launch::Frame, [false, false, false]),
            ("SameSite=None; Secure", Launch::Frame, [true, true, true]),
        ];
        let get = Request::get(Url::parse("http://localhost/callback").unwrap());
        let post = Request { form: Some(Vec::new()), ..get.clone() };
        for (attributes, launch, expected) in table {
            let (mut jar, notes) = (Jar::new(Opening::FromBank(launch)), &mut Notes::default());
            jar.keep(&format!("id=1; {attributes}"), &get.url, notes);
            let requests = [(&get, Initiator::Bank), (&post, Initiator::Bank), (&get, Initiator::App)];
            let sent = requests.map(|(request, initiator)| !jar.pairs_for(request, initiator, notes).is_empty());
            assert_eq!(sent, expected, "{attributes} in a {launch:?}");
        }
    }
}
