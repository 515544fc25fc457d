//! The rows of an Aspect's check: its own trials, and the scenarios that can reach a back end.

use mockidp_api::{Expect, Info, Point, Reach, Row, ScenarioInfo, Severity, Verdict};

use crate::{
    CheckSettings, Stopped,
    case::{Case, blank_row},
    selection::{applicable, narrow},
};

/// Faults at these points end a sign-in before the back end is called, or act only on a browser.
const BEFORE_THE_BACK_END: [Point; 3] = [Point::Authorize, Point::Session, Point::KeepAlive];

pub enum Item {
    Trial(Trial),
    Scenario(Box<ScenarioInfo>),
}

#[derive(Clone, Copy)]
pub enum Trial {
    Preflight,
    TimeLimit,
    MadeUpCode,
    CodeTwice,
    SessionToken,
    TokenLeak,
}

const TRIALS: [Trial; 6] =
    [Trial::Preflight, Trial::TimeLimit, Trial::MadeUpCode, Trial::CodeTwice, Trial::SessionToken, Trial::TokenLeak];

/// Returns the rows that pass `only` and `skip`, and how many those left out.
pub fn select(all: &[ScenarioInfo], info: &Info, settings: &CheckSettings) -> Result<(Vec<Item>, usize), Stopped> {
    let mut items: Vec<_> = TRIALS.into_iter().map(Item::Trial).collect();
    let names: Vec<_> = items.iter().map(Item::name).chain(all.iter().map(|each| each.name.clone())).collect();
    for case in applicable(all, info, settings.provider_name()) {
        match case {
            Case::Scenario(scenario) if reaches_back_end(&scenario) => items.push(Item::Scenario(scenario)),
            _ => {}
        }
    }
    narrow(items, Item::name, &names, settings, "an Aspect's back end")
}

/// An Aspect sends no `state` or `nonce`, and its scope is not the back end's choice.
fn reaches_back_end(scenario: &ScenarioInfo) -> bool {
    scenario.check
        && scenario.uses.iter().all(|used| used.starts_with("scope="))
        && scenario.reach != Some(Reach::Armed)
        && !scenario.points.iter().any(|point| BEFORE_THE_BACK_END.contains(point))
}

impl Item {
    pub fn name(&self) -> String {
        self.row(Verdict::Skipped, "").scenario
    }

    /// Returns the row with its verdict, and nothing yet about what the back end did.
    pub fn row(&self, verdict: Verdict, reason: &str) -> Row {
        match self {
            Self::Scenario(scenario) => Case::Scenario(scenario.clone()).row(verdict, reason.into()),
            Self::Trial(trial) => trial.row(verdict, reason),
        }
    }
}

impl Trial {
    fn row(self, verdict: Verdict, reason: &str) -> Row {
        let row = |name: &str, expect, severity, [description, risk, advice]: [&str; 3]| Row {
            expect,
            severity,
            group: "Aspect".into(),
            description: description.into(),
            risk: risk.into(),
            advice: advice.into(),
            reference: "Candescent's guide to Aspects".into(),
            ..blank_row(name.into(), verdict, reason.into())
        };
        match self {
            Self::Preflight => row(
                "aspect-preflight",
                Expect::Accept,
                Severity::Outage,
                [
                    "A browser asks whether the institution's page may post JSON to the back end, and read the answer.",
                    "The browser blocks the Aspect's request or hides the answer, so nobody signs in.",
                    "Answer OPTIONS with a 2xx that allows the header Content-Type. On that answer and on the POST's, \
                 name the institution's origin in Access-Control-Allow-Origin. To be checked from another origin, \
                 give --header 'Origin: URL'.",
                ],
            ),
            Self::TimeLimit => row(
                "aspect-time-limit",
                Expect::Accept,
                Severity::Outage,
                [
                    "A valid code, with the answer due in 5 seconds.",
                    "The Aspect gives up before the session arrives.",
                    "Answer as soon as the ID token is verified, and do slow work afterwards.",
                ],
            ),
            Self::MadeUpCode => row(
                "aspect-made-up-code",
                Expect::Reject,
                Severity::Takeover,
                [
                    "A code that the bank never issued.",
                    "Anyone who can reach the back end gets a session.",
                    "Redeem each code at the token endpoint, and give a session only for a verified ID token.",
                ],
            ),
            Self::CodeTwice => row(
                "aspect-code-twice",
                Expect::Reject,
                Severity::Takeover,
                [
                    "A code that has just given a session is sent again.",
                    "Whoever finds a used code, as in a log, gets into the customer's account.",
                    "Keep no answers by code. Redeem each time, and pass the bank's refusal on.",
                ],
            ),
            Self::SessionToken => row(
                "aspect-session-token",
                Expect::Accept,
                Severity::Outage,
                [
                    "Two customers sign in. The probe is asked with a session's bearer token, a made-up one, and none.",
                    "A customer who has signed in cannot use the session.",
                    "Take the session token from Authorization: Bearer, and take no token that you did not issue.",
                ],
            ),
            Self::TokenLeak => row(
                "aspect-token-leak",
                Expect::Accept,
                Severity::Outage,
                [
                    "Every answer of the back end is searched for Candescent's tokens and the client's secret.",
                    "Candescent forbids this: any script in the page could read the customer's data with them.",
                    "Answer with sessionToken and expiresIn alone, and put none of Candescent's tokens inside the first.",
                ],
            ),
        }
    }
}
