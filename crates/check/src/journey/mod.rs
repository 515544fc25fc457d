//! The record of all that one customer did in one browser. Judges read journeys, and nothing else of the browser.

mod story;

use std::{sync::LazyLock, time::Duration};

use mockidp_api::{AppliedFault, Endpoint, FlowRecord, Note, Outcome, Point, Step as Call, Verb};
use reqwest::StatusCode;
use serde_json::Value;

pub use self::story::fault_lines;
use crate::{
    probe::{Probe, Standing},
    visitor::{Ending, Failure, Page, Picture, Request, Transcript},
};

/// Endpoints whose answer travels to the app through the browser.
const THROUGH_BROWSER: [Endpoint; 3] = [Endpoint::Authorize, Endpoint::Launch, Endpoint::Sso];

static NO_VISIT: LazyLock<Transcript> = LazyLock::new(Transcript::default);
static NO_PROBE: Probe = Probe { standing: Standing::Unclear, page: None, summary: String::new() };

/// A list of steps that only grows. Its methods speak of the latest sign-in, whatever pages were visited after it.
#[derive(Clone, Default)]
pub struct Journey {
    steps: Vec<Step>,
}

/// One thing that the customer did, or that the check learned about it.
#[derive(Clone)]
pub enum Step {
    /// A sign-in begins. The steps up to the next `Began` belong to it.
    Began,
    /// The browser made a request and followed where it led. The transcript holds the pages and the fate of the cookies.
    Visited(Box<Transcript>),
    /// The page was pictured for the report.
    Pictured(Picture),
    /// These values of `--fill` are the customer's own, for forms after the provider. An earlier visit may have sent them.
    Entries(Vec<String>),
    /// The browser asked for the probe page.
    Probed(Box<Probe>),
    /// The probe was signed out, and the sign-in had ended on a page that is not known as a refusal's.
    Stranded,
    /// The mock's journal was read, and had this record of the sign-in.
    Recorded(Box<FlowRecord>),
    /// The app fetched discovery or the JWKS. The journal keeps such a request apart from any sign-in.
    Fetched(Box<FlowRecord>),
}

impl Journey {
    pub fn push(&mut self, step: Step) {
        self.steps.push(step);
    }

    /// Returns the steps of the latest sign-in, and of all that followed it.
    fn latest_steps(&self) -> impl DoubleEndedIterator<Item = &Step> {
        self.steps.rsplit(|step| matches!(step, Step::Began)).next().unwrap_or_default().iter()
    }

    fn visits(&self) -> impl DoubleEndedIterator<Item = &Transcript> {
        self.latest_steps().filter_map(|step| if let Step::Visited(visit) = step { Some(&**visit) } else { None })
    }

    /// Returns the latest visit. Its notes on cookies, hosts and scripts cover the whole journey.
    pub fn last_visit(&self) -> &Transcript {
        self.visits().next_back().unwrap_or(&NO_VISIT)
    }

    pub fn ending(&self) -> &Ending {
        &self.last_visit().ending
    }

    pub fn timed_out(&self) -> bool {
        self.last_visit().timed_out()
    }

    /// Whether the mock's answer arrived at the app.
    pub fn delivered(&self) -> bool {
        self.visits().any(|visit| visit.delivered)
    }

    /// Returns every page of the app, in order.
    pub fn pages(&self) -> impl Iterator<Item = &Page> {
        self.visits().flat_map(|visit| visit.before_answer.iter().chain(&visit.after_answer))
    }

    /// Returns the app's pages from its callback on, or all of them if the mock's answer never arrived.
    pub fn latest_pages(&self) -> Vec<&Page> {
        if self.delivered() {
            self.visits().flat_map(|visit| &visit.after_answer).collect()
        } else {
            self.pages().collect()
        }
    }

    /// Returns the page on which the browser came to rest after the mock's answer.
    pub fn landing(&self) -> Option<&Page> {
        self.latest_pages().pop().filter(|_| self.delivered() && matches!(self.ending(), Ending::Landed))
    }

    /// Returns the page that interrupted the sign-in, if the latest probe found the customer stranded on one.
    pub fn stranded_on(&self) -> Option<&Page> {
        let mut since_probe = self.latest_steps().rev().take_while(|step| !matches!(step, Step::Probed(_)));
        self.landing().filter(|_| since_probe.any(|step| matches!(step, Step::Stranded)))
    }

    /// Returns the visits of the whole journey, with that of `--first-url`.
    fn all_visits(&self) -> impl DoubleEndedIterator<Item = &Transcript> {
        self.steps.iter().filter_map(|step| if let Step::Visited(visit) = step { Some(&**visit) } else { None })
    }

