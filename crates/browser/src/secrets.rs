//! Keeps passwords, codes, tokens and cookies out of what a site is quoted as saying.
//!
//! A text is cleaned before it is cut short, so that no half of a secret stays behind.

use std::{
    collections::BTreeSet,
    ops::{Bound, Range},
    sync::Arc,
};

use mockidp_text as text;
use parking_lot::Mutex;
use serde_json::Value;
use url::Url;

use crate::{Document, escapes::Unescaped, excerpt::excerpt, net};

const HIDDEN: &str = "[hidden]";
/// A shorter secret is hidden only where it stands as a word, or it would eat into other words.
const LEAST_BYTES_WITHIN_WORDS: usize = 6;
/// Only the start of a text is ever shown, so the rest is not searched.
const SEARCHED_CHARACTERS: usize = 20_000;
/// A text may have been escaped more than once, as a URL in JSON in HTML is.
const MOST_LAYERS: usize = 4;
/// A shorter cookie holds a preference, and no session. One with a digit counts from half of this.
const LEAST_COOKIE_BYTES: usize = 16;
/// A secret of this many letters, and nothing else, may be a word of the report's own.
const LONGEST_WORD: usize = 12;
/// A page may show a URL with a code or token that the check has not been given.
const SECRET_PARAMETERS: [&str; 4] = ["code=", "access_token=", "id_token=", "refresh_token="];

/// The secrets of one run. A clone shares them.
#[derive(Clone, Default)]
pub struct Secrets(Arc<Mutex<BTreeSet<Vec<u8>>>>);

impl Secrets {
    /// Hides this secret from now on, however it is escaped.
    pub fn add(&self, secret: &str) {
        let secret = secret.trim();
        // Python and JavaScript write `\xf6` for the character, and not for a byte of UTF-8.
        let in_latin_1: Option<Vec<u8>> = secret.chars().map(|character| u8::try_from(character).ok()).collect();
        let spellings = [Some(secret.as_bytes()), in_latin_1.as_deref()].into_iter().flatten();
        self.0.lock().extend(spellings.map(|spelling| Unescaped::of(spelling).bytes).filter(|bytes| !bytes.is_empty()));
    }

    /// Takes the line of a `Set-Cookie` header.
    pub fn add_cookie(&self, line: &str) {
        let (_, value) = line.split(';').next().and_then(|pair| pair.split_once('=')).unwrap_or_default();
        let value = value.trim().trim_matches('"');
        // A framework decodes the cookie before the app sees it.
        let decoded =
            Unescaped::of(value.as_bytes()).further().map(|it| String::from_utf8_lossy(&it.bytes).into_owned());
        let plain = decoded.as_deref().unwrap_or(value);
        let is_address = plain.starts_with('/') || plain.contains("://");
        let has_digit = plain.contains(|character: char| character.is_ascii_digit());
        if value.len() >= LEAST_COOKIE_BYTES / if has_digit { 2 } else { 1 } && !is_address {
            self.add(value);
            self.add(plain);
        }
    }

    /// Returns the start of a site's text, with `[hidden]` in place of each secret.
    pub fn hide(&self, text: &str) -> String {
        let text: String = text.chars().take(SEARCHED_CHARACTERS).collect();
        without_secret_parameters(&self.without(&text, |_| true))
    }

    /// Hides the secrets in a text of the report's own that may quote a site. A secret that is short or a plain word
    /// stays, since a gap in a known sentence would give it away.
    pub fn hide_in_prose(&self, text: &str) -> String {
        let is_word = |secret: &[u8]| secret.len() <= LONGEST_WORD && secret.iter().all(u8::is_ascii_alphabetic);
        self.without(text, |secret| secret.len() >= LEAST_BYTES_WITHIN_WORDS && !is_word(secret))
    }

    /// Whether the start of the text holds a secret.
    pub fn are_in(&self, text: &str) -> bool {
        self.hide(text).contains(HIDDEN)
    }

    /// Returns the text in quotation marks, with its secrets hidden.
    pub fn quote(&self, text: &str) -> String {
        text::quoted(&self.hide(text))
    }

    /// Writes a value as JSON, or says that there is none.
    pub fn value(&self, value: &Value) -> String {
        match value {
            Value::Null => "missing".into(),
            _ => text::printable(&text::shortened(&self.hide(&value.to_string()), 200)),
        }
    }

    /// Writes a URL without its credentials, its query, or a session id after a semicolon.
    pub fn url(&self, url: &Url) -> String {
        let mut url = url.clone();
        url.set_path(&self.path(&url));
        net::shown(&url)
    }

    pub(crate) fn path(&self, url: &Url) -> String {
        self.hide(url.path().split(';').next().unwrap_or_default())
    }

    /// Quotes the part of a page that is most likely to say what went wrong.
    pub fn excerpt(&self, body: &str, document: &Document) -> String {
        excerpt(body, document, |words| self.hide(words))
    }

    /// Quotes the block that is most likely to say what went wrong.
    pub fn excerpt_of(&self, blocks: &[String]) -> String {
        let document = Document { text: blocks.join(" "), blocks: blocks.to_vec(), ..Document::default() };
        excerpt("", &document, |words| self.hide(words))
    }

