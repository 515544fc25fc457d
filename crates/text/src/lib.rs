//! Text for people to read: suggested names, times, and other people's text made harmless in a log or a report.

mod keys;

use std::fmt::Write;

pub use keys::{meant_key, same_key};
use serde::Serialize;
use serde_json::Value;

/// Returns up to `count` candidates, the one most like `name` first.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>, count: usize) -> Vec<&'a str> {
    let name: String = name.chars().take(80).flat_map(char::to_lowercase).collect();
    let likeness = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        strsim::normalized_damerau_levenshtein(&name, &candidate) + strsim::jaro_winkler(&name, &candidate)
    };
    let mut scored: Vec<_> = candidates.into_iter().map(|candidate| (likeness(candidate), candidate)).collect();
    scored.sort_by(|left, right| right.0.total_cmp(&left.0));
    scored.into_iter().take(count).map(|(_, candidate)| candidate).collect()
}

/// Says that a name is unknown, and suggests others: `unknown user "adda"; nearest: ada, grace`
pub fn unknown<'a>(kind: &str, name: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    match nearest(name, candidates, 3).join(", ") {
        none if none.is_empty() => format!("unknown {kind} {}; there are none", quoted(name)),
        names => format!("unknown {kind} {}; nearest: {names}", quoted(name)),
    }
}

/// Puts text in quotes, with its control characters spelled out, and cuts it to a length that fits a message.
pub fn quoted(text: &str) -> String {
    format!("\"{}\"", printable(&shortened(text, 300)))
}

/// Cuts text after `bytes` bytes, and then says how long it was.
pub fn shortened(text: &str, bytes: usize) -> String {
    if text.len() <= bytes {
        return text.to_owned();
    }
    let end = (0..=bytes).rev().find(|end| text.is_char_boundary(*end)).unwrap_or(0);
    format!("{}… ({} bytes in all)", &text[..end], text.len())
}

/// Spells out each character that could start a new log line or steer a terminal.
pub fn printable(text: &str) -> String {
    if text.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
        return text.to_owned();
    }
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            let _ = write!(safe, "{}", c.escape_default());
        } else {
            safe.push(c);
        }
    }
    safe
}

/// Removes the space around text, and the invisible characters that come along when it is pasted.
pub fn trimmed(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}'))
}

/// Parses an `http` or `https` URL. Spaces and control characters are refused, since parsing would hide them.
pub fn web_url(text: &str) -> Result<url::Url, String> {
    match url::Url::parse(text) {
        Ok(url) if matches!(url.scheme(), "http" | "https") && !text.chars().any(|c| c.is_control() || c == ' ') => {
            Ok(url)
        }
        _ => Err(format!("{} is not a URL that starts with http:// or https:// and has no spaces", quoted(text))),
    }
}

/// Writes a number with its noun, such as `1 day` or `2 days`. The noun must be one whose plural adds an `s`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Writes Unix seconds as `2026-01-31T09:30:00Z`.
pub fn iso_time(unix: i64) -> String {
    jiff::Timestamp::from_second(unix).unwrap_or_default().to_string()
}

/// Returns the name that an enum's variant has in files and in JSON.
pub fn name_of(variant: &impl Serialize) -> String {
    match serde_json::json!(variant) {
        Value::String(name) => name,
        Value::Null => String::new(),
        other => other.to_string(),
    }
}
