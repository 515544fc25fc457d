//! Scenarios that wait for requests which name none.
//!
//! An [`Order`] is armed either for a number of flows, each of which takes the scenario as its own, or for a time, as a
//! `window`.

mod counts;
mod order;
mod window;

use std::{
    collections::HashSet,
    sync::{Arc, atomic::Ordering::Relaxed},
};

use counts::Counts;
use mockidp_api::{ArmedInfo, Note};
pub use order::{Extent, Order};
use parking_lot::Mutex;
pub use window::OpenWindows;
use window::{Runs, Window};

use crate::{
    Moment, Parties,
    directory::Users,
    limits,
    scenario::{Course, Plan, Point, Run, Scenario, Tally, Target},
};

#[derive(Default)]
pub struct Arming {
    /// Oldest first.
    entries: Mutex<Vec<Entry>>,
    /// How many flows each scenario that draws has had, and how many requests outside flows each entry has had.
    counts: Counts,
    window_runs: Arc<Runs>,
}

/// An entry as it stands now. The caller fills in `info.warnings`, which depend on the config.
pub struct Armed {
    pub info: ArmedInfo,
    pub scenario: Arc<Scenario>,
}

struct Entry {
    order: Arc<Order>,
    tally: Arc<Tally>,
    /// How many more flows may take the scenario. It is 0 for a window.
    remaining: u32,
    window_ends: Option<Moment>,
    /// For a window, the lowest number from 1 that no other open window had when it began.
    lane: usize,
    /// An app fetches keys after its flow has used the entry up, so each provider and point here gets one more request.
    owed: Vec<(String, Point)>,
    /// The provider whose discovery met this entry last. Its next flow gets the faults with `after_discovery`.
    next_flow_at: Option<String>,
}

impl Arming {
    /// Arms a scenario. Entries that are used up make room for it, the oldest first. Those that never fired go last,
    /// since a test still has to learn of them.
    pub fn arm(&self, order: Order, now: Moment) -> Result<Armed, String> {
        let mut entries = self.entries.lock();
        let in_use = || entries.iter().filter(|entry| !entry.is_used_up(now));
        if in_use().count() >= limits::ARMED {
            return Err(format!("{} scenarios are armed and waiting. Disarm some", limits::ARMED));
        }
        if order.bytes() + in_use().map(|entry| entry.order.bytes()).sum::<usize>() > limits::ARMED_BYTES {
            return Err(format!(
                "armed scenarios may take {} MiB of memory, and this one's {} MiB do not fit. Disarm some, or make it smaller",
                limits::ARMED_BYTES >> 20,
                order.bytes().div_ceil(1 << 20),
            ));
        }
        let mut bytes = order.bytes() + entries.iter().map(|entry| entry.order.bytes()).sum::<usize>();
        while entries.len() >= limits::ARMED || bytes > limits::ARMED_BYTES {
            let used_up = entries.iter().enumerate().filter(|(_, entry)| entry.is_used_up(now));
            let Some((oldest, _)) = used_up.min_by_key(|(_, entry)| entry.tally.fired.load(Relaxed) == 0) else {
                break;
            };
            bytes -= entries.remove(oldest).order.bytes();
        }
        let lanes: HashSet<_> = entries.iter().filter_map(|entry| Some(entry.open_window(now)?.lane)).collect();
        let lane = (1..=lanes.len()).find(|lane| !lanes.contains(lane)).unwrap_or(lanes.len() + 1);
        let entry = Entry::new(order, lane, now);
        let armed = entry.describe(now);
        entries.push(entry);
        Ok(armed)
    }

    pub fn list(&self, now: Moment) -> Vec<Armed> {
        self.entries.lock().iter().map(|entry| entry.describe(now)).collect()
    }

    /// Removes the entries that match, and returns how many there were.
    pub fn disarm(&self, now: Moment, matches: impl Fn(&ArmedInfo) -> bool) -> usize {
        self.entries.lock().extract_if(.., |entry| matches(&entry.describe(now).info)).count()
    }

