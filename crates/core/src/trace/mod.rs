mod fired;

use std::sync::Arc;

pub use fired::{Fired, Wear};
use mockidp_api::{AppliedFault, Endpoint, Note, Outcome, Verb};

use crate::{
    Flow,
    arming::OpenWindows,
    limits,
    scenario::{Course, Due, Pass, Point, name_of},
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
    /// What a flow that begins with this request will involve. The engine narrows it before it binds a scenario.
    pub course: Course,
    /// The windows that this request may meet.
    pub windows: Option<OpenWindows>,
    /// Faults whose header verbs wait until the answer has all its headers.
    pub(crate) header_faults: Fired,
    /// The faults that count as `fired` only once their message has reached the app.
    held: Option<Vec<Due>>,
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
        if self.warnings.len() < limits::NOTES_PER_STEP {
            self.warnings.push(warning.note());
        }
    }

    /// Counts one pass through a point, and returns the faults that act on it: the flow's own, then those of windows.
    pub fn fire(&mut self, point: Point) -> Fired {
        self.fire_on(Pass::Through(point))
    }

    /// Returns the faults that act on a JWT access token as it is made, rather than when it is presented.
    pub fn fire_at_access_token_issue(&mut self) -> Fired {
        self.fire_on(Pass::AccessTokenIssue)
    }

    /// Returns the faults at `token` that only change its `id_token`, for a flow that gets that token from `authorize`.
    pub fn fire_at_id_token_field(&mut self) -> Fired {
        self.fire_on(Pass::IdTokenField)
    }

    fn fire_on(&mut self, pass: Pass) -> Fired {
        let mut of_windows = Fired::default();
        if let Some(windows) = self.windows.take() {
            of_windows.0 = windows.due(self.flow(), pass);
            self.windows = Some(windows);
        }
        match self.flow.as_ref().and_then(|flow| flow.plan()) {
            Some(plan) if !of_windows.window_preempts() => Fired(plan.due(pass)).and(of_windows),
            _ => of_windows,
        }
    }

    /// Records a change that a fault has made. This is what counts a flow as `fired`.
    pub fn applied(&mut self, fault: &Due, verb: Verb, change: impl Into<String>) {
        self.record(fault, verb, change.into(), None);
    }

    /// Records that a fault holds the answer back.
    fn waited(&mut self, fault: &Due, verb: Verb, seconds: f64) {
        self.record(fault, verb, format!("waited {seconds} s"), Some(seconds));
    }

    fn record(&mut self, fault: &Due, verb: Verb, change: String, seconds: Option<f64>) {
        match &mut self.held {
            Some(held) => held.push(fault.clone()),
            None => fault.note_acted(),
        }
        if self.faults.len() < limits::NOTES_PER_STEP {
            let window = fault.is_of_window;
            let scenario = if window { fault.scenario.clone() } else { String::new() };
            self.faults.push(AppliedFault { at: fault.at, verb, change, scenario, window, seconds });
        }
    }

    /// Keeps faults from counting as `fired` until [`Trace::release_tally`], for a message that may never arrive.
    pub fn hold_tally(&mut self) {
        self.held = Some(Vec::new());
    }

    pub fn release_tally(&mut self) {
        self.held.take().iter().flatten().for_each(Due::note_acted);
    }

    /// Warns that a fault changed nothing, so that nobody takes it for a fault that reached the app.
    pub fn had_no_effect(&mut self, at: Point, cause: &str) {
        let cause = format!("a fault at {} had no effect: {cause}", name_of(&at));
        self.warn(&Note::new("fault_had_no_effect", cause, "Check the field's name, and that the app asks for it."));
    }
}
