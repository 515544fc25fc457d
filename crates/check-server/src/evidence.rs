//! Everything on which a rule may pass.
//!
//! A rule about something that must work passes on what the bank served or issued. A rule about something that must be
//! refused passes only on a [`Refusal`], since a dead server, a proxy and a rate limit give out no tokens either.

use mockidp_browser::Page;
use mockidp_report::Evidence;

use crate::{
    answer::{Answer, Served},
    customer::{Callback, Ending},
    settings::Options,
    wire::Transport,
};

/// A page with another status than 400 or a success is the bank's own only if it has one of these words.
const WORDS_FOR_REDIRECT_URI: [&str; 3] = ["redirect", "callback", "invalid_request"];

impl Evidence for &Served {}
impl Evidence for &Callback {}
impl Evidence for &Transport {}
/// The rules about the client's id and secret send nothing.
impl Evidence for &Options {}
impl Evidence for Refusal {}

/// Shows that the bank itself turned a request down, in the way that belongs to the request's fault.
pub struct Refusal(());

/// What is wrong with a token request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Code,
    Verifier,
    RedirectUri,
    RefreshToken,
    Secret,
}

impl Fault {
    /// Returns the errors with which servers name the fault. The first is the one of RFC 6749, section 5.2.
    pub fn errors(self) -> &'static [&'static str] {
        match self {
            Self::Code | Self::Verifier => &["invalid_grant", "invalid_request"],
            Self::RedirectUri => &[
                "invalid_grant",
                "invalid_request",
                "unauthorized_client",
                "invalid_redirect_uri",
                "redirect_uri_mismatch",
            ],
            Self::RefreshToken => &["invalid_grant"],
            Self::Secret => &["invalid_client", "unauthorized_client", "access_denied", "unauthorized", "Unauthorized"],
        }
    }
}

impl Refusal {
    /// Reads the token endpoint's answer to a request with this fault.
    pub fn of_token_request(answer: &Answer, fault: Fault) -> Option<Self> {
        let names_fault = fault.errors().iter().any(|error| answer.has_error(error));
        let is_refusal = match answer.status() {
            401 if fault == Fault::Secret && answer.error().is_none() => true,
            200 | 400..=404 | 422 => names_fault,
            _ => false,
        };
        is_refusal.then_some(Self(()))
    }

    /// Reads the API's answer to a bad access token. The API must have served a good token just afterwards.
    pub fn of_access_token(answer: &Answer, _with_good_token: &Served) -> Option<Self> {
        (answer.status() == 401).then_some(Self(()))
    }

    /// Reads the redirect after a bad or cancelled authorization request. It must have one of `errors`, and no code.
    pub fn by_redirect(callback: &Callback, errors: &[&str]) -> Option<Self> {
        let names_fault = callback.get_anywhere("error").is_some_and(|error| errors.contains(&error.as_str()));
        (names_fault && callback.get_anywhere("code").is_none()).then_some(Self(()))
    }

    /// Reads the page after a bad redirect URI. A valid request must have got past that page just afterwards.
    pub fn by_page(page: &Page, with_good_uri: &Ending) -> Option<Self> {
        let is_banks = match page.status.as_u16() {
            200..=299 | 400 | 422 => true,
            401..=404 => {
                let words = page.document.text.to_lowercase();
                WORDS_FOR_REDIRECT_URI.iter().any(|word| words.contains(word))
            }
            _ => false,
        };
        let good_uri_works = match with_good_uri {
            Ending::LoginPage => true,
            Ending::Callback(callback) => callback.get("code").is_some(),
            Ending::Page(..) | Ending::TurnedDown(_) | Ending::NoAnswer(_) => false,
        };
        (is_banks && good_uri_works).then_some(Self(()))
    }

    /// Reads the end of a walk on which the customer's session alone must not have been enough.
    pub fn of_session(ending: &Ending) -> Option<Self> {
        matches!(ending, Ending::LoginPage).then_some(Self(()))
    }
}

#[cfg(test)]
mod tests {
    use mockidp_browser::{Response, Secrets};
    use reqwest::header::HeaderMap;

    use super::*;

    fn page(status: u16, body: &str) -> Page {
        let response = Response { status: status.try_into().unwrap(), headers: HeaderMap::new(), body: body.into() };
        response.to_page(&"https://bank.example/".parse().unwrap())
    }

    #[test]
    fn a_token_request_is_refused_only_by_an_error_that_names_its_fault() {
        let cases = [
            (Fault::Code, 400, r#"{"error":"invalid_grant"}"#, true),
            (Fault::Code, 403, r#"{"error_code":"invalid_grant"}"#, true),
            (Fault::Code, 401, r#"{"error":"invalid_client"}"#, false),
            (Fault::Code, 400, r#"{"error":"temporarily_unavailable"}"#, false),
            (Fault::Code, 400, r#"{"error":"unauthorized_client"}"#, false),
            (Fault::Code, 429, r#"{"error":"invalid_grant"}"#, false),
            (Fault::Code, 500, r#"{"error":"invalid_grant"}"#, false),
            (Fault::Code, 403, r#"{"message":"Forbidden"}"#, false),
            (Fault::Verifier, 404, "404 page not found", false),
            (Fault::RedirectUri, 403, r#"{"error":"unauthorized_client"}"#, true),
            (Fault::Secret, 400, r#"{"error":"invalid_client"}"#, true),
            (Fault::Secret, 401, "", true),
            (Fault::Secret, 401, r#"{"error":"invalid_grant"}"#, false),
            (Fault::Secret, 403, "<h1>Request blocked</h1>", false),
        ];
        for (fault, status, body, is_refusal) in cases {
            let json = serde_json::from_str(body).unwrap_or_default();
            let answer = Answer::new(page(status, body), json, &Secrets::default());
            assert_eq!(Refusal::of_token_request(&answer, fault).is_some(), is_refusal, "{fault:?} {status} {body}");
        }
    }

    #[test]
    fn a_page_is_a_refusal_only_if_it_is_the_banks_and_a_valid_request_gets_further() {
        let cases = [
            (400, "Invalid parameter", true),
            (200, "Sorry, there was an error", true),
            (403, "Callback URL mismatch", true),
            (403, "Request blocked", false),
            (404, "404 page not found", false),
            (429, "Too many redirects", false),
            (500, "Invalid redirect_uri", false),
        ];
        for (status, body, is_refusal) in cases {
            let page = page(status, body);
            assert_eq!(Refusal::by_page(&page, &Ending::LoginPage).is_some(), is_refusal, "{status} {body}");
            assert!(Refusal::by_page(&page, &Ending::Page(Box::new(page.clone()), String::new())).is_none());
        }
    }
}
