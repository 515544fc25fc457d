//! What the judging of one row found, and the row of the report that follows from it.

use mockidp_api::{Row, Severity, Subject, Verdict};

use crate::RowInfo;

/// A judge's conclusion about one row.
#[derive(Clone, Debug)]
pub struct Finding {
    outcome: Outcome,
    /// Why the row has its outcome.
    pub reason: String,
    /// What the app or the server did.
    pub observed: Box<Observed>,
    /// Replaces the row's own severity and words, where this failure is of another kind than the row's usual one.
    stakes: Option<Box<Stakes>>,
}

/// What a grader must have seen before it may pass a row. Each grader implements this for a type that can be made only
/// by looking at what was sent and what came back.
pub trait Evidence {}

/// How a row went. The variants are in the order in which they need the reader's attention.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    /// A sound app or server would have done otherwise.
    Fail,
    /// Something is wrong that fails no run. The report shows a pass with a warning.
    Warn,
    /// The run shows neither that the row is met nor that it is broken.
    Inconclusive,
    /// The app or the server met the row's fault, and was seen to do the right thing.
    Pass,
    /// The row does not apply, or needs a flag.
    Skipped,
}

/// What a report shows of the sign-in or the answer that decided a row.
#[derive(Clone, Debug, Default)]
pub struct Observed {
    /// What happened, in a sentence.
    pub story: String,
    /// The journal's words for each change that reached the app.
    pub faults: Vec<String>,
    /// Whether someone was signed in at the end, if that could be told.
    pub signed_in: Option<bool>,
    /// What was untidy, whatever the outcome.
    pub warnings: Vec<String>,
    /// The sign-in's id in the journal.
    pub flow: Option<String>,
    /// The errors that the page's scripts threw or logged.
    pub script_errors: Vec<String>,
    /// The page where the sign-in ended, as a `data:` URL.
    pub screenshot: Option<String>,
    /// The same page as MHTML, from which the grader can draw a screenshot if the outcome calls for one.
    pub page_archive: Option<String>,
}

#[derive(Clone, Debug)]
struct Stakes {
    severity: Severity,
    risk: &'static str,
    advice: &'static str,
}

impl Finding {
    fn new(outcome: Outcome, reason: impl Into<String>) -> Self {
        Self { outcome, reason: reason.into(), observed: Box::default(), stakes: None }
    }

    /// Makes a finding with [`Outcome::Pass`].
    pub fn pass(_: impl Evidence, reason: impl Into<String>) -> Self {
        Self::new(Outcome::Pass, reason)
    }

    /// Makes a finding with [`Outcome::Warn`].
    pub fn warn(reason: impl Into<String>) -> Self {
        Self::new(Outcome::Warn, reason)
    }

    /// Makes a finding with [`Outcome::Fail`].
    pub fn fail(reason: impl Into<String>) -> Self {
        Self::new(Outcome::Fail, reason)
    }

    /// Makes a finding with [`Outcome::Inconclusive`]. The reason says what would make the row visible.
    pub fn inconclusive(reason: impl Into<String>) -> Self {
        Self::new(Outcome::Inconclusive, reason)
    }

    /// Makes a finding with [`Outcome::Skipped`].
    pub fn skipped(reason: impl Into<String>) -> Self {
        Self::new(Outcome::Skipped, reason)
    }

    /// Returns how the row went.
    pub fn outcome(&self) -> Outcome {
        self.outcome
    }

    /// Whether the row is met well enough that the rows which depend on it can be judged.
    pub fn holds(&self) -> bool {
        matches!(self.outcome, Outcome::Pass | Outcome::Warn)
    }

    /// Whether the report shows the page's script errors and a screenshot.
    pub fn shows_page(&self) -> bool {
        self.outcome <= Outcome::Inconclusive
    }

    /// Adds what was seen in the sign-in that decided the row.
    #[must_use]
    pub fn seen_in(self, observed: impl Into<Observed>) -> Self {
        Self { observed: Box::new(observed.into()), ..self }
    }