    /// Puts a user's id in place of another of their names, in each entry that was armed before that user was added.
    pub fn settle_users(&self, users: &Users, now: Moment) {
        for entry in self.entries.lock().iter_mut().filter(|entry| !entry.is_used_up(now)) {
            if let Some(name) = &entry.order.user
                && let Ok(Some(user)) = users.look_up(name)
                && user.id != *name
            {
                Arc::make_mut(&mut entry.order).user = Some(user.id.clone());
            }
        }
    }

    /// Returns the windows that are open, if there are any.
    pub fn open_windows(&self, now: Moment, targets: &Arc<[Target]>) -> Option<OpenWindows> {
        let windows: Vec<_> = self.entries.lock().iter().filter_map(|entry| entry.open_window(now)).collect();
        if windows.is_empty() {
            return None;
        }
        Some(OpenWindows { windows, runs: self.window_runs.clone(), targets: targets.clone(), now })
    }

    pub(crate) fn reset(&self) {
        self.entries.lock().clear();
        self.counts.clear();
        self.window_runs.clear();
    }

    /// Makes the plan of a flow whose scenario was not armed.
    pub(crate) fn plan(&self, scenario: &Arc<Scenario>, target: &Target) -> Plan {
        Plan::new(scenario, target, self.next_ordinal(scenario))
    }

    /// Takes one use of the oldest entry that matches a flow and can act on it. The note tells of one that cannot.
    pub(crate) fn take_for_flow(
        &self,
        target: &Target,
        parties: &Parties,
        course: Course,
    ) -> (Option<Plan>, Option<Note>) {
        let mut entries = self.entries.lock();
        let follows_discovery = |entry: &&mut Entry| {
            entry.next_flow_at.as_ref() == Some(&target.name)
                && entry.order.scenario.check_reach(target, course).is_ok()
        };
        if let Some(entry) = entries.iter_mut().find(follows_discovery) {
            entry.next_flow_at = None;
            return (Some(self.plan_of(entry, target)), None);
        }
        let mut passed_over = None;
        for entry in entries.iter_mut().filter(|entry| entry.waits_for(target, parties)) {
            let scenario = &entry.order.scenario;
            if let Err(cause) = scenario.fits(target).and_then(|()| scenario.check_reach(target, course)) {
                let fix = "It stays armed for a flow that it can act on.";
                passed_over.get_or_insert_with(|| Note::new("armed_scenario_passed_over", cause, fix));
                continue;
            }
            let outside = scenario.faults.iter().filter(|fault| !fault.at.is_in_flow());
            entry.owed = outside.map(|fault| (target.name.clone(), fault.at)).collect();
            entry.remaining -= 1;
            return (Some(self.plan_of(entry, target)), passed_over);
        }
        (None, passed_over)
    }

    /// Takes one use of the oldest matching entry that has a fault at this point of logout, and needs no sign-in.
    pub(crate) fn take_at_logout(&self, target: &Target, parties: &Parties, point: Point) -> Option<Plan> {
        let acts_here = |scenario: &Scenario| {
            scenario.acts_only_at_logout()
                && scenario.faults.iter().any(|fault| fault.at == point && fault.is_for(target))
                && scenario.fits(target).is_ok()
        };
        let mut entries = self.entries.lock();
        let entry =
            entries.iter_mut().find(|entry| entry.waits_for(target, parties) && acts_here(&entry.order.scenario))?;
        entry.remaining -= 1;
        Some(self.plan_of(entry, target))
    }

