//! What a tab is told to do in one visit.

use std::time::Duration;

use mockidp_browser::{Fill, Request, net};
use reqwest::header::HeaderMap;

/// The scenarios with no fault. Naming one in a request keeps out the scenarios that others have armed.
pub const FAULTLESS: &str = "happy-path";
pub const SAML_FAULTLESS: &str = "saml-happy-path";

/// Who makes a visit, and how.
pub struct Visit {
    pub choice: Choice,
    /// The values of `--fill` for this customer.
    pub fills: Vec<Fill>,
    /// The visit is that of `--first-url`.
    pub is_first: bool,
    /// In a browser that may have a session, the labels of the only buttons that may be pressed unasked. A signed-in
    /// page's button could do anything.
    pub known_buttons: Option<Vec<String>>,
    /// The wait for each answer.
    pub timeout: Duration,
}

#[derive(Clone)]
pub enum Start {
    /// A request that leads to the provider, or is made to it.
    Entry(Request),
    /// The provider's answer, which another visit held back.
    Answer(Request),
}

/// Where a visit stops. The request that it stops before is in the transcript's `held`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Until {
    /// Before the request to the provider.
    Provider,
    /// Before the provider's answer goes to the app.
    Answer,
    End,
}

/// What the mock is to do for this visitor.
#[derive(Clone, Default)]
pub struct Choice {
    /// Left out, the flow takes a scenario that is armed.
    pub scenario: Option<String>,
    /// Left out, the provider's default user signs in.
    pub user: Option<String>,
    /// The named scenario does nothing wrong.
    pub is_faultless: bool,
}

impl Choice {
    /// Returns the headers that tell the mock of this choice.
    pub fn headers(&self) -> HeaderMap {
        let lines = [("x-mockidp-scenario", &self.scenario), ("x-mockidp-user", &self.user)];
        net::headers(lines.into_iter().filter_map(|(name, value)| Some((name, value.as_deref()?))))
    }

    /// A flow that names no scenario may take an armed one, which may have a fault.
    pub fn has_no_fault(&self) -> bool {
        self.is_faultless && self.scenario.is_some()
    }
}