    /// Returns the app's pages before the mock's answer arrived, those from `--first-url` on among them.
    pub fn way_to_provider(&self) -> Vec<&Page> {
        let earlier = self.all_visits().take(self.all_visits().count() - self.visits().count());
        let earlier = earlier.flat_map(|visit| visit.before_answer.iter().chain(&visit.after_answer));
        earlier.chain(self.visits().flat_map(|visit| &visit.before_answer)).collect()
    }

    /// Whether a control with these words of `--click` was pressed.
    pub fn pressed(&self, words: &str) -> bool {
        self.all_visits().flat_map(|visit| &visit.pressed).any(|pressed| pressed == words)
    }

    /// Returns the values by which the app may know the customer, though the mock did not send them.
    pub fn entries(&self) -> &[String] {
        let entries =
            self.latest_steps().rev().find_map(|step| if let Step::Entries(it) = step { Some(it) } else { None });
        entries.map_or(&[], Vec::as_slice)
    }

    /// Whether the app asked for a value of `--fill` after the provider, as it does of a new customer.
    pub fn has_filled_after_answer(&self) -> bool {
        self.visits().any(|visit| visit.has_filled_after_answer)
    }

    /// Says in a clause why the flags did not get past a page, if they did not.
    pub fn obstacle(&self) -> Option<&str> {
        self.all_visits().find_map(|visit| visit.obstacle.as_deref())
    }

    /// Returns the request with which the browser came to the provider.
    pub fn request_to_provider(&self) -> Option<&Request> {
        self.visits().rev().find_map(|visit| visit.request_to_provider.as_ref())
    }

    /// Returns the request that took the provider's answer to the app.
    pub fn answer(&self) -> Option<&Request> {
        self.visits().find_map(|visit| visit.answer.as_ref())
    }

    /// Returns a journey with only this one's latest probe, for a row to which the way there does not matter.
    pub fn without_visits(&self) -> Self {
        Self { steps: vec![Step::Probed(Box::new(self.probe().clone()))] }
    }

    /// Whether the probe has shown a sign-in at any time since this one began.
    pub fn was_signed_in(&self) -> bool {
        self.latest_steps().any(|step| matches!(step, Step::Probed(probe) if probe.standing == Standing::SignedIn))
    }

    /// Whether the page's own scripts called the provider.
    pub fn is_of_single_page_app(&self) -> bool {
        self.calls().any(|call| call.request.headers.contains_key("origin"))
    }

    pub fn got_refresh_token(&self) -> bool {
        let answers = self.calls().filter(|call| call.endpoint == Endpoint::Token).map(|call| &call.response.body);
        answers.flat_map(|body| serde_json::from_str::<Value>(body)).any(|answer| answer["refresh_token"].is_string())
    }

    pub fn refreshes(&self) -> impl Iterator<Item = &Call> {
        self.calls().filter(|call| call.request.params.get("grant_type").is_some_and(|grant| grant == "refresh_token"))
    }

    /// Returns the sign-in's id in the journal.
    pub fn flow_id(&self) -> Option<&str> {
        self.visits().rev().find_map(|visit| visit.flow.as_deref())
    }

    /// Returns the latest answer of the probe page.
    pub fn probe(&self) -> &Probe {
        let probe =
            self.latest_steps().rev().find_map(|step| if let Step::Probed(it) = step { Some(&**it) } else { None });
        probe.unwrap_or(&NO_PROBE)
    }

    /// Returns the journal's latest record of the sign-in.
    pub fn flow(&self) -> Option<&FlowRecord> {
        self.latest_steps().rev().find_map(|step| if let Step::Recorded(flow) = step { Some(&**flow) } else { None })
    }

    fn picture(&self) -> Option<&Picture> {
        self.latest_steps().rev().find_map(|step| if let Step::Pictured(picture) = step { Some(picture) } else { None })
    }

    /// Returns each request that the mock got for this sign-in, with its answer.
    pub fn calls(&self) -> impl Iterator<Item = &Call> {
        let fetches =
            self.latest_steps().filter_map(|step| if let Step::Fetched(it) = step { Some(&**it) } else { None });
        self.flow().into_iter().chain(fetches).flat_map(|flow| &flow.steps)
    }

    pub fn called(&self, endpoint: Endpoint) -> bool {
        self.calls().any(|call| call.endpoint == endpoint)
    }

    /// Returns a parameter of the app's authorize request.
    pub fn asked_with(&self, name: &str) -> Option<&str> {
        self.calls().next()?.request.params.get(name).map(String::as_str)
    }

    pub fn mock_warnings(&self) -> impl Iterator<Item = &Note> {
        self.calls().flat_map(|call| &call.warnings)
    }

