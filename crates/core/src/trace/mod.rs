mod fired;

use std::sync::Arc;

pub use fired::{Fired, Wear};
use mockidp_api::{AppliedFault, Endpoint, Note, Outcome, Verb};

use crate::{
    Flow,
    scenario::{Fault, Point, name_of},
};

/// What happened while one request was answered. It becomes a step of the journal and lines of the log.
#[derive(Default)]
pub struct Trace {
    pub endpoint: Endpoint,
    pub provider: String,
    flow: Option<Arc<Flow>>,
    pub outcome: Option<Outcome>,
    pub refusal: Option<Note>,
    pub warnings: Vec<Note>,
    pub faults: Vec<AppliedFault>,
    /// What went through the browser encoded or encrypted: plain XML, or a JWT.
    pub documents: Vec<(&'static str, String)>,
    pub cookie: Option<String>,
    /// Faults whose header verbs wait until the answer has all its headers.
    pub(crate) header_faults: Fired,
}

/// A cause for turning a request down, or for warning about it.
pub trait Refuse {
    /// Returns a stable code, the cause and the fix.
    fn note(&self) -> Note;
}

impl Refuse for Note {
    fn note(&self) -> Note {
        self.clone()
    }
}

impl Trace {
    /// Returns the request's flow. A request that has joined no flow begins a new one.
    pub fn flow(&mut self) -> &Arc<Flow> {
        self.flow.get_or_insert_with(|| Arc::new(Flow::new(&self.provider)))
    }

    pub fn join(&mut self, flow: &Arc<Flow>) {
        self.flow = Some(flow.clone());
    }

    pub fn refuse(&mut self, refusal: &impl Refuse) {
        self.refusal = Some(refusal.note());
        self.outcome = Some(Outcome::Refused);
    }

    pub fn warn(&mut self, warning: &impl Refuse) {
        self.warnings.push(warning.note());
    }

    /// Counts one pass through a point, and returns the flow's faults that act on that pass.
    pub fn fire(&self, point: Point) -> Fired {
        self.fire_where(|fault| fault.at == point && !fault.opens_access_token())
    }

    /// Returns the faults that act on a JWT access token as it is made, rather than when it is presented.
    pub fn fire_at_access_token_issue(&self) -> Fired {
        self.fire_where(Fault::opens_access_token)
    }

    /// Returns the faults at `token` that only change its `id_token`, for a flow that gets that token from `authorize`.
    pub fn fire_at_id_token_field(&self) -> Fired {
        self.fire_where(Fault::edits_id_token_field)
    }

    fn fire_where(&self, is_here: impl Fn(&Fault) -> bool) -> Fired {
        self.flow.as_ref().and_then(|flow| flow.plan()).map(|plan| Fired(plan.fire(is_here))).unwrap_or_default()
    }

    pub fn applied(&mut self, at: Point, verb: Verb, change: impl Into<String>) {
        self.faults.push(AppliedFault { at, verb, change: change.into() });
    }

    /// Warns that a fault changed nothing, so that nobody takes it for a fault that reached the app.
    pub fn had_no_effect(&mut self, at: Point, cause: &str) {
        let cause = format!("a fault at {} had no effect: {cause}", name_of(&at));
        self.warn(&Note::new("fault_had_no_effect", cause, "Check the field's name, and that the app asks for it."));
    }
}
