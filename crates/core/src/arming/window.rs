//! A window: a scenario that every matching request meets for a time, whenever its flow began.

use std::sync::{Arc, atomic::Ordering::Relaxed};

use parking_lot::Mutex;

use super::{counts::Counts, order::Order};
use crate::{
    Flow, Moment, Store, limits,
    scenario::{Due, Pass, Run, Tally, Target},
};

pub(super) struct Window {
    pub order: Arc<Order>,
    pub tally: Arc<Tally>,
    pub ends: Moment,
    /// No two open windows have the same lane, so that they do not pick the same flows.
    pub lane: usize,
}

/// Each flow's run through each window that it has met. Flows do not hold these, so a closed window costs them nothing.
pub(super) struct Runs {
    by_window_and_flow: Mutex<Store<Arc<Run>>>,
    outside_flows: Counts,
}

/// The windows that were open when a request came.
pub struct OpenWindows {
    pub(super) windows: Vec<Window>,
    pub(super) runs: Arc<Runs>,
    pub(super) targets: Arc<[Target]>,
    pub(super) now: Moment,
}

impl Default for Runs {
    fn default() -> Self {
        let store = Store::new("flows within windows", limits::LIVE_ENTRIES, limits::SMALL_STORE_BYTES);
        Self { by_window_and_flow: Mutex::new(store), outside_flows: Counts::default() }
    }
}

impl Runs {
    pub fn clear(&self) {
        self.by_window_and_flow.lock().clear();
        self.outside_flows.clear();
    }
}

impl OpenWindows {
    /// Counts one pass of a flow, and returns the windows' faults that act on it, the oldest window's first.
    pub(crate) fn due(&self, flow: &Flow, pass: Pass) -> Vec<Due> {
        let Some(target) = self.targets.iter().find(|target| target.name == flow.provider) else { return Vec::new() };
        let mut due = Vec::new();
        for window in self.windows.iter().filter(|window| window.is_met(flow, target, pass)) {
            let scenario = &window.order.scenario;
            flow.note_window(&scenario.name);
            due.extend(self.run_of(window, flow, target, pass).due(scenario, pass));
        }
        due.iter_mut().for_each(|fault| fault.is_of_window = true);
        due
    }

    fn run_of(&self, window: &Window, flow: &Flow, target: &Target, pass: Pass) -> Arc<Run> {
        let Order { id, scenario, .. } = &*window.order;
        if let Pass::Through(point) = pass
            && !point.is_in_flow()
        {
            let earlier = self.runs.outside_flows.next(format!("{id} {} {point:?}", target.name));
            return Arc::new(
                Run::outside_flow(scenario, target, earlier).in_lane(window.lane).counted_in(&window.tally),
            );
        }
        let key = format!("{id} {}", flow.id);
        // The lock keeps two requests of one flow from beginning a run each.
        let runs = self.runs.by_window_and_flow.lock();
        if let Some(found) = runs.get(&key) {
            return found.value;
        }
        let ordinal = window.tally.taken.load(Relaxed).into();
        let run = Arc::new(Run::new(scenario, target, ordinal).in_lane(window.lane).counted_in(&window.tally));
        runs.insert(&key, run.clone(), window.ends, self.now);
        run
    }
}

impl Window {
    fn is_met(&self, flow: &Flow, target: &Target, pass: Pass) -> bool {
        let (order, scenario) = (&self.order, &self.order.scenario);
        // Discovery and JWKS requests name no client and no user, so a window for one of those spares them. If it has
        // no other points, the client stands for its provider.
        let is_for_parties = !scenario.acts_on_flows() || order.is_for_parties(&flow.parties.lock());
        is_for_parties
            && order.is_for_provider(target)
            && scenario.faults.iter().any(|fault| fault.is_at(pass) && fault.is_for(target))
            && scenario.fits(target).is_ok()
    }
}
