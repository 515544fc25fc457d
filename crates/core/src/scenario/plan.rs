use std::sync::{
    Arc,
    atomic::{AtomicU32, Ordering::Relaxed},
};

use super::{Fault, Scenario, Target};

/// A scenario bound to one flow: the faults that are meant for it, and how often each point was passed.
pub struct Plan {
    pub scenario: String,
    faults: Vec<(Arc<Fault>, AtomicU32)>,
}

impl Plan {
    /// `ordinal` counts the scenario's flows, so that a share picks the same ones on every run.
    pub fn new(scenario: &Scenario, target: &Target, ordinal: u64) -> Self {
        let in_share = |fault: &Fault| {
            fault.share.is_none_or(|share| {
                let [a, b, c, d, ..] =
                    mockidp_keys::sha256(format!("{} {ordinal}", fault.seed.unwrap_or(0)).as_bytes());
                f64::from(u32::from_be_bytes([a, b, c, d])) < share * 2f64.powi(32)
            })
        };
        let faults = scenario.faults.iter().filter(|fault| fault.is_for(target) && in_share(fault));
        Self {
            scenario: scenario.name.clone(),
            faults: faults.map(|fault| (fault.clone(), AtomicU32::new(0))).collect(),
        }
    }

    pub(crate) fn having_passed(self, passes: u32) -> Self {
        self.faults.iter().for_each(|(_, count)| count.store(passes, Relaxed));
        self
    }

    pub(crate) fn fire(&self, is_here: impl Fn(&Fault) -> bool) -> Vec<Arc<Fault>> {
        let here = self.faults.iter().filter(|(fault, _)| is_here(fault));
        let due = here.filter(|(fault, passes)| {
            let attempt = passes.fetch_add(1, Relaxed).saturating_add(1);
            fault.attempts.as_ref().is_none_or(|attempts| attempts.contains(&attempt))
        });
        due.map(|(fault, _)| fault.clone()).collect()
    }
}
