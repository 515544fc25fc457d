//! A relying party's account of one sign-in.

use schemars::JsonSchema;
use serde::Serialize;

use crate::Object;

/// How a client or service provider judged a sign-in, check by check.
#[derive(Clone, Debug, Default, Serialize, JsonSchema)]
pub struct Validation {
    pub steps: Vec<ValidationStep>,
    /// Who signed in, if every step passed.
    pub identity: Option<Object>,
}

#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct ValidationStep {
    pub name: String,
    pub status: StepStatus,
    pub detail: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum StepStatus {
    Passed,
    Failed,
    Skipped,
}

impl Validation {
    /// Records a check that gave a value and a detail, or else a cause.
    pub fn step<T>(&mut self, name: &str, outcome: Result<(T, String), String>) -> Option<T> {
        let (value, status, detail) = match outcome {
            Ok((value, detail)) => (Some(value), StepStatus::Passed, detail),
            Err(cause) => (None, StepStatus::Failed, cause),
        };
        self.steps.push(ValidationStep { name: name.to_owned(), status, detail });
        value
    }

    pub fn skip(&mut self, name: &str, reason: &str) {
        self.steps.push(ValidationStep {
            name: name.to_owned(),
            status: StepStatus::Skipped,
            detail: reason.to_owned(),
        });
    }

    pub fn has_failed(&self) -> bool {
        self.steps.iter().any(|step| step.status == StepStatus::Failed)
    }
}
