//! Hides personal values and credentials. A value is shown only if its name is known to be about the protocol, so a
//! claim that nobody has heard of is hidden too.

use mockidp_core::Object;
use serde_json::Value;

/// Claims and parameters that say nothing about the customer, and that let nobody in.
const ABOUT_THE_PROTOCOL: [&str; 17] = [
    "iss",
    "aud",
    "azp",
    "client_id",
    "exp",
    "iat",
    "nbf",
    "auth_time",
    "nonce",
    "typ",
    "acr",
    "amr",
    "scope",
    "token_type",
    "expires_in",
    "refresh_expires_in",
    "error_oneid",
];
/// A word with this many digits may be an account, a customer's id, a date of birth or a telephone number.
const DIGITS_OF_AN_ID: usize = 6;

/// Whether personal values are hidden.
#[derive(Clone, Copy)]
pub struct Mask {
    pub reveals: bool,
}

impl Mask {
    /// Hides each claim or parameter that is not about the protocol.
    pub fn fields(self, fields: &Object) -> Object {
        let shown = |name: &str, value: &Value| {
            if ABOUT_THE_PROTOCOL.contains(&name) && !value.is_object() { value.clone() } else { self.value(value) }
        };
        fields.iter().map(|(name, value)| (name.clone(), shown(name, value))).collect()
    }

    /// Replaces a value with its type and size.
    pub fn value(self, value: &Value) -> Value {
        match value {
            _ if self.reveals => value.clone(),
            Value::Null => Value::Null,
            Value::String(text) => format!("<hidden: {} characters>", text.chars().count()).into(),
            Value::Array(items) => format!("<hidden: a list of {}>", items.len()).into(),
            other => format!("<hidden: {}>", type_of(other)).into(),
        }
    }

    /// Hides the words of a provider's own sentence or path that look like an address, an id or a token.
    pub fn prose(self, text: &str) -> String {
        let is_separator = |c: char| c.is_whitespace() || c == '/';
        let shown = |piece: &str| {
            let word = piece.trim_end_matches(is_separator);
            if !self.reveals && may_identify(word) { piece.replacen(word, "<hidden>", 1) } else { piece.to_owned() }
        };
        text.split_inclusive(is_separator).map(shown).collect()
    }
}

/// Whether a word looks like an email address, an id or a token.
pub fn may_identify(word: &str) -> bool {
    let is_token = word.len() >= 20 && word.contains(|c: char| c.is_ascii_digit());
    is_token || word.contains('@') || word.contains("%40") || word.matches(char::is_numeric).count() >= DIGITS_OF_AN_ID
}

pub fn type_of(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "true or false",
        Value::Number(_) => "a number",
        Value::String(_) => "text",
        Value::Array(_) => "a list",
        Value::Object(_) => "an object",
    }
}
