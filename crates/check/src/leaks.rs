//! Searches the app's answers, as the run meets them, for the client's secret and the provider's tokens.

use base64::{
    Engine,
    prelude::{BASE64_STANDARD_NO_PAD, BASE64_URL_SAFE_NO_PAD},
};
use mockidp_api::{Endpoint, Step as Call};
use mockidp_text::shortened;
use parking_lot::Mutex;
use percent_encoding::percent_decode_str;
use reqwest::header::SET_COOKIE;
use serde_json::Value;

use crate::{journey::Journey, net, visitor::Page};

/// A shorter text could be in an answer by chance.
pub const SHORTEST_SECRET: usize = 12;

/// The words for the first place where each kind of secret was seen.
#[derive(Default)]
pub struct Leaks {
    secret: Mutex<Option<String>>,
    token: Mutex<Option<String>>,
}

impl Leaks {
    pub fn of_secret(&self) -> Option<String> {
        self.secret.lock().clone()
    }

    pub fn of_token(&self) -> Option<String> {
        self.token.lock().clone()
    }

    pub fn note_secret(&self, place: String) {
        self.secret.lock().get_or_insert(place);
    }

    pub fn note_token(&self, place: String) {
        self.token.lock().get_or_insert(place);
    }

    /// `secret` holds the forms of the client's secret.
    pub fn search(&self, journey: &Journey, secret: &[String]) {
        let tokens = tokens_of(journey);
        let under = journey.flow().and_then(|flow| flow.scenario.as_ref()).map(|name| format!(", under {name}"));
        for page in journey.pages().chain(&journey.probe().page) {
            let place =
                || format!("the answer of {}{}", shortened(page.url.path(), 200), under.as_deref().unwrap_or_default());
            let (guarded, open) = readable_texts(page);
            if secret.iter().any(|form| open.contains(form) || guarded.contains(form)) {
                self.note_secret(place());
            }
            if tokens.iter().any(|token| open.contains(token)) {
                self.note_token(place());
            }
        }
    }
}

/// Returns the secret as a page, a form and a Basic header would each hold it.
pub fn forms_of_secret(client_id: &str, secret: &str) -> Vec<String> {
    let encoded: String = url::form_urlencoded::byte_serialize(secret.as_bytes()).collect();
    let mut forms =
        vec![format!("client_secret={encoded}"), BASE64_STANDARD_NO_PAD.encode(format!("{client_id}:{secret}"))];
    if secret.len() >= SHORTEST_SECRET {
        forms.push(secret.to_owned());
    }
    forms
}

/// Returns the tokens that the token endpoint gave. An ID token that a fault may have spoiled is of no use to anyone.
pub fn tokens_of(journey: &Journey) -> Vec<String> {
    let is_sound = journey.is_signed_in() || journey.proven_faults().is_empty();
    let names =
        ["access_token", "refresh_token", "id_token"].into_iter().filter(|name| is_sound || *name != "id_token");
    let of_call = |call: &Call| {
        let answer: Value = serde_json::from_str(&call.response.body).unwrap_or_default();
        names.clone().filter_map(move |name| answer[name].as_str().map(str::to_owned))
    };
    let tokens = journey.calls().filter(|call| call.endpoint == Endpoint::Token).flat_map(of_call);
    tokens.filter(|token| token.len() >= SHORTEST_SECRET).collect()
}

/// Returns what can be read from a page's `HttpOnly` cookies, and what can be read from the rest of it.
pub fn readable_texts(page: &Page) -> (String, String) {
    let (mut guarded, mut open) = (String::new(), page.body.clone());
    for (name, value) in &page.headers {
        let line = net::header_text(value);
        let is_guarded = name == SET_COOKIE && line.to_lowercase().contains("httponly");
        (if is_guarded { &mut guarded } else { &mut open })
            .extend(["\n", &percent_decode_str(&line).decode_utf8_lossy()]);
    }
    (with_base64_decoded(guarded), with_base64_decoded(open))
}

/// A signed cookie or token hides nothing inside it.
fn with_base64_decoded(plain: String) -> String {
    let url_safe = plain.replace("\\/", "/").replace('+', "-").replace('/', "_");
    let runs = url_safe.split(|c: char| !c.is_ascii_alphanumeric() && c != '-' && c != '_');
    let decoded =
        runs.filter(|run| run.len() > SHORTEST_SECRET).filter_map(|run| BASE64_URL_SAFE_NO_PAD.decode(run).ok());
    decoded.fold(plain, |all, bytes| all + "\n" + &String::from_utf8_lossy(&bytes))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples::{ACCESS_TOKEN, claims, sign_in, with_probe};

    #[test]
    fn an_http_only_cookie_guards_a_token_and_nothing_guards_the_secret() {
        let secret = "the-secret-of-the-client";
        let wrapped = BASE64_URL_SAFE_NO_PAD.encode(format!("[{ACCESS_TOKEN}]"));
        let table = [
            ("location", format!("/home?token={ACCESS_TOKEN}"), (false, true)),
            ("set-cookie", format!("s=a.{wrapped}.b"), (false, true)),
            ("set-cookie", format!("s={ACCESS_TOKEN}; HttpOnly"), (false, false)),
            ("set-cookie", format!("s={secret}; HttpOnly"), (true, false)),
            ("x-debug", format!("Basic {}", BASE64_STANDARD_NO_PAD.encode(format!("app:{secret}"))), (true, false)),
        ];
        for (name, value, expected) in table {
            let journey = with_probe(sign_in(&claims("usual"), 200, ""), |page| {
                _ = page.headers.insert(name, value.parse().unwrap())
            });
            let leaks = Leaks::default();
            leaks.search(&journey, &forms_of_secret("app", secret));
            assert_eq!((leaks.of_secret().is_some(), leaks.of_token().is_some()), expected, "{value}");
        }
    }
}
