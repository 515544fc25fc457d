//! Turns attempts into verdicts. Everything here is a pure function of transcripts and journal records.
//!
//! `pass` means that the app met the fault and was seen to do the right thing. `fail` means that a sound app would have
//! done otherwise. What could not be seen is `inconclusive` or `skipped`, with what would make it visible.

pub mod accounts;
pub mod forged_callback;
mod framing;
pub mod keep_alive;
pub mod launch;
mod real_user;
pub mod scenario;
#[cfg(test)]
mod tests;

use mockidp_api::{Row, Verdict};
use mockidp_text::{self as text, name_of};

pub use self::framing::Bank;
use crate::{attempt::Attempt, case::Case, identity::Lens, probe::Standing};

/// What valid sign-ins showed of the app, which each row is held against.
pub struct Baseline {
    /// Valid sign-ins of the usual user. The first is calibration's.
    pub usual: Vec<Attempt>,
    pub newcomers: Newcomers,
    pub lens: Lens,
    pub signed_in_text: Option<String>,
}

/// How the app treats people whom it has never seen.
pub enum Newcomers {
    /// No chosen row needs to know.
    NotTried,
    Refused(Box<Attempt>),
    Admitted(Box<Meeting>),
}

/// Two people sign in, each in a tab of their own, and then the first looks at the probe again.
pub struct Meeting {
    pub first: Attempt,
    pub second: Attempt,
    pub first_again: Attempt,
}

#[derive(Clone, Debug)]
pub struct Judgement {
    pub verdict: Verdict,
    pub reason: String,
    /// A failure that the report shows as a pass with a warning.
    only_warns: bool,
}

/// What a page showed of whose account it is.
#[derive(Debug, PartialEq, Eq)]
enum Whose {
    Own,
    /// The text is the evidence, as a clause.
    Wrong(String),
    Unseen,
}

impl Baseline {
    pub fn valid(&self) -> &Attempt {
        &self.usual[0]
    }

    /// Whether one of two sign-ins that overlapped did not last.
    pub fn sign_ins_collide(&self) -> bool {
        !self.usual.iter().all(Attempt::succeeded)
    }
}

impl Judgement {
    pub fn new(verdict: Verdict, reason: impl Into<String>) -> Self {
        Self { verdict, reason: reason.into(), only_warns: false }
    }

    fn warning(reason: impl Into<String>) -> Self {
        Self { only_warns: true, ..Self::new(Verdict::Fail, reason) }
    }

    fn unseen() -> Self {
        let reason = "The probe does not show whose account this is. \
                      Show the user's id there, or name the account with --identity.";
        Self::new(Verdict::Inconclusive, reason)
    }

    /// Returns why an attempt that did not sign in proves no refusal, if it proves none.
    fn doubt_of_refusal(attempt: &Attempt) -> Option<Self> {
        let reason = if attempt.transcript.timed_out() {
            "The app was still waiting when the check stopped. Set --timeout above the app's own."
        } else if attempt.probe.standing == Standing::Unclear {
            "The probe got neither a signed-in page nor what an anonymous visitor gets."
        } else if attempt.was_throttled() {
            "The app answered 429. Lift its rate limit for the check."
        } else {
            return None;
        };
        Some(Self::new(Verdict::Inconclusive, reason))
    }

    /// Returns the case's row, with what the app did in the attempt that decided it.
    pub fn into_row(self, case: &Case, attempt: &Attempt) -> Row {
        let mut faults = Vec::new();
        for fault in attempt.proven_faults() {
            let line = text::printable(&format!("{}: {}", name_of(&fault.at), text::shortened(&fault.change, 300)));
            if !faults.contains(&line) {
                faults.push(line);
            }
        }
        let mut row = Row {
            faults,
            signed_in: (attempt.probe.standing != Standing::Unclear).then(|| attempt.is_signed_in()),
            observed: attempt.story(),
            warnings: attempt.warnings(),
            flow: attempt.flow.as_ref().map(|flow| flow.id.clone()),
            ..case.row(self.verdict, self.reason)
        };
        if needs_evidence(row.verdict) {
            row.script_errors.clone_from(&attempt.transcript.script_errors);
        }
        let only_warns = self.only_warns || matches!(case, Case::Scenario(scenario) if scenario.advisory);
        if row.verdict == Verdict::Fail && only_warns {
            row.reason.push_str(" This row only warns.");
            row.warnings.insert(0, format!("{} {}", row.reason, row.risk).trim_end().to_owned());
            (row.verdict, row.advised) = (Verdict::Pass, true);
        }
        row
    }
}

/// Whether a row with this verdict shows the page's script errors and a screenshot.
pub fn needs_evidence(verdict: Verdict) -> bool {
    matches!(verdict, Verdict::Fail | Verdict::Inconclusive)
}