    /// Returns the plan of a discovery or JWKS request: from the oldest entry with a fault there, or else the default's.
    pub(crate) fn take_outside_flow(
        &self,
        target: &Target,
        point: Point,
        default: Option<&Arc<Scenario>>,
    ) -> Option<Plan> {
        let acts_here = |scenario: &Scenario| {
            scenario.faults.iter().any(|fault| fault.at == point && fault.is_for(target))
                && scenario.fits(target).is_ok()
        };
        let run = |scenario: &Scenario, counter: &str| {
            Run::outside_flow(scenario, target, self.counts.next(format!("{counter} {} {point:?}", target.name)))
        };
        let is_here = |(provider, at): &(String, Point)| *provider == target.name && *at == point;
        let mut entries = self.entries.lock();
        if point == Point::Discovery {
            // The next flow agrees with the latest document alone.
            for entry in entries.iter_mut() {
                entry.next_flow_at.take_if(|provider| *provider == target.name);
            }
        }
        let is_due = |entry: &&mut Entry| {
            (entry.remaining > 0 || entry.owed.iter().any(is_here))
                && entry.order.is_for_provider(target)
                && acts_here(&entry.order.scenario)
        };
        let Some(entry) = entries.iter_mut().find(is_due) else {
            let default = default.filter(|default| acts_here(default))?;
            return Some(Plan::of_run(default, run(default, "default")));
        };
        let Order { id, scenario, .. } = &*entry.order;
        if scenario.acts_on_flows() {
            // A scenario that also acts on flows is used up by flows, and not by these requests.
            entry.owed.retain(|place| !is_here(place));
        } else {
            entry.remaining -= 1;
            if point == Point::Discovery && scenario.follows_discovery() {
                entry.next_flow_at = Some(target.name.clone());
            }
        }
        Some(Plan::of_run(scenario, run(scenario, id).counted_in(&entry.tally)))
    }

    fn plan_of(&self, entry: &Entry, target: &Target) -> Plan {
        let scenario = &entry.order.scenario;
        Plan::of_run(scenario, Run::new(scenario, target, self.next_ordinal(scenario)).counted_in(&entry.tally))
    }

    fn next_ordinal(&self, scenario: &Scenario) -> u64 {
        if scenario.faults.iter().any(|fault| fault.draws()) { self.counts.next(scenario.name.clone()) } else { 0 }
    }
}

impl Entry {
    fn new(order: Order, lane: usize, now: Moment) -> Self {
        let (remaining, window_ends) = match order.extent {
            Extent::Flows(times) => (times, None),
            Extent::Seconds(seconds) => (0, Some(now.plus(seconds))),
        };
        let (order, tally) = (Arc::new(order), Arc::default());
        Self { order, tally, remaining, window_ends, lane, owed: Vec::new(), next_flow_at: None }
    }

    fn waits_for(&self, target: &Target, parties: &Parties) -> bool {
        let order = &self.order;
        self.remaining > 0
            && order.scenario.acts_on_flows()
            && order.is_for_provider(target)
            && order.is_for_parties(parties)
    }

    fn open_window(&self, now: Moment) -> Option<Window> {
        let ends = self.window_ends.filter(|ends| now < *ends)?;
        Some(Window { order: self.order.clone(), tally: self.tally.clone(), ends, lane: self.lane })
    }

    fn is_used_up(&self, now: Moment) -> bool {
        self.remaining == 0 && self.window_ends.is_none_or(|ends| ends <= now)
    }

    fn describe(&self, now: Moment) -> Armed {
        let order = &self.order;
        let (times, seconds) = match order.extent {
            Extent::Flows(times) => (times, None),
            Extent::Seconds(seconds) => (0, Some(seconds)),
        };
        let info = ArmedInfo {
            id: order.id.clone(),
            scenario: order.scenario.name.clone(),
            provider: order.provider.clone(),
            client_id: order.client_id.clone(),
            user: order.user.clone(),
            times,
            remaining: self.remaining,
            seconds,
            seconds_left: self.window_ends.map(|ends| now.seconds_until(ends)),
            fired: self.tally.fired.load(Relaxed),
            taken: self.tally.taken.load(Relaxed),
            warnings: Vec::new(),
            lease: order.lease.clone(),
        };
        Armed { info, scenario: order.scenario.clone() }
    }
}