    /// Whether the app got tokens or a SAML response.
    pub fn got_identity(&self) -> bool {
        let issued = |call: &Call| match call.endpoint {
            Endpoint::Token => call.refusal.is_none() && call.response.status.is_some_and(|status| status < 300),
            Endpoint::Launch | Endpoint::Sso => call.refusal.is_none(),
            Endpoint::Authorize => call.decoded.contains_key("id_token"),
            _ => false,
        };
        self.delivered() && self.calls().any(issued)
    }

    /// Whether the app asks for an ID token and no code, so that all it learns comes through the browser.
    pub fn asks_for_id_token_alone(&self) -> bool {
        matches!(self.asked_with("response_type"), Some("id_token" | "id_token token" | "token id_token"))
    }

    /// Whether the sign-in went as a valid one must.
    pub fn succeeded(&self) -> bool {
        self.got_identity() && self.is_signed_in()
    }

    pub fn is_signed_in(&self) -> bool {
        self.probe().standing == Standing::SignedIn
    }

    pub fn met_sign_in_page(&self) -> bool {
        self.flow().is_some_and(|flow| flow.outcome == Outcome::Waiting)
    }

    /// Returns the faults that the journal shows in something that the app received.
    pub fn proven_faults(&self) -> Vec<&AppliedFault> {
        let received = self.calls().filter(|call| self.delivered() || !THROUGH_BROWSER.contains(&call.endpoint));
        // Faults at these two points act inside the mock, and show only in a later answer.
        let shows = |fault: &&AppliedFault| match fault.at {
            Point::User => self.got_identity(),
            Point::Session => self.called(Endpoint::KeepAlive),
            _ => true,
        };
        received.flat_map(|call| &call.faults).filter(shows).collect()
    }

    /// Says why a sign-in that did not succeed proves no refusal, if it proves none.
    pub fn doubt_of_refusal(&self) -> Option<String> {
        if self.timed_out() {
            return Some("The app was still waiting when the check stopped. Set --timeout above the app's own.".into());
        }
        if let Ending::Failed(url, failure @ (Failure::Forbidden(_) | Failure::Unreachable(_))) = self.ending() {
            return Some(format!("The check did not see where the sign-in ends: {}.", failure.summary(url)));
        }
        if let Some(obstacle) = self.obstacle() {
            return Some(format!("The check did not get through the app's pages: {obstacle}."));
        }
        if self.probe().standing == Standing::Unclear {
            return Some("The probe got neither a signed-in page nor what an anonymous visitor gets.".into());
        }
        if self.throttled_at().is_some() {
            return Some("The app answered 429. Lift its rate limit for the check.".into());
        }
        if let Some(page) = self.stranded_on() {
            return Some(format!(
                "The sign-in stopped at {}, which is neither the signed-in page nor known as a refusal. \
                 If a customer can go on from there, give --fill and --then-click. If not, answer it with a 4xx.",
                mockidp_text::shortened(page.url.path(), 200)
            ));
        }
        let seconds = outwaited_hang(&self.proven_faults(), self.visits().map(|visit| visit.took).sum())?;
        Some(format!(
            "The app waited until the mock hung up, after {seconds} s. Put a timeout on each call to the provider."
        ))
    }

    /// Returns the answer of the app's rate limit, which turns a sign-in down whatever is in it. A 429 that only passes
    /// on the mock's own does not count.
    pub fn throttled_at(&self) -> Option<&Page> {
        let limited = StatusCode::TOO_MANY_REQUESTS;
        let page = self.latest_pages().into_iter().find(|page| page.status == limited);
        page.filter(|_| !self.calls().any(|call| call.response.status == Some(limited.as_u16())))
    }
}

/// Returns the seconds after which the mock itself would have closed the connections that it kept hanging, if the app
/// took that long. Such an app may have no timeout at all.
pub fn outwaited_hang(faults: &[&AppliedFault], took: Duration) -> Option<f64> {
    let hangs = faults.iter().filter(|fault| fault.verb == Verb::Hang).filter_map(|fault| fault.seconds);
    hangs.reduce(|all, next| all + next).filter(|seconds| took.as_secs_f64() >= *seconds)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples::{claims, sign_in};

    #[test]
    fn a_later_page_does_not_hide_the_sign_in_and_a_new_sign_in_does() {
        let mut journey = sign_in(&claims("usual"), 200, "Hello");
        let elsewhere = Transcript { before_answer: vec![Page::sample("/help", 200, "")], ..Transcript::default() };
        journey.push(Step::Visited(Box::new(elsewhere)));
        assert!(journey.succeeded());
        assert_eq!(journey.pages().map(|page| page.url.path()).collect::<Vec<_>>(), ["/callback", "/help"]);
        journey.push(Step::Began);
        assert!(!journey.delivered() && journey.flow().is_none() && !journey.is_signed_in());
    }
}
