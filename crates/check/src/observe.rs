//! What the app's own requests show, apart from any scenario.

use std::collections::HashSet;

use indexmap::IndexMap;
use mockidp_api::{Endpoint, PkceRule};
use mockidp_text as text;

use crate::{Observation, attempt::Attempt, driver::Driver};

/// Collects the parameters of the app's authorize requests.
#[derive(Default)]
pub struct Observer {
    requests: Vec<IndexMap<String, String>>,
    found: Vec<Observation>,
}

impl Observer {
    pub fn watch(&mut self, attempt: &Attempt) {
        let authorize = attempt.steps().find(|step| step.endpoint == Endpoint::Authorize);
        self.requests.extend(authorize.map(|step| step.request.params.clone()));
    }

    pub fn note(&mut self, code: &str, finding: &str, advice: &str) {
        if !self.found.iter().any(|each| each.code == code) {
            let (finding, advice) = (text::printable(finding), text::printable(advice));
            self.found.push(Observation { code: code.into(), finding, advice });
        }
    }

    /// `valid` adds what the mock warned of in a sign-in with no fault.
    pub fn conclude(mut self, driver: &Driver, valid: &Attempt) -> Vec<Observation> {
        let state = "Send a new random state with each sign-in and check it on return, \
         or another site can sign your users in as someone else.";
        let nonce = "Send a new random nonce with each sign-in and compare it with the ID token's, \
         or a stolen code works in another browser.";
        self.must_be_fresh("state", "state", state);
        self.must_be_fresh("nonce", "nonce", nonce);
        if driver
            .info
            .providers
            .get(&driver.options.provider)
            .is_some_and(|provider| provider.pkce != PkceRule::NotOffered)
        {
            let pkce =
                "This provider offers PKCE. Send an S256 code_challenge from a new random verifier with each sign-in.";
            self.must_be_fresh("code_challenge", "pkce", pkce);
            let is_plain = |request: &IndexMap<String, String>| {
                request.contains_key("code_challenge")
                    && request.get("code_challenge_method").is_none_or(|method| method != "S256")
            };
            if self.requests.iter().any(is_plain) {
                self.note("plain_pkce", "The app uses PKCE with the plain method.", pkce);
            }
        }
        for note in valid.mock_warnings() {
            self.note(&note.code, &format!("The mock warned: {}.", note.cause), &note.fix);
        }
        self.found
    }

    fn must_be_fresh(&mut self, parameter: &str, code: &str, advice: &str) {
        let sent: Vec<_> = self
            .requests
            .iter()
            .filter_map(|request| request.get(parameter))
            .filter(|value| !value.is_empty())
            .collect();
        let (missing, reused) =
            (sent.len() < self.requests.len(), sent.iter().collect::<HashSet<_>>().len() < sent.len());
        if missing {
            self.note(&format!("no_{code}"), &format!("The app sends no {parameter}."), advice);
        }
        if reused {
            self.note(&format!("{code}_reused"), &format!("The app reused a {parameter} in another sign-in."), advice);
        }
    }
}
