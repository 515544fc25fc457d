//! The record of every flow, bounded in entries and in bytes.

mod capture;
mod mask;

use std::{
    collections::{HashMap, VecDeque},
    sync::Arc,
};

pub use mockidp_api::{AppliedFault, Filter, FlowRecord, Note, Outcome, RequestRecord, ResponseRecord, Step};
use parking_lot::Mutex;

pub use self::capture::Exchange;
use self::capture::StoredStep;
use crate::{Flow, Trace, limits};

#[derive(Default)]
pub struct Journal {
    inner: Mutex<Inner>,
}

impl Journal {
    /// Adds a step to the trace's flow, and drops the oldest flows if that passes a bound.
    pub fn record(&self, mut trace: Trace, exchange: &Exchange<'_>) {
        let (flow, outcome) = (trace.flow().clone(), trace.outcome);
        let step = Arc::new(StoredStep::new(trace, exchange));
        let mut freed_after_unlocking = Vec::new();
        let mut guard = self.inner.lock();
        let inner = &mut *guard;
        let entry = inner.flows.entry(flow.id.clone()).or_insert_with(|| {
            inner.order.push_back(flow.id.clone());
            Entry { flow, outcome: Outcome::Answered, steps: Vec::with_capacity(2), dropped_steps: 0 }
        });
        entry.outcome = outcome.unwrap_or(entry.outcome);
        if entry.steps.len() >= limits::JOURNAL_STEPS_PER_FLOW {
            // A long flow keeps its first steps, which are the sign-in, and its latest. The steps between are dropped.
            inner.bytes -= entry.steps.remove(limits::JOURNAL_STEPS_PER_FLOW / 10).bytes;
            entry.dropped_steps += 1;
        }
        inner.bytes += step.bytes;
        entry.steps.push(step);
        while inner.order.len() > limits::JOURNAL_FLOWS || inner.bytes > limits::JOURNAL_BYTES {
            let Some(oldest) = inner.order.pop_front().and_then(|id| inner.flows.remove(&id)) else { break };
            inner.bytes -= oldest.steps.iter().map(|step| step.bytes).sum::<usize>();
            freed_after_unlocking.push(oldest);
        }
        drop(guard);
    }

    pub fn get(&self, id: &str, brief: bool) -> Option<FlowRecord> {
        let entry = self.inner.lock().flows.get(id).cloned();
        entry.map(|entry| entry.to_record(brief))
    }

    /// Lists the flows that match, newest first.
    pub fn list(&self, filter: &Filter) -> Vec<FlowRecord> {
        let entries: Vec<_> = {
            let inner = self.inner.lock();
            let newest_first = inner.order.iter().rev().filter_map(|id| inner.flows.get(id));
            newest_first.filter(|entry| entry.matches(filter)).take(filter.limit.unwrap_or(100)).cloned().collect()
        };
        entries.iter().map(|entry| entry.to_record(filter.brief)).collect()
    }

    pub fn clear(&self) {
        *self.inner.lock() = Inner::default();
    }
}

#[derive(Default)]
struct Inner {
    flows: HashMap<String, Entry>,
    order: VecDeque<String>,
    bytes: usize,
}

#[derive(Clone)]
struct Entry {
    flow: Arc<Flow>,
    outcome: Outcome,
    steps: Vec<Arc<StoredStep>>,
    dropped_steps: usize,
}

impl Entry {
    fn matches(&self, filter: &Filter) -> bool {
        let parties = self.flow.parties.lock();
        let texts = [
            (&filter.provider, Some(&self.flow.provider)),
            (&filter.client_id, parties.client_id.as_ref()),
            (&filter.user, parties.user.as_ref()),
            (&filter.session, parties.session.as_ref()),
            (&filter.scenario, self.flow.plan().map(|plan| &plan.scenario)),
        ];
        texts.into_iter().all(|(wanted, actual)| wanted.is_none() || wanted.as_ref() == actual)
            && filter.outcome.is_none_or(|outcome| outcome == self.outcome)
            && filter
                .endpoint
                .as_ref()
                .is_none_or(|endpoint| self.steps.iter().any(|step| step.endpoint.name() == endpoint))
            && filter
                .state
                .as_deref()
                .is_none_or(|state| self.steps.first().is_some_and(|step| step.params().get("state") == Some(state)))
    }

    fn to_record(&self, brief: bool) -> FlowRecord {
        let parties = self.flow.parties.lock().clone();
        let steps: Vec<_> = self.steps.iter().map(|step| step.to_record(brief)).collect();
        FlowRecord {
            id: self.flow.id.clone(),
            started_at: steps.first().map(|step| step.at.clone()).unwrap_or_default(),
            provider: self.flow.provider.clone(),
            client_id: parties.client_id,
            user: parties.user,
            institution: parties.institution,
            session: parties.session,
            scenario: self.flow.plan().map(|plan| plan.scenario.clone()),
            outcome: self.outcome,
            steps,
            dropped_steps: self.dropped_steps,
        }
    }
}
