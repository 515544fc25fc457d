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
use crate::{
    Flow, Trace, limits,
    weight::{Scale, Weigh, Weight},
};

#[derive(Default)]
pub struct Journal {
    inner: Mutex<Inner>,
}

impl Journal {
    /// Adds a step to the trace's flow, and drops the oldest flows if that passes a bound.
    pub fn record(&self, mut trace: Trace, exchange: &Exchange<'_>) {
        let (flow, outcome) = (trace.flow().clone(), trace.outcome);
        let step = Arc::new(StoredStep::new(trace, exchange));
        let flow_weight = flow.weight();
        let mut freed_after_unlocking = Vec::new();
        let mut guard = self.inner.lock();
        let inner = &mut *guard;
        let entry = inner.flows.entry(flow.id.clone()).or_insert_with(|| {
            inner.order.push_back(flow.id.clone());
            let (steps, weight) = (Vec::with_capacity(2), Weight::default());
            Entry { flow, outcome: Outcome::Answered, steps, step_bytes: 0, dropped_steps: 0, weight }
        });
        entry.outcome = outcome.unwrap_or(entry.outcome);
        entry.add(step);
        inner.scale.remove(entry.weight);
        entry.weight = flow_weight.plus(size_of::<Entry>() + entry.step_bytes);
        inner.scale.add(entry.weight);
        while inner.order.len() > limits::JOURNAL_FLOWS
            || (inner.scale.total() > limits::JOURNAL_BYTES && inner.order.len() > 1)
        {
            let Some(oldest) = inner.order.pop_front().and_then(|id| inner.flows.remove(&id)) else { break };
            inner.scale.remove(oldest.weight);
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
        self.find(filter).iter().filter_map(|id| self.get(id, filter.brief)).collect()
    }

    /// Returns the ids of the flows that match, newest first.
    pub fn find(&self, filter: &Filter) -> Vec<String> {
        let inner = self.inner.lock();
        let recent = inner.order.iter().rev().take_while(|id| Some(*id) != filter.after.as_ref());
        let newest_first = recent.filter(|id| inner.matches(id, filter));
        newest_first.take(filter.limit.unwrap_or(100)).cloned().collect()
    }

    pub fn matches(&self, id: &str, filter: &Filter) -> bool {
        self.inner.lock().matches(id, filter)
    }

    /// Forgets every flow that matches, whatever the filter's `limit`.
    pub fn remove(&self, filter: &Filter) {
        let inner = &mut *self.inner.lock();
        for (_, entry) in inner.flows.extract_if(|_, entry| entry.matches(filter)) {
            inner.scale.remove(entry.weight);
        }
        inner.order.retain(|id| inner.flows.contains_key(id));
    }

    pub fn clear(&self) {
        *self.inner.lock() = Inner::default();
    }
}

#[derive(Default)]
struct Inner {
    flows: HashMap<String, Entry>,
    order: VecDeque<String>,
    scale: Scale,
}

impl Inner {
    fn matches(&self, id: &str, filter: &Filter) -> bool {
        self.flows.get(id).is_some_and(|entry| entry.matches(filter))
    }
}

#[derive(Clone)]
struct Entry {
    flow: Arc<Flow>,
    outcome: Outcome,
    steps: Vec<Arc<StoredStep>>,
    step_bytes: usize,
    dropped_steps: usize,
    /// What the entry counts for on the journal's scale.
    weight: Weight,
}

impl Entry {
    /// Adds a step. A flow that grows too long loses steps from its middle, so that the sign-in itself stays.
    fn add(&mut self, step: Arc<StoredStep>) {
        const FIRST_STEPS: usize = limits::JOURNAL_STEPS_PER_FLOW / 10;
        self.step_bytes += step.bytes;
        self.steps.push(step);
        while self.steps.len() > limits::JOURNAL_STEPS_PER_FLOW
            || (self.step_bytes > limits::JOURNAL_BYTES_PER_FLOW && self.steps.len() > 2)
        {
            self.step_bytes -= self.steps.remove(FIRST_STEPS.min(self.steps.len() - 2)).bytes;
            self.dropped_steps += 1;
        }
    }

    fn matches(&self, filter: &Filter) -> bool {
        let parties = self.flow.parties.lock();
        let texts = [
            (&filter.provider, Some(&self.flow.provider)),
            (&filter.client_id, parties.client_id.as_ref()),
            (&filter.user, parties.user.as_ref()),
            (&filter.session, parties.session.as_ref()),
        ];
        texts.into_iter().all(|(wanted, actual)| wanted.is_none() || wanted.as_ref() == actual)
            && filter.scenario.as_ref().is_none_or(|wanted| self.flow.scenarios().any(|name| name == wanted))
            && filter.faulted.is_none_or(|wanted| wanted == self.steps.iter().any(|step| step.has_faults()))
            && filter.outcome.is_none_or(|outcome| outcome == self.outcome)
            && filter.endpoint.is_none_or(|endpoint| self.steps.iter().any(|step| step.endpoint == endpoint))
            && filter
                .state
                .as_deref()
                .is_none_or(|state| self.steps.first().is_some_and(|step| step.params().get("state") == Some(state)))
    }

    fn to_record(&self, brief: bool) -> FlowRecord {
        let parties = self.flow.parties.lock().clone();
        let mut decodable = limits::JOURNAL_DECODED_BYTES;
        let steps: Vec<_> = self.steps.iter().map(|step| step.to_record(brief, &mut decodable)).collect();
        FlowRecord {
            id: self.flow.id.clone(),
            started_at: steps.first().map(|step| step.at.clone()).unwrap_or_default(),
            provider: self.flow.provider.clone(),
            client_id: parties.client_id,
            user: parties.user,
            institution: parties.institution,
            session: parties.session,
            scenario: self.flow.scenarios().next().cloned(),
            outcome: self.outcome,
            steps,
            dropped_steps: self.dropped_steps,
        }
    }
}