    /// Says what came back, unless the finding says so already.
    #[must_use]
    pub fn after(mut self, answer: impl Into<String>) -> Self {
        if self.observed.story.is_empty() {
            self.observed.story = answer.into();
        }
        self
    }

    /// Puts a clause such as `with PKCE` before the reason.
    #[must_use]
    pub fn within(self, context: &str) -> Self {
        Self { reason: format!("{context}, {}", self.reason), ..self }
    }

    /// Adds something amiss that is no breach of the row.
    #[must_use]
    pub fn warning(mut self, warning: impl Into<String>) -> Self {
        self.observed.warnings.push(warning.into());
        self
    }

    /// Gives this finding another severity, risk and advice than its row has.
    #[must_use]
    pub fn at_stake(self, severity: Severity, risk: &'static str, advice: &'static str) -> Self {
        Self { stakes: Some(Box::new(Stakes { severity, risk, advice })), ..self }
    }

    /// Turns the failure of a step that only prepares for a row into doubt about that row.
    #[must_use]
    pub fn in_preparation(self) -> Self {
        Self { outcome: Outcome::Inconclusive, reason: format!("a step before it failed: {}", self.reason), ..self }
    }

    /// Returns whichever of the two findings needs the reader's attention more, and this one if they tie.
    #[must_use]
    pub fn or_worse(self, other: Self) -> Self {
        if other.outcome < self.outcome { other } else { self }
    }

    /// Returns the row of the report.
    pub fn into_row(self, info: &RowInfo<'_>, subject: Subject) -> Row {
        let shows_page = self.shows_page();
        let Self { outcome, mut reason, observed, stakes } = self;
        let Observed { story, faults, signed_in, mut warnings, flow, script_errors, screenshot, .. } = *observed;
        let (severity, risk, advice) = match stakes {
            Some(stakes) => (stakes.severity, stakes.risk, stakes.advice),
            None => (info.severity, info.risk, info.advice),
        };
        let advised = outcome == Outcome::Warn || (outcome == Outcome::Fail && info.advisory);
        if advised && subject == Subject::Server {
            warnings.push(format!("This fails no run, but {reason}."));
        } else if advised {
            reason.push_str(" This row only warns.");
            warnings.insert(0, format!("{reason} {risk}").trim_end().to_owned());
        }
        Row {
            scenario: info.name.into(),
            expect: info.expect,
            verdict: match outcome {
                Outcome::Fail if !advised => Verdict::Fail,
                Outcome::Fail | Outcome::Warn | Outcome::Pass => Verdict::Pass,
                Outcome::Inconclusive => Verdict::Inconclusive,
                Outcome::Skipped => Verdict::Skipped,
            },
            severity,
            advised,
            accepted: None,
            no_longer_judged: false,
            reason,
            group: info.group.into(),
            description: info.description.into(),
            faults,
            signed_in,
            observed: story,
            warnings,
            risk: risk.into(),
            advice: advice.into(),
            reference: info.reference.into(),
            asvs: info.asvs.split_whitespace().map(str::to_owned).collect(),
            flow,
            seconds: 0.0,
            script_errors: if shows_page { script_errors } else { Vec::new() },
            app_log: Vec::new(),
            screenshot: screenshot.filter(|_| shows_page),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_advisory_row_warns_in_place_of_failing() {
        let advisory = RowInfo { advisory: true, risk: "Anyone gets in.", ..RowInfo::USUAL };
        let row = Finding::fail("It got in.").into_row(&advisory, Subject::App);
        assert_eq!((row.verdict, row.advised), (Verdict::Pass, true));
        assert_eq!(row.warnings, ["It got in. This row only warns. Anyone gets in."]);
    }

    #[test]
    fn a_finding_can_raise_what_is_at_stake() {
        let finding = Finding::fail("It got in.").at_stake(Severity::Takeover, "Anyone gets in.", "Check it.");
        let row = finding.into_row(&RowInfo::USUAL, Subject::App);
        assert_eq!((row.severity, row.risk.as_str()), (Severity::Takeover, "Anyone gets in."));
    }
}
