//! One sign-in of an Aspect, and what it proves.

use std::time::Duration;

use mockidp_api::{AppliedFault, Endpoint, FlowRecord, Point, Step};
use mockidp_report::Observed;
use reqwest::StatusCode;
use serde_json::Value;
use url::Url;

use crate::{
    journey::fault_lines,
    visitor::{Failure, Page},
};

/// A code that was posted to the back end, the answer, and the journal's record of the code's flow.
#[derive(Clone)]
pub struct Exchange {
    pub url: Url,
    pub answer: Result<Page, Failure>,
    pub took: Duration,
    pub flow: FlowRecord,
}

impl Exchange {
    /// Returns the answer's JSON, or null.
    pub fn json(&self) -> Value {
        let parse = |page: &Page| serde_json::from_str(page.body.trim_start_matches('\u{feff}')).ok();
        self.answer.as_ref().ok().and_then(parse).unwrap_or_default()
    }

    /// Returns the session token, whatever the status that it came with: a script can read it either way.
    pub fn session_token(&self) -> Option<String> {
        self.json()["sessionToken"].as_str().filter(|token| !token.is_empty()).map(str::to_owned)
    }

    pub fn has_session(&self) -> bool {
        self.session_token().is_some()
    }

    /// Whether the answer says for how many seconds the session lasts.
    pub fn has_lifetime(&self) -> bool {
        self.json()["expiresIn"].as_f64().is_some_and(|seconds| seconds > 0.0)
    }

    pub fn status(&self) -> Option<StatusCode> {
        self.answer.as_ref().ok().map(|page| page.status)
    }

    pub fn redemptions(&self) -> impl Iterator<Item = &Step> {
        self.flow.steps.iter().filter(|step| step.endpoint == Endpoint::Token)
    }

    pub fn got_tokens(&self) -> bool {
        self.redemptions().any(|step| step.refusal.is_none() && step.response.status.is_some_and(|status| status < 300))
    }

    /// Returns the `sub` of the ID token that the back end was sent.
    pub fn subject(&self) -> Option<&Value> {
        self.redemptions().find_map(|step| step.decoded.get("id_token")?["claims"].get("sub"))
    }

    /// Returns the faults that the journal shows in something that the back end received.
    pub fn proven_faults(&self) -> Vec<&AppliedFault> {
        let faults = self.flow.steps.iter().flat_map(|step| &step.faults);
        faults.filter(|fault| fault.at != Point::User || self.got_tokens()).collect()
    }

    /// A rate limit turns a code down whatever it is, unless the back end is only passing on the mock's own.
    pub fn was_throttled(&self) -> bool {
        let limited = StatusCode::TOO_MANY_REQUESTS;
        self.status() == Some(limited)
            && self.flow.steps.iter().all(|step| step.response.status != Some(limited.as_u16()))
    }

    /// Returns a sentence such as `No session: /session answered 401.`
    pub fn story(&self) -> String {
        match &self.answer {
            // The body of an answer with a session is never quoted.
            Ok(page) if self.has_session() => {
                format!("A session: {} answered {} with a sessionToken.", page.url.path(), page.status.as_u16())
            }
            Ok(page) => format!("No session: {}.", page.summary()),
            Err(failure) => format!("No session: {}.", failure.summary(&self.url)),
        }
    }
}

impl From<&Exchange> for Observed {
    fn from(exchange: &Exchange) -> Self {
        let warning = match &exchange.answer {
            Ok(page) if page.status == StatusCode::INTERNAL_SERVER_ERROR => {
                Some("The back end answered 500. Catch the error, and answer with JSON that says so.".into())
            }
            Err(Failure::Dropped(_)) => Some("The back end dropped the connection in place of answering.".into()),
            _ => None,
        };
        Self {
            story: exchange.story(),
            faults: fault_lines(&exchange.proven_faults()),
            signed_in: Some(exchange.has_session()),
            warnings: Vec::from_iter(warning),
            flow: Some(exchange.flow.id.clone()),
            ..Self::default()
        }
    }
}
