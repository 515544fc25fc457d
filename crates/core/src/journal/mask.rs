//! Keeps secrets out of the journal, even from a request that is malformed.

use std::borrow::Cow;

use mockidp_api::Endpoint;
use serde_json::Value;

use crate::Trace;

const MASK: &str = "********";
/// A name that ends in one of these, in upper or lower case, names a secret.
const WORDS: [&str; 2] = ["secret", "password"];

/// What counts as a secret in one step.
#[derive(Clone, Copy)]
pub(super) struct Mask {
    /// Whether the endpoint takes an access token. Elsewhere a bearer token is the admin token or a misplaced secret.
    takes_access_token: bool,
    secret_sent_as_id: bool,
}

impl Mask {
    pub fn new(trace: &Trace) -> Self {
        Self {
            takes_access_token: matches!(trace.endpoint, Endpoint::Userinfo | Endpoint::Resource),
            secret_sent_as_id: trace.refusal.as_ref().is_some_and(|note| note.code == "secret_as_client_id"),
        }
    }

    pub fn header<'a>(self, name: &str, value: &'a str) -> Cow<'a, str> {
        if name.ends_with("authorization") {
            let scheme = value.split_once(' ').map_or("", |(scheme, _)| scheme);
            match scheme.to_ascii_lowercase().as_str() {
                "bearer" if self.takes_access_token => value.into(),
                "bearer" | "basic" => format!("{scheme} {MASK}").into(),
                _ => MASK.into(),
            }
        } else if WORDS.iter().any(|word| name.contains(word)) {
            MASK.into()
        } else if name == "cookie" && value.contains("mockidp_admin=") {
            // The console's cookie also reaches the providers' port, because cookies ignore ports.
            value.split(';').filter(|pair| !pair.contains("mockidp_admin=")).collect::<Vec<_>>().join(";").into()
        } else {
            value.into()
        }
    }

    /// Masks a query or a body, as a form or as JSON. Text of any other shape is cut where it names a secret.
    pub fn request(self, text: &str) -> Cow<'_, str> {
        self.json(text).unwrap_or_else(|| self.form(text).into())
    }

    /// Only the toolkits' routes answer with a secret.
    pub fn response(self, text: &str) -> Cow<'_, str> {
        text.contains("\"client_secret\":").then(|| self.json(text)).flatten().unwrap_or(text.into())
    }

    fn json(self, text: &str) -> Option<Cow<'_, str>> {
        text.trim_start().starts_with(['{', '[']).then_some(())?;
        let mut value = serde_json::from_str(text).ok()?;
        // The text may also hold a secret under a repeated key, which parsing drops.
        Some(if self.hide_in(&mut value) || named_at(text).is_some() { value.to_string().into() } else { text.into() })
    }

    /// Masks the secrets in a JSON value, and returns whether there were any.
    fn hide_in(self, value: &mut Value) -> bool {
        let mut found = false;
        match value {
            Value::Object(fields) => {
                for (name, field) in fields {
                    if self.is_secret(name) {
                        (*field, found) = (MASK.into(), true);
                    }
                    found |= self.hide_in(field);
                }
            }
            Value::Array(items) => items.iter_mut().for_each(|item| found |= self.hide_in(item)),
            _ => {}
        }
        found
    }

    fn form(self, text: &str) -> String {
        let mut safe = String::with_capacity(text.len());
        for pair in text.split_inclusive('&') {
            let name = pair.split_once('=').map_or("", |(name, _)| name);
            if named_at(name).is_none()
                && self.is_secret(&percent_encoding::percent_decode_str(name).decode_utf8_lossy())
            {
                safe.extend([name, "=", MASK, if pair.ends_with('&') { "&" } else { "" }]);
            } else if let Some(end) = named_at(pair) {
                safe.extend([&pair[..end], " ", MASK]);
                break;
            } else {
                safe.push_str(pair);
            }
        }
        safe
    }

    fn is_secret(self, name: &str) -> bool {
        ends_with_word(name.trim_end().as_bytes())
            || (self.secret_sent_as_id && matches!(name, "client_id" | "clientId"))
    }
}

/// Returns the first place where a secret's name ends and its value seems to follow.
fn named_at(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    (0..bytes.len()).find(|end| {
        let opens_value = matches!(
            bytes[*end..],
            [b'=' | b':' | b'"' | b'\'' | b'\\', ..] | [b'%', b'3', b'D' | b'd', ..] | [b'%', b'2', b'2', ..]
        );
        opens_value && ends_with_word(&bytes[..*end])
    })
}

fn ends_with_word(text: &[u8]) -> bool {
    WORDS.iter().any(|word| text[text.len().saturating_sub(word.len())..].eq_ignore_ascii_case(word.as_bytes()))
}
