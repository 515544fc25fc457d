//! The app's own policy for the rows that allow either outcome, as `--expect` states it.

use mockidp_api::{Expect, Severity};
use mockidp_report::{Finding, Outcome};
use mockidp_text as text;

use crate::Stopped;

pub const RISK: &str = "The app breaks its own policy, as `--expect` states it.";

/// The names of rows, each with what the app must do there.
#[derive(Default)]
pub struct Policy(pub Vec<(String, Expect)>);

impl Policy {
    pub fn read(written: &[String]) -> Result<Self, Stopped> {
        let mut policy = Self::default();
        for pair in written.iter().flat_map(|list| list.split(',')).map(str::trim) {
            let (row, expect) = match pair.split_once('=') {
                Some((row, "accept")) => (row, Expect::Accept),
                Some((row, "reject")) => (row, Expect::Reject),
                _ => return Err(Stopped(format!("--expect {} must be ROW=accept or ROW=reject", text::quoted(pair)))),
            };
            if policy.of(row).is_some_and(|earlier| earlier != expect) {
                return Err(Stopped(format!(
                    "--expect names {} with both accept and reject. Keep one",
                    text::quoted(row)
                )));
            }
            policy.0.push((row.to_owned(), expect));
        }
        Ok(policy)
    }

    pub fn of(&self, row: &str) -> Option<Expect> {
        self.0.iter().find(|(name, _)| name == row).map(|(_, expect)| *expect)
    }

    /// Fails a finding that allowed either outcome, if the app's was not the one that its policy demands.
    pub fn hold_to(&self, row: &str, finding: Finding) -> Finding {
        let reason = match (self.of(row), finding.observed.signed_in, finding.outcome()) {
            (Some(Expect::Reject), Some(true), Outcome::Pass | Outcome::Warn) => {
                "The app signed the user in, and its policy is to refuse."
            }
            (Some(Expect::Accept), Some(false), Outcome::Pass) => {
                "The app turned the user down, and its policy is to accept."
            }
            _ => return finding,
        };
        Finding::fail(reason)
            .at_stake(Severity::Outage, RISK, "Mend the app, or correct `--expect`.")
            .seen_in(*finding.observed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        evidence::{Sent, either},
        samples::{claims, sign_in},
    };

    #[test]
    fn only_the_stated_outcome_passes() {
        let policy = Policy::read(&["in=accept, out=reject".into()]).unwrap();
        for (row, status, fails) in
            [("in", 200, false), ("in", 401, true), ("out", 200, true), ("out", 401, false), ("other", 401, false)]
        {
            let journey = sign_in(&claims("usual"), status, "");
            let finding = policy.hold_to(row, either(&journey, Sent::Identity, "").seen_in(&journey));
            assert_eq!(finding.outcome() == Outcome::Fail, fails, "{row} {status}");
        }
        for wrong in ["row", "row=either", "row=accept,row=reject"] {
            assert!(Policy::read(&[wrong.into()]).is_err(), "{wrong}");
        }
    }
}
