use std::collections::HashSet;

use http::{HeaderMap, HeaderValue, Method};
use serde_json::Value;

use crate::Object;

/// An HTTP request, read whole.
#[derive(Clone, Debug, Default)]
pub struct Request {
    pub method: Method,
    pub path: String,
    pub query: String,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

/// Decoded parameters, in order, repeats included.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Params(pub Vec<(String, String)>);

impl Request {
    pub fn header(&self, name: &str) -> Option<&str> {
        std::str::from_utf8(self.headers.get(name)?.as_bytes()).ok().map(str::trim).filter(|value| !value.is_empty())
    }

    /// Returns a copy for keeping. The headers of a plain clone would keep the connection's whole buffer alive.
    pub(crate) fn detached(&self) -> Self {
        let copies = self
            .headers
            .iter()
            .filter_map(|(name, value)| Some((name.clone(), HeaderValue::from_bytes(value.as_bytes()).ok()?)));
        Self { headers: copies.collect(), ..self.clone() }
    }

    /// Returns about how much memory the request takes.
    pub fn bytes(&self) -> usize {
        const HEADER_OVERHEAD: usize = 200;
        let headers = self.headers.iter().map(|(name, value)| HEADER_OVERHEAD + name.as_str().len() + value.len());
        self.path.len() + self.query.len() + self.body.len() + headers.sum::<usize>()
    }

    pub fn cookie(&self, name: &str) -> Option<&str> {
        let lines = self.headers.get_all("cookie").into_iter();
        let mut pairs = lines.flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
        pairs.find_map(|pair| {
            let value = std::str::from_utf8(pair).ok()?.trim().strip_prefix(name)?.strip_prefix('=')?;
            Some(value.trim_matches('"')).filter(|value| !value.is_empty())
        })
    }

    /// The credentials of an `Authorization` header with this scheme, whatever its case.
    pub fn authorization(&self, scheme: &str) -> Option<&str> {
        let (given, credentials) = self.header("authorization")?.split_once(' ')?;
        given.eq_ignore_ascii_case(scheme).then(|| credentials.trim())
    }

    /// The content type without its parameters, in lower case.
    pub fn media_type(&self) -> String {
        self.header("content-type").and_then(|value| value.split(';').next()).unwrap_or("").trim().to_ascii_lowercase()
    }

    /// The weight that `Accept` gives to this type by name. Wildcards do not count.
    pub fn accepts(&self, media_type: &str) -> f32 {
        let weight = |range: &str| {
            let mut parts = range.split(';').map(str::trim);
            parts
                .next()?
                .eq_ignore_ascii_case(media_type)
                .then(|| parts.find_map(|part| part.strip_prefix("q=")?.parse().ok()).unwrap_or(1.0))
        };
        self.header("accept").and_then(|accept| accept.split(',').find_map(weight)).unwrap_or(0.0)
    }

    pub fn prefers_html(&self) -> bool {
        let html = self.accepts("text/html");
        html > 0.0 && html >= self.accepts("application/json")
    }

    pub fn query_params(&self) -> Params {
        Params::from_form(self.query.as_bytes())
    }

    /// The form of a POST, or else the query.
    pub fn params(&self) -> Params {
        if self.method == Method::POST { Params::from_form(&self.body) } else { self.query_params() }
    }

    /// A choice made for the mock itself: `mockidp_NAME` as a parameter, `X-Mockidp-NAME` or the cookie `mockidp_NAME`.
    pub fn choice(&self, name: &str) -> Option<String> {
        let key = ["mockidp_", name].concat();
        let parameter = |form: &[u8]| {
            // A search of the raw bytes comes first, so that the many requests that choose nothing are not decoded.
            form.windows(7).find(|part| part == b"mockidp")?;
            form_urlencoded::parse(form)
                .find(|(name, value)| *name == key && !value.is_empty())
                .map(|(_, value)| value.into_owned())
        };
        parameter(self.query.as_bytes())
            .or_else(|| parameter(&self.body))
            .or_else(|| self.header(&["x-mockidp-", name].concat()).or_else(|| self.cookie(&key)).map(str::to_owned))
    }
}

impl Params {
    pub fn from_form(form: &[u8]) -> Self {
        Self(form_urlencoded::parse(form).into_owned().collect())
    }

    /// A list of texts becomes one text with spaces between, as `scope` is written in a form.
    pub fn from_json(object: &Object) -> Self {
        let text = |value: &Value| match value {
            Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join(" "),
            value => plain(value),
        };
        Self(object.iter().map(|(name, value)| (name.clone(), text(value))).collect())
    }

    /// A parameter sent without a value counts as left out (RFC 6749, section 3.1).
    pub fn get(&self, name: &str) -> Option<&str> {
        self.all(name).next()
    }

    pub fn all(&self, name: &str) -> impl Iterator<Item = &str> {
        self.0.iter().filter(move |(key, value)| key == name && !value.is_empty()).map(|(_, value)| value.as_str())
    }

    /// Returns the first name that was sent twice, of those that may not repeat.
    pub fn repeated(&self, may_repeat: &[&str]) -> Option<&str> {
        let mut seen = HashSet::new();
        self.0.iter().map(|(name, _)| name.as_str()).find(|name| !may_repeat.contains(name) && !seen.insert(*name))
    }
}

/// A value as it reads in a parameter or in XML: text without its quotes.
pub fn plain(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Null => String::new(),
        other => other.to_string(),
    }
}
