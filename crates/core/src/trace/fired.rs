//! Applies the faults that are due at a point, and notes each change in the trace.

use std::time::Duration;

use http::{HeaderMap, HeaderName, HeaderValue, StatusCode};
use mockidp_api::Verb;
use serde::Serialize;

use super::Trace;
use crate::{
    Answer, Body, Connection, Object, limits,
    scenario::{
        Due, Fault,
        edit::{self, Miss, Room},
        name_of,
    },
};

/// The faults that act on one pass through a point.
#[derive(Default)]
pub struct Fired(pub(super) Vec<Due>);

/// What faults did to a code, token, client or session.
#[derive(Default)]
pub struct Wear {
    pub age: i64,
    pub revoked: bool,
}

impl Fired {
    /// Adds the faults of another pass in the same request.
    #[must_use]
    pub fn and(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        if self.window_preempts() {
            self.0.retain(|fault| fault.is_of_window);
        }
        self
    }

    /// Whether a window answers in the endpoint's place. The request then never comes to the flow's own faults.
    pub(super) fn window_preempts(&self) -> bool {
        self.faults().any(|fault| fault.is_of_window && fault.preempts())
    }

    pub fn faults(&self) -> impl DoubleEndedIterator<Item = &Due> {
        self.0.iter()
    }

    /// Applies `expired`, `set`, `remove`, `shift` and `repeat`, in that order.
    pub fn edit(&self, object: &mut Object, variables: &[(&str, String)], trace: &mut Trace) {
        let room = &mut Room::new();
        for fault in self.faults() {
            record(fault, edit::apply(fault, object, variables, room), trace);
        }
    }

    /// Warns of each fault that would change fields, where the answer has none.
    pub fn skip_edits(&self, cause: &str, trace: &mut Trace) {
        for fault in self.faults().filter(|fault| fault.edit_verb().is_some()) {
            trace.had_no_effect(fault.at, cause);
        }
    }

    /// Returns a copy of a signed object with `tamper` applied, if any fault has that verb.
    pub fn tampered(&self, object: &Object, trace: &mut Trace) -> Option<Object> {
        let (mut copy, room) = (None, &mut Room::new());
        for fault in self.faults().filter(|fault| !fault.tamper.is_empty()) {
            let copy = copy.get_or_insert_with(|| object.clone());
            let mut changes = Vec::new();
            for (name, value) in &fault.tamper {
                let change = edit::set(copy, name, value, &[], room);
                changes.push((Verb::Tamper, change.map(|change| format!("after signing, {change}"))));
            }
            record(fault, changes, trace);
        }
        copy
    }

    /// Returns the value of a verb that takes one, and records it. If several faults have the verb, the last counts.
    pub fn choice<T: Serialize>(&self, verb: Verb, read: impl Fn(&Fault) -> Option<T>, trace: &mut Trace) -> Option<T> {
        let (fault, choice) = self.faults().rev().find_map(|fault| Some((fault, read(fault)?)))?;
        trace.applied(fault, verb, format!("{}: {}", verb.key(), name_of(&choice)));
        Some(choice)
    }

    pub fn wear(&self, trace: &mut Trace) -> Wear {
        let mut wear = Wear::default();
        for fault in self.faults() {
            match fault.age.map(i64::from) {
                Some(0) => trace.had_no_effect(fault.at, "0 seconds make nothing older"),
                Some(age) => {
                    wear.age += age;
                    trace.applied(fault, Verb::Age, format!("aged by {age} s"));
                }
                None => {}
            }
            if fault.revoke {
                wear.revoked = true;
                trace.applied(fault, Verb::Revoke, "revoked");
            }
        }
        wear
    }

    /// Whether a fault answers in the endpoint's place.
    pub fn preempts(&self) -> bool {
        self.faults().any(|fault| fault.preempts())
    }

    /// Returns the OAuth error to answer with, if a fault names one.
    pub fn error(&self, trace: &mut Trace) -> Option<String> {
        self.choice(Verb::Error, |fault| fault.error.clone(), trace)
    }

    /// Returns the answer that a fault gives in the endpoint's place, if any. [`Fired::finish`] completes it.
    pub fn stand_in(&self, trace: &mut Trace, error_answer: impl FnOnce(&str) -> Answer) -> Option<Answer> {
        self.preempts().then(|| self.error(trace).map_or_else(|| Answer::empty(200), |error| error_answer(&error)))
    }

