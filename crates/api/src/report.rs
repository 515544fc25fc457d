//! The result of a run of `mockidp check` or `mockidp check-server`.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Serialize;

use crate::{Expect, Severity};

#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Report {
    #[serde(skip)]
    pub subject: Subject,
    /// The version of mockidp.
    pub version: String,
    pub provider: String,
    /// Without credentials or query, like every URL in a report.
    pub login_url: Option<String>,
    /// The back end of the Aspect, if that is what was checked.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub aspect_url: Option<String>,
    pub probe_url: Option<String>,
    /// The client's id, or the service provider's name.
    pub client: Option<String>,
    pub user: Option<String>,
    /// The patterns that narrowed the run.
    pub only: Vec<String>,
    pub skip: Vec<String>,
    /// The severities whose failures give exit status 1.
    pub fail_on: Vec<Severity>,
    /// Whether an inconclusive row gives exit status 1 too.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub fail_on_inconclusive: bool,
    /// The facts of `--label`, such as a commit.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub labels: IndexMap<String, String>,
    pub finished_at: String,
    pub seconds: f64,
    /// Why the run was not whole, if it was not. The rows that were judged before it stopped still hold.
    pub stopped: Option<String>,
    pub summary: Summary,
    /// What this run says nothing about, in sentences.
    pub not_checked: Vec<String>,
    pub observations: Vec<Observation>,
    /// What the rows showed of each requirement of OWASP ASVS 5.0 that concerns a sign-in.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub requirements: Vec<Requirement>,
    /// Failures first, the most severe at the top.
    pub results: Vec<Row>,
}

/// What was graded. It decides the words of a report's text and page.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Subject {
    #[default]
    App,
    /// A bank's own server. `login_url` is then its issuer, and `probe_url` its API.
    Server,
}

/// What one run showed of one requirement of OWASP ASVS 5.0.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Requirement {
    pub number: String,
    pub subject: String,
    pub coverage: Coverage,
    /// The rows that decided the coverage.
    pub rows: Vec<String>,
    /// Why it was not seen, if it was not.
    pub why: String,
}

/// What the rows about a requirement showed. None of these says that an app complies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Coverage {
    /// A row passed, and none failed, warned or was inconclusive.
    Shown,
    /// A row failed or warned.
    Broken,
    NotSeen,
}

/// How many rows have each verdict.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Summary {
    pub pass: usize,
    pub fail: usize,
    pub skipped: usize,
    pub inconclusive: usize,
    /// How many rows have a warning.
    pub warnings: usize,
}

/// How the app handled one scenario, or one of the check's own trials.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Row {
    pub scenario: String,
    pub expect: Expect,
    pub verdict: Verdict,
    /// What is at stake if the app gets this row wrong.
    pub severity: Severity,
    /// The app got an advisory row wrong. Such a row has the verdict `pass` and a warning, so that it fails no run.
    pub advised: bool,
    /// The baseline's reason for accepting this failure, which then fails no run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub accepted: Option<String>,
    /// The baseline has this row as passed, and it could not be judged now. That fails the run.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub no_longer_judged: bool,
    /// Why it has that verdict.
    pub reason: String,
    pub group: String,
    /// What was sent.
    pub description: String,
    /// The journal's proof: each change that reached the app.
    pub faults: Vec<String>,
    /// Null if the scenario was not run, or the probe could not tell.
    pub signed_in: Option<bool>,
    /// What the app did.
    pub observed: String,
    pub warnings: Vec<String>,
    /// Why it matters.
    pub risk: String,
    /// The fix.
    pub advice: String,
    pub reference: String,
    /// The numbers in OWASP ASVS 5.0 of the requirements that the row is about.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub asvs: Vec<String>,
    /// The sign-in's id in the journal.
    pub flow: Option<String>,
    pub seconds: f64,
    /// With `--browser`, the errors that the app's scripts threw or logged, unless the row passed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub script_errors: Vec<String>,
    /// With `--app`, the last lines that the app wrote during a row that went wrong, with secrets hidden.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub app_log: Vec<String>,
    /// Where the sign-in ended, as a `data:` URL. Only the HTML report holds it.
    #[serde(skip)]
    pub screenshot: Option<String>,
}

/// In the order of a report.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Fail,
    /// The run shows neither that the app is right nor that it is wrong.
    Inconclusive,
    Pass,
    /// The fault is in something that the app does not use.
    Skipped,
}

/// Something that the app was seen to do, which belongs to no one row.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Observation {
    /// Stays the same from release to release, unlike the words.
    pub code: String,
    pub finding: String,
    pub advice: String,
    /// The rows that went wrong for this one cause.
    pub explains: Vec<String>,
}

impl Report {
    /// Whether any row gives exit status 1.
    pub fn failed(&self) -> bool {
        self.results.iter().any(|row| self.is_failed_by(row))
    }

    /// Whether this row gives exit status 1.
    pub fn is_failed_by(&self, row: &Row) -> bool {
        match row.verdict {
            Verdict::Fail => row.accepted.is_none() && self.fail_on.contains(&row.severity),
            Verdict::Inconclusive => row.no_longer_judged || self.fail_on_inconclusive,
            Verdict::Skipped => row.no_longer_judged,
            Verdict::Pass => false,
        }
    }
}