    fn without(&self, text: &str, is_wanted: impl Fn(&[u8]) -> bool) -> String {
        let (known, mut places) = (self.0.lock(), Vec::new());
        for layer in std::iter::successors(Some(Unescaped::of(text.as_bytes())), Unescaped::further).take(MOST_LAYERS) {
            let found = (0..layer.bytes.len()).filter_map(|start| secret_at(&known, &layer.bytes, start));
            let wanted = found.filter(|place| is_wanted(&layer.bytes[place.clone()]));
            places.extend(wanted.map(|place| layer.origins[place.start]..layer.origins[place.end]));
        }
        places.sort_by_key(|place| place.start);
        let (mut clean, mut copied) = (Vec::new(), 0);
        for place in places {
            if place.start >= copied {
                clean.extend([&text.as_bytes()[copied..place.start], HIDDEN.as_bytes()].concat());
            }
            copied = copied.max(place.end);
        }
        clean.extend(&text.as_bytes()[copied..]);
        String::from_utf8_lossy(&clean).into_owned()
    }
}

/// Returns the place of the longest secret that begins at `start`.
fn secret_at(known: &BTreeSet<Vec<u8>>, text: &[u8], start: usize) -> Option<Range<usize>> {
    // In a sorted set, a secret that begins the text is the last entry up to the text, or begins that entry too.
    let mut rest = &text[start..];
    let length = loop {
        let nearest = known.range::<[u8], _>((Bound::Unbounded, Bound::Included(rest))).next_back()?;
        let shared = nearest.iter().zip(rest).take_while(|(one, other)| one == other).count();
        if shared == nearest.len() {
            break shared;
        }
        rest = &rest[..shared];
    };
    let neighbours = [text[..start].last(), text.get(start + length)];
    let is_within_word = neighbours.into_iter().flatten().any(u8::is_ascii_alphanumeric);
    (length >= LEAST_BYTES_WITHIN_WORDS || !is_within_word).then_some(start..start + length)
}

fn without_secret_parameters(text: &str) -> String {
    let mut parts = text.split_inclusive(['?', '&', '#']);
    let mut clean = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        match SECRET_PARAMETERS.into_iter().find(|name| part.starts_with(name)) {
            Some(name) => {
                let end = part.find(|c: char| c.is_whitespace() || "&#\"'<".contains(c)).unwrap_or(part.len());
                clean.extend([name, HIDDEN, &part[end..]]);
            }
            None => clean.push_str(part),
        }
    }
    clean
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_secret_is_hidden_in_each_spelling() {
        let secrets = Secrets::default();
        secrets.add("a \"b\"&c");
        let shown = secrets.hide(r#"a "b"&c, a+%22b%22%26c, a%20%22b%22%26c, a \"b\"&c"#);
        assert_eq!(shown, [HIDDEN; 4].join(", "));
    }

    #[test]
    fn a_secret_is_hidden_however_it_is_escaped() {
        let secrets = Secrets::default();
        ["pö/s+1😀", "pö/t", "Zoë's-key", "p"].into_iter().for_each(|secret| secrets.add(secret));
        let spellings = [
            r"p\u00f6\/s+1\ud83d\ude00",
            r"p\u00F6/s\u002b1\U0001f600",
            "p%c3%b6%2Fs%2B1%F0%9F%98%80",
            "p%25C3%25B6%252Fs%252B1%25F0%259F%2598%2580",
            "p&#246;&#x2F;s+1&#128512;",
            r"Zo\xeb\'s-key",
            r"Zo\xc3\xab&apos;s-key",
            r"Zo\\u00eb's-key",
        ];
        for spelling in spellings {
            assert_eq!(secrets.hide(&format!("é<{spelling}>% &#; \\u")), "é<[hidden]>% &#; \\u", "{spelling}");
        }
    }

    #[test]
    fn a_secret_that_is_a_plain_word_leaves_no_gap_in_the_reports_own_words() {
        let secrets = Secrets::default();
        ["password", "hunter22"].into_iter().for_each(|secret| secrets.add(secret));
        assert_eq!(secrets.hide_in_prose("Give a password, not hunter22"), "Give a password, not [hidden]");
    }

    #[test]
    fn a_cookie_that_holds_an_address_or_a_preference_is_no_secret() {
        let secrets = Secrets::default();
        for line in ["next=%2Fuser%2Fsettings", "lang=en-GB", "id=k3y%3Avalue; Path=/"] {
            secrets.add_cookie(line);
        }
        assert_eq!(secrets.hide("/user/settings en-GB k3y:value"), "/user/settings en-GB [hidden]");
    }

    #[test]
    fn a_short_secret_is_hidden_only_as_a_word() {
        let secrets = Secrets::default();
        secrets.add("ada");
        secrets.add("");
        assert_eq!(secrets.hide("ada, metadata"), "[hidden], metadata");
    }

    #[test]
    fn a_code_in_a_url_is_hidden_though_it_is_not_known() {
        let shown = Secrets::default().hide("Go to /cb?code=abc&error_code=7#id_token=x.y.z now");
        assert_eq!(shown, "Go to /cb?code=[hidden]&error_code=7#id_token=[hidden] now");
    }

    #[test]
    fn a_secret_at_the_cut_leaves_no_half_behind() {
        let secrets = Secrets::default();
        secrets.add("correct-horse-battery");
        assert!(!secrets.excerpt_of(&[format!("{} correct-horse-battery", "x".repeat(130))]).contains("correct"));
    }
}
