//! The only way to a `pass`. A pass needs two things to have been seen: the row's own message reached this app, and the
//! journey ended on a page that is known to be the signed-in or the signed-out one.

use mockidp_api::{AppliedFault, ScenarioInfo};
use mockidp_report::{Evidence, Finding};

use crate::{
    aspect::Exchange,
    journey::{Journey, outwaited_hang},
    visitor::Failure,
    watch::GATEWAY_ERRORS,
};

/// Stands for both facts. Its field is private, so only the functions of this module can make one.
struct Proof(());

impl Evidence for Proof {}

/// What a row must get to the app before the app's reaction means anything.
#[derive(Clone, Copy)]
pub enum Sent<'a> {
    /// A request for the login URL, which the app answered.
    Login,
    /// A callback, whether or not the app went on to redeem its code.
    Callback,
    /// Tokens or a SAML response.
    Identity,
    /// The fault of this scenario, and of no other.
    Fault(&'a ScenarioInfo),
    /// A fault of the scenario that the row has armed under this name.
    Inline(&'a str),
    /// The identity of this earlier journey, whose session the row has then acted on.
    Session(&'a Journey),
}

impl Sent<'_> {
    pub fn reached_app(self, journey: &Journey) -> bool {
        match self {
            Self::Login => journey.pages().last().is_some_and(|page| !GATEWAY_ERRORS.contains(&page.status)),
            Self::Callback => journey.delivered(),
            Self::Identity => journey.got_identity(),
            Self::Inline(name) => journey.proven_faults().iter().any(|fault| fault.scenario == name),
            Self::Session(earlier) => earlier.succeeded(),
            Self::Fault(scenario) if scenario.points.is_empty() => journey.got_identity(),
            Self::Fault(scenario) => has_fault_of(scenario, &journey.proven_faults()),
        }
    }
}

/// Whether one of the faults is what the scenario is about.
pub fn has_fault_of(scenario: &ScenarioInfo, faults: &[&AppliedFault]) -> bool {
    faults.iter().any(|fault| fault.scenario == scenario.name && scenario.is_main_point(fault.at))
}

/// Passes a row in which the app had to sign someone in, or was allowed to.
pub fn admitted(journey: &Journey, sent: Sent<'_>, reason: impl Into<String>) -> Finding {
    if !journey.is_signed_in() {
        return Finding::inconclusive("The probe did not show a sign-in.");
    }
    pass_if_reached(journey, sent, reason.into())
}

/// Passes a row in which the app had to refuse, or was allowed to.
pub fn refused(journey: &Journey, sent: Sent<'_>, reason: impl Into<String>) -> Finding {
    if journey.is_signed_in() {
        return Finding::inconclusive("The probe showed a sign-in.");
    }
    if_refused(journey, pass_if_reached(journey, sent, reason.into()))
}

/// Passes a row that is not about whether the app signs someone in.
pub fn either(journey: &Journey, sent: Sent<'_>, reason: impl Into<String>) -> Finding {
    if journey.is_signed_in() { admitted(journey, sent, reason) } else { refused(journey, sent, reason) }
}

/// Returns a finding that rests on the app's refusal, unless the journey proves no refusal.
pub fn if_refused(journey: &Journey, finding: Finding) -> Finding {
    journey.doubt_of_refusal().map_or(finding, Finding::inconclusive)
}

fn pass_if_reached(journey: &Journey, sent: Sent<'_>, reason: String) -> Finding {
    if let Some(window) = journey.calls().flat_map(|call| &call.faults).find(|fault| fault.window) {
        return Finding::inconclusive(format!("The sign-in also met the open window {}.", window.scenario));
    }
    if !sent.reached_app(journey) {
        return Finding::inconclusive("The sign-in ended before this row's message reached the app.");
    }
    Finding::pass(Proof(()), reason)
}

/// Passes a row about an Aspect's back end, whose answer to the posted code shows by itself whether it gave a session.
pub fn answered(exchange: &Exchange, reason: impl Into<String>) -> Finding {
    if let Some(window) = exchange.flow.steps.iter().flat_map(|call| &call.faults).find(|fault| fault.window) {
        return Finding::inconclusive(format!("The sign-in also met the open window {}.", window.scenario));
    }
    if_answered(exchange, Finding::pass(Proof(()), reason))
}

/// Returns a finding that rests on the back end's answer, unless that answer is missing or is a rate limit's.
pub fn if_answered(exchange: &Exchange, finding: Finding) -> Finding {
    Finding::inconclusive(match exchange.answer {
        Err(Failure::TimedOut(_)) => "The back end was still waiting when the check stopped. Raise --timeout.",
        Err(Failure::Unreachable(_) | Failure::Forbidden(_)) => "The back end could not be reached.",
        _ if exchange.was_throttled() => "The back end answered 429. Lift its rate limit for the check.",
        _ if outwaited_hang(&exchange.proven_faults(), exchange.took).is_some() => {
            "The back end waited until the mock hung up. Put a timeout on each call to the provider."
        }
        _ => return finding,
    })
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use mockidp_api::Verb;
    use mockidp_report::Outcome::{Inconclusive, Pass};

    use super::*;
    use crate::{
        journey::Step,
        samples::{claims, fault, scenario, sign_in, with_fault, with_flow, with_visit},
        visitor::Ending,
    };

    #[test]
    fn a_refusal_passes_only_with_the_rows_own_fault_and_a_known_page() {
        let plain = || sign_in(&claims("usual"), 401, "No");
        let own = || with_fault(plain(), "id_token");
        let foreign = |journey, is_window| {
            with_flow(journey, |flow| {
                let other = AppliedFault { scenario: "outage".into(), window: is_window, ..fault("token") };
                flow.steps[0].faults.push(other);
            })
        };
        let not_contacted = Ending::Failed("http://front.example".parse().unwrap(), Failure::Forbidden(String::new()));
        let mut stranded = own();
        stranded.push(Step::Stranded);
        let hung_for = |seconds| {
            let hang = AppliedFault { verb: Verb::Hang, seconds: Some(60.0), ..fault("id_token") };
            let journey = with_flow(plain(), |flow| flow.steps[0].faults.push(hang));
            with_visit(journey, |visit| visit.took = Duration::from_secs(seconds))
        };
        let table = [
            ("its own fault", own(), Pass),
            ("no fault", plain(), Inconclusive),
            ("another scenario's fault", foreign(plain(), false), Inconclusive),
            ("a window's fault", foreign(plain(), true), Inconclusive),
            ("its own fault and a window's", foreign(own(), true), Inconclusive),
            ("a host that was not contacted", with_visit(own(), |visit| visit.ending = not_contacted), Inconclusive),
            ("an unknown last page", stranded, Inconclusive),
            ("a hang that the app gave up on", hung_for(5), Pass),
            ("a hang that the mock ended", hung_for(60), Inconclusive),
            ("a sign-in", with_fault(sign_in(&claims("usual"), 200, ""), "id_token"), Inconclusive),
        ];
        let sample = scenario("sample", "reject", "id_token");
        for (case, journey, expected) in table {
            assert_eq!(refused(&journey, Sent::Fault(&sample), "").outcome(), expected, "{case}");
        }
    }
}
