//! What an inspection found.

use mockidp_core::Object;
use serde::Serialize;

/// All that was found in one file. Its JSON form is the output of `--json`.
#[derive(Serialize)]
pub struct Report {
    /// The worst that any check found.
    pub verdict: Verdict,
    /// What concerns the whole run, such as a key that is a mock's.
    pub(crate) warnings: Vec<String>,
    pub(crate) items: Vec<Item>,
    /// Present if a provider was named and the file has something to compare with its mock.
    pub(crate) differences: Option<Vec<Difference>>,
    /// TOML for `mockidp.toml`.
    pub(crate) config: Option<String>,
    /// TOML for a scenario file.
    pub(crate) scenario: Option<String>,
}

/// Whether a file is valid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// Nothing failed, and each signature was verified.
    Valid,
    /// Nothing failed, but a signature could not be verified or an assertion could not be opened.
    Unverified,
    /// A check failed.
    Invalid,
}

/// One message or document. A token response gives a second item for its ID token, and a HAR file gives many.
#[derive(Serialize)]
pub struct Item {
    pub kind: &'static str,
    /// Where in a HAR file it was.
    pub source: Option<String>,
    /// What it says, with personal values masked unless they were asked for.
    pub content: Object,
    pub checks: Vec<Check>,
}

#[derive(Serialize)]
pub struct Check {
    pub name: &'static str,
    pub status: Status,
    /// What was found, or the cause.
    pub detail: String,
    pub fix: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Passed,
    /// It works today, or with most apps.
    Warning,
    Failed,
    /// The check needs a file that was not given, or an algorithm that is not built in. The message is not valid.
    Unverified,
    /// The check needs a value that only the app knows, such as its nonce.
    Skipped,
}

/// One way in which the real provider is not like the mock.
#[derive(PartialEq, Serialize)]
pub struct Difference {
    pub what: String,
    pub real: String,
    pub mock: String,
}

impl Item {
    pub fn new(kind: &'static str, content: Object) -> Self {
        Self { kind, source: None, content, checks: Vec::new() }
    }

    pub fn pass(&mut self, name: &'static str, detail: impl Into<String>) {
        self.checks.push(Check { name, status: Status::Passed, detail: detail.into(), fix: None });
    }

    pub fn warn(&mut self, name: &'static str, cause: impl Into<String>, fix: impl Into<String>) {
        self.add(name, Status::Warning, cause.into(), fix.into());
    }

    pub fn fail(&mut self, name: &'static str, cause: impl Into<String>, fix: impl Into<String>) {
        self.add(name, Status::Failed, cause.into(), fix.into());
    }

    pub fn unverified(&mut self, name: &'static str, cause: impl Into<String>, fix: impl Into<String>) {
        self.add(name, Status::Unverified, cause.into(), fix.into());
    }

    pub fn skip(&mut self, name: &'static str, reason: impl Into<String>) {
        self.checks.push(Check { name, status: Status::Skipped, detail: reason.into(), fix: None });
    }

    /// Records the outcome of one of the built-in client's checks.
    pub fn record(&mut self, name: &'static str, outcome: Result<((), String), String>, fix: &str) {
        match outcome {
            Ok(((), detail)) => self.pass(name, detail),
            Err(cause) => self.fail(name, cause, fix),
        }
    }

    fn add(&mut self, name: &'static str, status: Status, detail: String, fix: String) {
        self.checks.push(Check { name, status, detail, fix: Some(fix) });
    }
}

impl Verdict {
    pub(crate) fn of(items: &[Item]) -> Self {
        let has = |status| items.iter().flat_map(|item| &item.checks).any(|check| check.status == status);
        if has(Status::Failed) {
            Self::Invalid
        } else if has(Status::Unverified) {
            Self::Unverified
        } else {
            Self::Valid
        }
    }
}
