//! Keeps passwords, codes, tokens and cookies out of what a site is quoted as saying.
//!
//! A text is cleaned before it is cut short, so that no half of a secret stays behind.

use mockidp_text as text;
use parking_lot::Mutex;
use serde_json::Value;
use url::Url;

use crate::{Document, Page, excerpt::excerpt, net};

const HIDDEN: &str = "[hidden]";
/// A shorter secret is hidden only where it stands as a word, or it would eat into other words.
const LEAST_BYTES_WITHIN_WORDS: usize = 6;
/// Only the start of a text is ever shown, so the rest is not searched.
const SEARCHED_CHARACTERS: usize = 20_000;
const SEARCHED_BLOCKS: usize = 300;
/// A shorter cookie holds a preference, and no session.
const LEAST_COOKIE_BYTES: usize = 16;
/// A page may show a URL with a code or token that the check has not been given.
const SECRET_PARAMETERS: [&str; 4] = ["code=", "access_token=", "id_token=", "refresh_token="];

/// Each secret in each of its spellings, the longest first.
#[derive(Default)]
pub struct Secrets(Mutex<Vec<String>>);

impl Secrets {
    /// Hides this secret from now on.
    pub fn add(&self, secret: &str) {
        let in_form: String = form_urlencoded::byte_serialize(secret.as_bytes()).collect();
        let in_json = Value::from(secret).to_string();
        let spellings = [
            secret.to_owned(),
            secret.split_whitespace().collect::<Vec<_>>().join(" "),
            in_form.replace('+', "%20"),
            in_form,
            in_json[1..in_json.len() - 1].to_owned(),
        ];
        let mut known = self.0.lock();
        for spelling in spellings {
            if !spelling.is_empty() && !known.contains(&spelling) {
                known.push(spelling);
            }
        }
        known.sort_by_key(|spelling| std::cmp::Reverse(spelling.len()));
    }

    /// Takes the line of a `Set-Cookie` header.
    pub fn add_cookie(&self, line: &str) {
        let (_, value) = line.split(';').next().and_then(|pair| pair.split_once('=')).unwrap_or_default();
        let value = value.trim().trim_matches('"');
        let is_address = value.starts_with('/') || value.contains("://");
        if value.len() >= LEAST_COOKIE_BYTES && !is_address {
            self.add(value);
        }
    }

    /// Returns the start of the text, with `[hidden]` in place of each secret.
    pub fn hide(&self, text: &str) -> String {
        let mut text: String = text.chars().take(SEARCHED_CHARACTERS).collect();
        for secret in self.0.lock().iter() {
            text = without(&text, secret);
        }
        without_secret_parameters(&text)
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
        let path = self.hide(url.path().split(';').next().unwrap_or_default());
        url.set_path(&path);
        net::shown(&url)
    }

    /// Quotes the part of a page that is most likely to say what went wrong.
    pub fn excerpt(&self, page: &Page) -> String {
        if let Ok(json) = serde_json::from_str::<Value>(&page.body) {
            let body = self.hide(&json.to_string());
            return excerpt(&body, &Document::of_plain_text(&body));
        }
        self.excerpt_of(&page.document.blocks)
    }

    /// Quotes the block that is most likely to say what went wrong.
    pub fn excerpt_of(&self, blocks: &[String]) -> String {
        let blocks: Vec<_> = blocks.iter().take(SEARCHED_BLOCKS).map(|block| self.hide(block)).collect();
        excerpt("", &Document { text: blocks.join(" "), blocks, ..Document::default() })
    }
}

fn without(text: &str, secret: &str) -> String {
    let (mut clean, mut copied) = (String::new(), 0);
    for (start, _) in text.match_indices(secret) {
        let end = start + secret.len();
        let is_within_word =
            text[..start].ends_with(char::is_alphanumeric) || text[end..].starts_with(char::is_alphanumeric);
        if secret.len() >= LEAST_BYTES_WITHIN_WORDS || !is_within_word {
            clean.push_str(&text[copied..start]);
            clean.push_str(HIDDEN);
            copied = end;
        }
    }
    clean + &text[copied..]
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
