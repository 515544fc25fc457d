//! What the judging of one rule found.

/// The error ends the judging early, with a finding that is as good as any other.
pub type Judged<T = Finding> = Result<T, Finding>;

#[derive(Clone)]
pub struct Finding {
    pub outcome: Outcome,
    pub reason: String,
    /// What came back.
    pub answer: String,
    /// Something amiss that is no breach of the rule.
    pub warning: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Met,
    /// The rule is bent in a way that does Plaid no harm, so the row warns whatever its level.
    Bent,
    Broken,
    /// The run shows neither that the rule is met nor that it is broken.
    Unclear,
    /// The rule does not apply, or cannot be seen with the flags given.
    Skipped,
}

impl Finding {
    fn new(outcome: Outcome, reason: impl Into<String>) -> Self {
        Self { outcome, reason: reason.into(), answer: String::new(), warning: None }
    }

    pub fn met(reason: impl Into<String>) -> Self {
        Self::new(Outcome::Met, reason)
    }

    pub fn bent(reason: impl Into<String>) -> Self {
        Self::new(Outcome::Bent, reason)
    }

    pub fn broken(reason: impl Into<String>) -> Self {
        Self::new(Outcome::Broken, reason)
    }

    pub fn unclear(reason: impl Into<String>) -> Self {
        Self::new(Outcome::Unclear, reason)
    }

    pub fn skipped(reason: impl Into<String>) -> Self {
        Self::new(Outcome::Skipped, reason)
    }

    /// Says what came back, unless that is said already.
    pub fn after(mut self, answer: impl Into<String>) -> Self {
        if self.answer.is_empty() {
            self.answer = answer.into();
        }
        self
    }

    pub fn warning(self, warning: impl Into<String>) -> Self {
        Self { warning: Some(warning.into()), ..self }
    }

    /// Turns the failure of a step that only prepares for a rule into doubt about that rule.
    pub fn in_preparation(self) -> Self {
        Self { outcome: Outcome::Unclear, reason: format!("a step before it failed: {}", self.reason), ..self }
    }

    /// Whether the rules that need this one can be judged.
    pub fn holds(&self) -> bool {
        matches!(self.outcome, Outcome::Met | Outcome::Bent)
    }
}