    /// Edits the answer's JSON, if it has any, then applies the verbs of HTTP and of the connection.
    pub fn finish(&self, mut answer: Answer, trace: &mut Trace) -> Answer {
        match &mut answer.body {
            // If the endpoint itself refused the request, the edits are skipped: they were written for its usual answer.
            _ if trace.refusal.is_some() => {}
            Body::Json(object) => self.edit(object, &[], trace),
            Body::Bytes(_) => self.skip_edits("another fault gave an answer with no fields to change", trace),
        }
        self.deliver(answer, trace)
    }

    /// Applies the verbs of HTTP and of the connection, but for those of [`Trace::edit_headers`].
    pub fn deliver(&self, mut answer: Answer, trace: &mut Trace) -> Answer {
        for fault in self.faults() {
            if let Some(cause) = idle_delivery(fault, answer.status) {
                trace.had_no_effect(fault.at, &cause);
                continue;
            }
            let mut applied = |verb: Verb, change: String| trace.applied(fault, verb, change);
            if let Some(status) = fault.status.and_then(|status| StatusCode::from_u16(status).ok()) {
                answer.status = status;
                applied(Verb::Status, format!("status {}", status.as_u16()));
            }
            if let Some(body) = &fault.body {
                answer.set("content-type", guess_type(body));
                answer.body = Body::Bytes(body.clone().into());
                applied(Verb::Body, "replaced the body".into());
            }
            let (wait, delay) = match fault.connection {
                Some(Connection::Hang) => (Verb::Hang, Some(fault.wait.unwrap_or(HANG_SECONDS))),
                _ => (Verb::Delay, fault.wait),
            };
            if let Some(delay) = delay {
                let total = (answer.delivery.delay.as_secs_f64() + delay).min(limits::DELAY_SECONDS);
                answer.delivery.delay = Duration::from_secs_f64(total);
                trace.waited(fault, wait, delay);
            }
            if let Some(connection) = fault.connection {
                answer.delivery.connection = Some(connection);
                trace.applied(fault, connection.verb(), format!("connection: {}", name_of(&connection)));
            }
        }
        trace.header_faults.0.extend(self.0.iter().cloned());
        answer
    }
}

impl Trace {
    /// Applies `headers` and `remove_headers`. The server calls this last, so that its own headers can be changed too.
    pub fn edit_headers(&mut self, headers: &mut HeaderMap) {
        for fault in std::mem::take(&mut self.header_faults).faults() {
            for (name, value) in &fault.headers {
                if let (Ok(header), Ok(value)) = (HeaderName::try_from(name), HeaderValue::try_from(value)) {
                    headers.insert(header, value);
                    self.applied(fault, Verb::Headers, format!("set the header {name}"));
                }
            }
            let removals = fault.remove_headers.iter().map(|name| match headers.remove(name.as_str()) {
                Some(_) => Ok(format!("removed the header {name}")),
                None => Err(Miss::Absent(format!("there is no header {name} to remove"))),
            });
            record(fault, removals.map(|change| (Verb::RemoveHeaders, change)).collect(), self);
        }
    }
}

const HANG_SECONDS: f64 = 60.0;

/// Says why a fault whose one verb is `status` or `delay` leaves this answer as it is, if it does.
fn idle_delivery(fault: &Due, status: StatusCode) -> Option<String> {
    if fault.verbs().count() > 1 || fault.preempts() {
        return None;
    }
    if fault.status == Some(status.as_u16()) {
        return Some(format!("the status is {} already", status.as_u16()));
    }
    fault.delay.filter(|delay| delay.bounds()[1] == 0.0).map(|_| "0 seconds are no delay".into())
}

fn guess_type(body: &str) -> &'static str {
    match body.trim_start().chars().next() {
        Some('{' | '[') => "application/json",
        Some('<') => "text/html; charset=utf-8",
        _ => "text/plain; charset=utf-8",
    }
}

fn record(fault: &Due, changes: Vec<(Verb, edit::Change)>, trace: &mut Trace) {
    let idle = changes.iter().all(|(_, change)| change.is_err());
    let has_other_verbs = fault.verbs().any(|verb| changes.iter().all(|(tried, _)| *tried != verb));
    for (verb, change) in changes {
        match change {
            Ok(change) => trace.applied(fault, verb, change),
            // The message is already as a supporting fault wants it.
            Err(Miss::Absent(_) | Miss::Needless(_)) if fault.supporting => {}
            Err(Miss::Absent(_)) if !idle => {}
            Err(Miss::Needless(_)) if !idle || has_other_verbs => {}
            Err(Miss::Absent(cause) | Miss::Needless(cause) | Miss::Unfit(cause)) => {
                trace.had_no_effect(fault.at, &cause)
            }
        }
    }
}
