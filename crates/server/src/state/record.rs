//! Turns what happened during a request into a step of the journal, an event and a line of the log.

use std::{collections::HashMap, fmt::Write, hash::BuildHasher};

use http::HeaderValue;
use mockidp_core::{
    Addresses, Answer, Body, Request, Stage, Trace,
    journal::Exchange,
    scenario::{Connection, name_of},
    text::{printable, shortened},
};
use parking_lot::Mutex;
use tokio::sync::broadcast;

/// How long the log stays quiet about a warning that it has given. The journal has every one.
const QUIET_SECONDS: i64 = 60;
const REMEMBERED_WARNINGS: usize = 1000;

pub struct Recorder {
    /// The id of each flow that gains a step.
    pub events: broadcast::Sender<String>,
    /// When each warning was last logged, by the hash of its client and its cause.
    warned_at: Mutex<HashMap<u64, i64>>,
}

impl Default for Recorder {
    fn default() -> Self {
        Self { events: broadcast::Sender::new(1024), warned_at: Mutex::default() }
    }
}

impl Recorder {
    /// Finishes the answer, and records it before it is sent, so that whoever gets it finds it in the journal.
    pub fn record(
        &self,
        stage: &Stage,
        mut trace: Trace,
        request: &Request,
        addresses: &Addresses,
        mut answer: Answer,
    ) -> Answer {
        let flow = trace.flow().clone();
        answer.headers.entry("cache-control").or_insert(HeaderValue::from_static("no-store"));
        if let Some(cookie) = trace.cookie.take().and_then(|cookie| HeaderValue::try_from(cookie).ok()) {
            answer.headers.append("set-cookie", cookie);
        }
        trace.edit_headers(&mut answer.headers);
        answer.set("x-mockidp-flow", &flow.id);
        let body = answer.body.into_bytes();
        let connection = answer.delivery.connection;
        let status =
            (!matches!(connection, Some(Connection::Hang | Connection::Reset))).then_some(answer.status.as_u16());
        let sent = match connection {
            None => &body[..],
            Some(Connection::Truncate) => &body[..body.len() / 2],
            Some(Connection::Hang | Connection::Reset) => &[],
        };
        let (unix_millis, base_url) = (stage.clock.unix_millis(), &addresses.requested);
        let exchange = Exchange { unix_millis, base_url, request, status, headers: &answer.headers, body: sent };
        self.record_exchange(stage, trace, &exchange);
        Answer { body: Body::Bytes(body), ..answer }
    }

    /// Records a request and its answer as they are, whether the mock received that request or sent it.
    pub fn record_exchange(&self, stage: &Stage, mut trace: Trace, exchange: &Exchange<'_>) {
        let flow = trace.flow().clone();
        self.log(stage, &mut trace, exchange.request, exchange.status);
        stage.journal.record(trace, exchange);
        if self.events.receiver_count() > 0 {
            let _ = self.events.send(flow.id.clone());
        }
    }

    /// Lets the log give each warning again.
    pub fn forget_warnings(&self) {
        self.warned_at.lock().clear();
    }

    fn log(&self, stage: &Stage, trace: &mut Trace, request: &Request, status: Option<u16>) {
        let flow = trace.flow().clone();
        let parties = flow.parties.lock();
        let head = || {
            let mut head = String::with_capacity(256);
            head.extend([request.method.as_str(), " ", &shortened(&request.path, 200), " "]);
            head.extend(status.map(|status| format!("{status} ")));
            let scenario = flow.scenarios().next();
            for (name, value) in [
                ("flow", Some(&flow.id)),
                ("client", parties.client_id.as_ref()),
                ("user", parties.user.as_ref()),
                ("scenario", scenario),
            ] {
                head.extend(value.into_iter().flat_map(|value| [name, "=", value, " "]));
            }
            head.pop();
            for fault in &trace.faults {
                let _ = write!(head, " [{}: {}]", name_of(&fault.at), fault.change);
            }
            head
        };
        match &trace.refusal {
            Some(note) => tracing::warn!("{}", printable(&format!("{}: {}. {}", head(), note.cause, note.fix))),
            None => tracing::info!("{}", printable(&head())),
        }
        let now = stage.clock.unix();
        for note in &trace.warnings {
            let mut warned_at = self.warned_at.lock();
            if warned_at.len() >= REMEMBERED_WARNINGS {
                warned_at.clear();
            }
            let key = warned_at.hasher().hash_one((&parties.client_id, &note.cause));
            let last = warned_at.entry(key).or_insert(0);
            if now - *last >= QUIET_SECONDS {
                *last = now;
                tracing::warn!("{}", printable(&format!("flow={}: {}. {}", flow.id, note.cause, note.fix)));
            }
        }
    }
}
