//! Tells the page on which an app ends a refused sign-in from a page that only interrupts an accepted one.
//!
//! An app may keep a new customer signed out until they have accepted its terms or filled in a form. The probe then looks
//! as it does after a refusal, and only the last page of the sign-in shows the difference.

use crate::{probe::has_new_form, visitor::Page};

/// The pages that the app is known to show to someone who is not signed in.
#[derive(Default)]
pub struct SignedOutPages {
    /// The probe's answers to visitors with no cookies.
    pub anonymous: Vec<Page>,
    /// The pages on the way to the provider in a valid sign-in.
    pub before_provider: Vec<Page>,
}

/// Where the app ended two sign-ins that held no identity at all. They are made only when a last page is in doubt.
#[derive(Default)]
pub struct SampleRefusals {
    /// A callback that the browser had asked for, with rubbish for its code or its response.
    pub of_rubbish: Option<Page>,
    /// The same callback in a browser with no cookies. An app that fails open still cannot take it for a customer's.
    pub of_stranger: Option<Page>,
}

impl SignedOutPages {
    /// Whether a sign-in that ended on this page was refused.
    pub fn include(&self, landing: &Page, samples: &SampleRefusals) -> bool {
        let mut login_pages = self.anonymous.iter().filter_map(|page| page.location.as_ref());
        if landing.status.is_server_error() || login_pages.any(|url| url.path() == landing.url.path()) {
            return true;
        }
        let known = || self.anonymous.iter().chain(&self.before_provider).chain(&samples.of_stranger);
        let is_same_place = |page: &Page| page.url.path() == landing.url.path() && page.status == landing.status;
        let is_known_place = known().chain(&samples.of_rubbish).any(is_same_place);
        (landing.status.is_client_error() || is_known_place) && !has_new_form(landing, known())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_page_that_asks_for_something_new_is_no_refusal() {
        let form = |action: &str| format!("<form method=post action={action}><button>Go</button></form>");
        let mut anonymous = Page::sample("/me", 302, "");
        anonymous.location = anonymous.url.join("/login").ok();
        let pages =
            SignedOutPages { anonymous: vec![anonymous], before_provider: vec![Page::sample("/", 200, &form("/go"))] };
        let samples = SampleRefusals {
            of_rubbish: Some(Page::sample("/sorry", 200, &form("/terms"))),
            of_stranger: Some(Page::sample("/callback", 400, &form("/language"))),
        };
        let table = [
            ("/callback", 401, String::new(), true),
            ("/callback", 500, form("/report"), true),
            ("/callback", 403, form("/language"), true),
            ("/callback", 403, form("/terms"), false),
            ("/callback", 200, "Welcome, one more thing".into(), false),
            ("/login", 200, form("/password"), true),
            ("/", 200, form("/go"), true),
            ("/", 200, form("/terms"), false),
            ("/sorry", 200, form("/language"), true),
            ("/sorry", 200, form("/terms"), false),
            ("/terms", 200, "<a href=/accept>Accept</a>".into(), false),
        ];
        for (path, status, body, expected) in table {
            assert_eq!(pages.include(&Page::sample(path, status, &body), &samples), expected, "{path} {status} {body}");
        }
    }
}
