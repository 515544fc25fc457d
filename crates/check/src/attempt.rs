//! One finished sign-in, and what it proves.

use mockidp_api::{AppliedFault, Endpoint, FlowRecord, Note, Outcome, Point, Step};
use reqwest::StatusCode;

use crate::{
    probe::{Probe, Standing},
    visitor::{Ending, Failure, Page, Transcript},
};

/// Endpoints whose answer travels to the app through the browser.
const THROUGH_BROWSER: [Endpoint; 3] = [Endpoint::Authorize, Endpoint::Launch, Endpoint::Sso];

/// What the visitor, the probe and the journal each saw of one sign-in.
#[derive(Clone)]
pub struct Attempt {
    pub transcript: Transcript,
    pub probe: Probe,
    pub flow: Option<FlowRecord>,
    /// Discovery and JWKS requests that belong with the sign-in, where the scenario is about those.
    pub outside_flow: Vec<FlowRecord>,
}

impl Attempt {
    pub fn steps(&self) -> impl Iterator<Item = &Step> {
        self.flow.iter().chain(&self.outside_flow).flat_map(|flow| &flow.steps)
    }

    pub fn called(&self, endpoint: Endpoint) -> bool {
        self.steps().any(|step| step.endpoint == endpoint)
    }

    pub fn mock_warnings(&self) -> impl Iterator<Item = &Note> {
        self.steps().flat_map(|step| &step.warnings)
    }

    /// Whether the app got tokens or a SAML response.
    pub fn got_identity(&self) -> bool {
        let issued = |step: &Step| match step.endpoint {
            Endpoint::Token => step.refusal.is_none() && step.response.status.is_some_and(|status| status < 300),
            Endpoint::Launch | Endpoint::Sso => step.refusal.is_none(),
            Endpoint::Authorize => step.decoded.contains_key("id_token"),
            _ => false,
        };
        self.transcript.delivered && self.steps().any(issued)
    }

    /// Whether the app asks for an ID token and no code, so that all it learns comes through the browser.
    pub fn asks_for_id_token_alone(&self) -> bool {
        let params = self.steps().find(|step| step.endpoint == Endpoint::Authorize).map(|step| &step.request.params);
        params.and_then(|params| params.get("response_type")).is_some_and(|asked| asked == "id_token")
    }

    /// Whether it went as a valid sign-in must.
    pub fn succeeded(&self) -> bool {
        self.got_identity() && self.is_signed_in()
    }

    pub fn is_signed_in(&self) -> bool {
        self.probe.standing == Standing::SignedIn
    }

    pub fn met_sign_in_page(&self) -> bool {
        self.flow.as_ref().is_some_and(|flow| flow.outcome == Outcome::Waiting)
    }

    /// The faults that the journal shows in something that the app received.
    pub fn proven_faults(&self) -> Vec<&AppliedFault> {
        let received =
            self.steps().filter(|step| self.transcript.delivered || !THROUGH_BROWSER.contains(&step.endpoint));
        // These two act inside the mock, and show only in a later answer.
        let shows = |fault: &&AppliedFault| match fault.at {
            Point::User => self.got_identity(),
            Point::Session => self.called(Endpoint::KeepAlive),
            _ => true,
        };
        received.flat_map(|step| &step.faults).filter(shows).collect()
    }

    /// A rate limit turns a sign-in down whatever is in it, unless the app is only passing on the mock's own.
    pub fn was_throttled(&self) -> bool {
        let limited = StatusCode::TOO_MANY_REQUESTS;
        self.transcript.latest_pages().iter().any(|page| page.status == limited)
            && !self.steps().any(|step| step.response.status == Some(limited.as_u16()))
    }

    /// What the browser met, up to the probe.
    pub fn journey(&self) -> Vec<String> {
        let mut parts: Vec<_> = self.transcript.latest_pages().iter().take(4).map(Page::summary).collect();
        parts.extend(match &self.transcript.ending {
            Ending::Landed | Ending::SentBack => None,
            Ending::AtMock(summary) => Some(summary.clone()),
            Ending::Looped => Some("the redirects did not end".into()),
            Ending::Failed(url, failure) => Some(failure.summary(url)),
        });
        parts
    }

    /// `Signed in: /callback redirected to /home; /home answered 200.`
    pub fn story(&self) -> String {
        let mut parts = self.journey();
        if !parts.last().is_some_and(|last| self.probe.summary.starts_with(last)) {
            parts.push(self.probe.summary.clone());
        } else if let Some(last) = parts.last_mut() {
            last.clone_from(&self.probe.summary);
        }
        let standing = match self.probe.standing {
            Standing::SignedIn => "Signed in",
            Standing::SignedOut => "Not signed in",
            Standing::Unclear => "Unclear",
        };
        format!("{standing}: {}.", parts.join("; "))
    }

    /// What was untidy about the app's conduct, whatever the verdict.
    pub fn warnings(&self) -> Vec<String> {
        let mut statuses = self.transcript.latest_pages().iter().map(|page| page.status).chain(self.probe.status());
        let crashed = statuses.any(|status| status == StatusCode::INTERNAL_SERVER_ERROR);
        let crash =
            crashed.then(|| "The app answered 500. Catch the error, and show a page that explains it.".to_owned());
        let ending = match &self.transcript.ending {
            Ending::Landed | Ending::AtMock(_) | Ending::Failed(_, Failure::Unreachable(_)) => None,
            Ending::SentBack => Some(
                "The app began another sign-in by itself, which was not followed. If the cause lasts, \
                 the user goes round in a loop."
                    .into(),
            ),
            Ending::Looped => Some("The app redirects in a loop.".into()),
            Ending::Failed(_, Failure::TimedOut(waited)) => Some(format!(
                "The app hung: it gave no answer in {} s. Put a timeout on each call to the provider, \
                 or raise --timeout.",
                waited.as_secs_f64()
            )),
            Ending::Failed(_, Failure::Dropped(_)) => {
                Some("The app dropped the connection in place of answering.".into())
            }
            Ending::Failed(url, failure @ Failure::Forbidden(_)) => {
                Some(format!("Stopped early: {}.", failure.summary(url)))
            }
        };
        crash.into_iter().chain(ending).chain(self.transcript.cookie_warnings.iter().cloned()).collect()
    }
}
