use std::{collections::HashMap, sync::Arc};

use parking_lot::Mutex;

use crate::{
    Parties, Trace,
    api::ArmedInfo,
    journal::Note,
    limits,
    scenario::{Plan, Point, Scenario, Target},
};

/// Scenarios that wait for a flow.
#[derive(Default)]
pub struct Arming {
    armed: Mutex<Vec<Entry>>,
    /// How many flows each scenario with a share has had, and how many requests the default one has had at a point.
    counts: Mutex<HashMap<String, u64>>,
}

pub struct Armed {
    pub info: ArmedInfo,
    pub scenario: Arc<Scenario>,
}

impl Arming {
    /// Arms a scenario. If the list is full, an entry that is used up is dropped to make room.
    pub fn arm(&self, Armed { info, scenario }: Armed) -> Result<(), String> {
        let mut armed = self.armed.lock();
        if armed.len() >= limits::ARMED {
            let spent = armed.iter().position(|each| each.info.remaining == 0);
            armed.remove(
                spent.ok_or_else(|| format!("{} scenarios are armed and waiting. Disarm some", limits::ARMED))?,
            );
        }
        armed.push(Entry { info, scenario, owed: Vec::new(), next_flow_at: None });
        Ok(())
    }

    pub fn list(&self) -> Vec<ArmedInfo> {
        self.armed.lock().iter().map(|each| each.info.clone()).collect()
    }

    /// Removes the entries that match, and returns how many there were.
    pub fn disarm(&self, matches: impl Fn(&ArmedInfo) -> bool) -> usize {
        self.armed.lock().extract_if(.., |each| matches(&each.info)).count()
    }

    pub(crate) fn reset(&self) {
        self.armed.lock().clear();
        self.counts.lock().clear();
    }

    /// Takes one use of the oldest armed scenario that matches a flow and can apply to its provider.
    pub(crate) fn take_for_flow(&self, target: &Target, parties: &Parties, trace: &mut Trace) -> Option<Arc<Scenario>> {
        let matches = |wanted: &Option<String>, actual: &Option<String>| wanted.is_none() || wanted == actual;
        let mut passed_over = None;
        let mut armed = self.armed.lock();
        if let Some(entry) = armed.iter_mut().find(|each| each.next_flow_at.as_ref() == Some(&target.name)) {
            entry.next_flow_at = None;
            return Some(entry.scenario.clone());
        }
        let waiting = armed.iter_mut().filter(|each| each.info.remaining > 0 && each.scenario.acts_on_flows());
        let taken = waiting
            .filter(|each| each.is_for(target))
            .filter(|each| matches(&each.info.client_id, &parties.client_id) && matches(&each.info.user, &parties.user))
            .find(|each| {
                let misfit = each.scenario.fits(target).err();
                let fits = misfit.is_none();
                passed_over = passed_over.take().or(misfit);
                fits
            });
        if let Some(cause) = passed_over {
            trace.warn(&Note::new("armed_scenario_passed_over", cause, "It stays armed for a provider that it fits."));
        }
        let entry = taken?;
        let outside = entry.scenario.faults.iter().filter(|fault| !fault.at.is_in_flow());
        entry.owed = outside.map(|fault| (target.name.clone(), fault.at)).collect();
        Some(entry.fire())
    }

    pub(crate) fn take_outside_flow(
        &self,
        target: &Target,
        point: Point,
        default: Option<&Arc<Scenario>>,
    ) -> Option<Arc<Plan>> {
        let acts_here = |scenario: &Scenario| {
            scenario.faults.iter().any(|fault| fault.at == point && fault.is_for(target))
                && scenario.fits(target).is_ok()
        };
        let is_here = |(provider, at): &(String, Point)| *provider == target.name && *at == point;
        let is_due = |each: &Entry| each.info.remaining > 0 || each.owed.iter().any(is_here);
        let mut armed = self.armed.lock();
        if point == Point::Discovery {
            // The next flow agrees with the latest document alone.
            for each in armed.iter_mut() {
                each.next_flow_at.take_if(|provider| *provider == target.name);
            }
        }
        let due = armed.iter_mut().find(|each| is_due(each) && each.is_for(target) && acts_here(&each.scenario));
        let (scenario, counter) = match due {
            // A scenario that also acts on flows is used up by flows, and not by these requests.
            Some(each) if each.scenario.acts_on_flows() => {
                each.owed.retain(|place| !is_here(place));
                (each.scenario.clone(), each.info.id.clone())
            }
            Some(each) => {
                if point == Point::Discovery && each.scenario.follows_discovery() {
                    each.next_flow_at = Some(target.name.clone());
                }
                (each.fire(), each.info.id.clone())
            }
            None => (default.filter(|default| acts_here(default))?.clone(), "default".to_owned()),
        };
        let passes = self.count(format!("{counter} {} {point:?}", target.name));
        Some(Arc::new(Plan::new(&scenario, target, passes).having_passed(u32::try_from(passes).unwrap_or(u32::MAX))))
    }

    pub(crate) fn next_ordinal(&self, scenario: &Scenario) -> u64 {
        if scenario.faults.iter().any(|fault| fault.share.is_some()) { self.count(scenario.name.clone()) } else { 0 }
    }

    /// Counts a use of `key`, and returns how many came before it.
    fn count(&self, key: String) -> u64 {
        let mut counts = self.counts.lock();
        if counts.len() >= limits::LIVE_ENTRIES {
            counts.clear();
        }
        let count = counts.entry(key).or_default();
        std::mem::replace(count, *count + 1)
    }
}

struct Entry {
    info: ArmedInfo,
    scenario: Arc<Scenario>,
    /// An app fetches keys after its flow has used the entry up, so each provider and point here gets one more request.
    owed: Vec<(String, Point)>,
    /// The provider whose discovery met this entry last. Its next flow gets the faults with `after_discovery`.
    next_flow_at: Option<String>,
}

impl Entry {
    fn is_for(&self, target: &Target) -> bool {
        self.info.provider.as_ref().is_none_or(|provider| *provider == target.name)
    }

    fn fire(&mut self) -> Arc<Scenario> {
        self.info.fired += 1;
        self.info.remaining -= 1;
        self.scenario.clone()
    }
}
