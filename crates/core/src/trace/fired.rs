//! Applies the faults that are due at a point, and notes each change in the trace.

use std::{sync::Arc, time::Duration};

use http::{HeaderMap, HeaderName, HeaderValue, StatusCode};
use mockidp_api::Verb;
use serde::Serialize;

use super::Trace;
use crate::{
    Answer, Body, Connection, Object, limits,
    scenario::{
        Fault, Point,
        edit::{self, Miss, Room},
        name_of,
    },
};

/// The faults that act on one pass through a point.
#[derive(Default)]
pub struct Fired(pub(super) Vec<Arc<Fault>>);

/// What faults did to a code, token, client or session.
#[derive(Default)]
pub struct Wear {
    pub age: i64,
    pub revoked: bool,
}

impl Fired {
    #[must_use]
    pub fn and(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    pub fn faults(&self) -> impl DoubleEndedIterator<Item = &Fault> {
        self.0.iter().map(Arc::as_ref)
    }

    /// Applies `expired`, `set`, `remove`, `shift` and `repeat`, in that order.
    pub fn edit(&self, object: &mut Object, variables: &[(&str, String)], trace: &mut Trace) {
        let room = &mut Room::new();
        for fault in self.faults() {
            let mut changes = Vec::new();
            if let Some(ago) = fault.expired {
                changes.push((Verb::Expired, edit::expire(object, ago)));
            }
            for (name, value) in &fault.set {
                changes.push((Verb::Set, edit::set(object, name, value, variables, room)));
            }
            for name in &fault.remove {
                changes.push((Verb::Remove, edit::remove(object, name)));
            }
            for (name, seconds) in &fault.shift {
                changes.push((Verb::Shift, edit::shift(object, name, *seconds)));
            }
            for (name, count) in &fault.repeat {
                changes.push((Verb::Repeat, edit::repeat(object, name, *count, room)));
            }
            record(fault.at, changes, trace);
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
            record(fault.at, changes, trace);
        }
        copy
    }

    /// Returns the value of a verb that takes one, and records it. If several faults have the verb, the last counts.
    pub fn choice<T: Serialize>(&self, verb: Verb, read: impl Fn(&Fault) -> Option<T>, trace: &mut Trace) -> Option<T> {
        let (at, choice) = self.faults().rev().find_map(|fault| Some((fault.at, read(fault)?)))?;
        trace.applied(at, verb, format!("{}: {}", verb.key(), name_of(&choice)));
        Some(choice)
    }

    pub fn wear(&self, trace: &mut Trace) -> Wear {
        let mut wear = Wear::default();
        for fault in self.faults() {
            if let Some(age) = fault.age {
                wear.age += i64::from(age);
                trace.applied(fault.at, Verb::Age, format!("aged by {age} s"));
            }
            if fault.revoke {
                wear.revoked = true;
                trace.applied(fault.at, Verb::Revoke, "revoked");
            }
        }
        wear
    }

    /// Whether a fault answers in the endpoint's place.
    pub fn preempts(&self) -> bool {
        self.faults().any(Fault::preempts)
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
            Body::Bytes(_) => {
                for fault in self.faults().filter(|fault| fault.edit_verb().is_some()) {
                    trace.had_no_effect(fault.at, "another fault gave an answer with no fields to change");
                }
            }
        }
        self.deliver(answer, trace)
    }

    /// Applies the verbs of HTTP and of the connection, but for those of [`Trace::edit_headers`].
    pub fn deliver(&self, mut answer: Answer, trace: &mut Trace) -> Answer {
        for fault in self.faults() {
            let mut applied = |verb: Verb, change: String| trace.applied(fault.at, verb, change);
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
                Some(Connection::Hang) => (Verb::Hang, Some(fault.delay.unwrap_or(HANG_SECONDS))),
                _ => (Verb::Delay, fault.delay),
            };
            if let Some(delay) = delay {
                let total = (answer.delivery.delay.as_secs_f64() + delay).min(limits::DELAY_SECONDS);
                answer.delivery.delay = Duration::from_secs_f64(total);
                applied(wait, format!("waited {delay} s"));
            }
            if let Some(connection) = fault.connection {
                answer.delivery.connection = Some(connection);
                applied(connection.verb(), format!("connection: {}", name_of(&connection)));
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
                    self.applied(fault.at, Verb::Headers, format!("set the header {name}"));
                }
            }
            let removals = fault.remove_headers.iter().map(|name| match headers.remove(name.as_str()) {
                Some(_) => Ok(format!("removed the header {name}")),
                None => Err(Miss::Absent(format!("there is no header {name} to remove"))),
            });
            record(fault.at, removals.map(|change| (Verb::RemoveHeaders, change)).collect(), self);
        }
    }
}

const HANG_SECONDS: f64 = 60.0;

fn guess_type(body: &str) -> &'static str {
    match body.trim_start().chars().next() {
        Some('{' | '[') => "application/json",
        Some('<') => "text/html; charset=utf-8",
        _ => "text/plain; charset=utf-8",
    }
}

fn record(at: Point, changes: Vec<(Verb, edit::Change)>, trace: &mut Trace) {
    let idle = changes.iter().all(|(_, change)| change.is_err());
    for (verb, change) in changes {
        match change {
            Ok(change) => trace.applied(at, verb, change),
            Err(Miss::Absent(_)) if !idle => {}
            Err(Miss::Absent(cause) | Miss::Unfit(cause)) => trace.had_no_effect(at, &cause),
        }
    }
}
