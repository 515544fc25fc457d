use std::time::Duration;

use http::{HeaderMap, HeaderName, HeaderValue, StatusCode};
use mockidp_api::Verb;
use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::{Object, plain};

/// An HTTP response, and how to deliver it.
#[derive(Clone, Debug)]
pub struct Answer {
    pub status: StatusCode,
    pub headers: HeaderMap,
    pub body: Body,
    pub delivery: Delivery,
    /// The sessions that the request ended. The server tells their apps before it sends the answer.
    pub ended_sessions: Vec<String>,
}

#[derive(Clone, Debug)]
pub enum Body {
    /// JSON that is not yet written out, so that faults can still edit it.
    Json(Object),
    Bytes(Vec<u8>),
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Delivery {
    pub delay: Duration,
    pub connection: Option<Connection>,
}

/// How parameters travel back through the browser.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum ResponseMode {
    Query,
    Fragment,
    FormPost,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Connection {
    /// Holds the socket open in silence, then closes it.
    Hang,
    /// A TCP reset.
    Reset,
    /// Sends half of the body, then closes.
    Truncate,
}

impl Connection {
    pub(crate) fn verb(self) -> Verb {
        match self {
            Self::Hang => Verb::Hang,
            Self::Reset => Verb::Reset,
            Self::Truncate => Verb::Truncate,
        }
    }
}

impl ResponseMode {
    pub fn name(self) -> &'static str {
        match self {
            Self::Query => "query",
            Self::Fragment => "fragment",
            Self::FormPost => "form_post",
        }
    }
}

impl Answer {
    pub fn empty(status: u16) -> Self {
        Self {
            status: StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR),
            headers: HeaderMap::new(),
            body: Body::Bytes(Vec::new()),
            delivery: Delivery::default(),
            ended_sessions: Vec::new(),
        }
    }

    pub fn json(status: u16, object: Object) -> Self {
        Self { body: Body::Json(object), ..Self::empty(status) }.with("content-type", "application/json")
    }

    pub fn bytes(status: u16, content_type: &str, bytes: impl Into<Vec<u8>>) -> Self {
        Self { body: Body::Bytes(bytes.into()), ..Self::empty(status) }.with("content-type", content_type)
    }

    pub fn text(status: u16, text: &str) -> Self {
        Self::bytes(status, "text/plain; charset=utf-8", format!("{text}\n"))
    }

    pub fn page(status: u16, template: &str, context: &impl serde::Serialize) -> Self {
        match mockidp_assets::render(template, context) {
            Ok(html) => Self::bytes(status, "text/html; charset=utf-8", html),
            Err(error) => Self::text(500, &error),
        }
    }

    /// Sends the browser to `url` with `params`, after any that the URL already has.
    pub fn send_to(url: &str, params: &Object, mode: ResponseMode) -> Self {
        match mode {
            ResponseMode::Query => Self::empty(302).with("location", &Self::url_with_query(url, params)),
            ResponseMode::Fragment => Self::empty(302).with("location", &append(url, '#', params)),
            ResponseMode::FormPost => {
                let fields: Vec<_> = params.iter().map(|(name, value)| (name, plain(value))).collect();
                Self::page(200, "provider/post.html", &json!({ "action": url, "fields": fields }))
            }
        }
    }

    /// Returns `url` with `params` in its query, after any that the URL already has.
    pub fn url_with_query(url: &str, params: &Object) -> String {
        append(url, '?', params)
    }

    #[must_use]
    pub fn with(mut self, name: &'static str, value: &str) -> Self {
        self.set(name, value);
        self
    }

    /// Sets a header. A value that HTTP cannot carry is left out.
    pub fn set(&mut self, name: &'static str, value: &str) {
        if let Ok(value) = HeaderValue::from_str(value) {
            self.headers.insert(HeaderName::from_static(name), value);
        }
    }
}

impl Body {
    pub fn into_bytes(self) -> Vec<u8> {
        match self {
            Self::Json(object) => serde_json::to_vec(&object).expect("a JSON object serializes"),
            Self::Bytes(bytes) => bytes,
        }
    }
}

/// Adds parameters to the part of a URL that begins with `opener`.
fn append(url: &str, opener: char, params: &Object) -> String {
    let mut url = utf8_percent_encode(url, CONTROLS).to_string();
    for (name, value) in params {
        if !url.contains(opener) {
            url.push(opener);
        } else if !url.ends_with([opener, '&']) {
            url.push('&');
        }
        url.extend(
            utf8_percent_encode(name, RESERVED).chain(["="]).chain(utf8_percent_encode(&plain(value), RESERVED)),
        );
    }
    url
}

/// A space becomes `%20`, which every decoder reads; `+` is not always read as one.
const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
