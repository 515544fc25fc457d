//! The value of `--identity`.

use mockidp_text as text;
use regex_lite::Regex;
use serde_json::Value;

use crate::Stopped;

/// Where in the probe's answer the account is named.
#[derive(Clone)]
pub enum IdentityRule {
    /// RFC 6901.
    Pointer(String),
    /// The pattern has exactly one group.
    Pattern(Regex),
}

impl IdentityRule {
    pub fn read(written: &str) -> Result<Self, Stopped> {
        if written.starts_with('/') {
            return Ok(Self::Pointer(written.to_owned()));
        }
        let forms = r"Give a JSON pointer such as /user/id, or a pattern with one group such as 'Account (\d+)'";
        let refusal = |cause: String| Stopped(format!("--identity {} {cause}. {forms}", text::quoted(written)));
        let pattern = Regex::new(written).map_err(|error| refusal(format!("is not a valid pattern: {error}")))?;
        match pattern.captures_len() - 1 {
            1 => Ok(Self::Pattern(pattern)),
            groups => Err(refusal(format!("has {groups} groups"))),
        }
    }

    /// A pattern is tried on the page's source, and then on its words as a reader sees them.
    pub fn find(&self, source: &str, words: &str) -> Option<String> {
        let found = match self {
            Self::Pointer(pointer) => match serde_json::from_str::<Value>(source).ok()?.pointer(pointer)? {
                Value::Null => return None,
                Value::String(text) => text.clone(),
                other => other.to_string(),
            },
            Self::Pattern(pattern) => {
                let groups = pattern.captures(source).or_else(|| pattern.captures(words))?;
                groups.get(1)?.as_str().to_owned()
            }
        };
        Some(found.trim().to_owned()).filter(|found| !found.is_empty())
    }
}
