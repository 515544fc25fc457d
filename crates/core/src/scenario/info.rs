//! Describes a scenario for the control API and for listings.

use indexmap::IndexMap;
use mockidp_api::{Change, Reach, ScenarioInfo, Verb};

use super::{Connection, Fault, Point, Scenario, Signing, Target, name_of};

impl Scenario {
    /// Describes the scenario, and says to which of `targets` it can apply.
    pub fn info(&self, targets: &[Target]) -> ScenarioInfo {
        let fitting = targets.iter().filter(|target| self.fits(target).is_ok());
        let expect_on: IndexMap<_, _> = fitting.map(|target| (target.name.clone(), self.expect(target))).collect();
        let mut points = Vec::new();
        for fault in &self.faults {
            if !points.contains(&fault.at) {
                points.push(fault.at);
            }
        }
        let file = self.file.clone();
        ScenarioInfo {
            name: self.name.clone(),
            description: file.description,
            expect: file.expect,
            providers: expect_on.keys().cloned().collect(),
            expect_on,
            severity: self.severity(),
            advisory: file.advisory,
            risk: file.risk,
            advice: file.advice,
            when: file.when,
            reference: file.reference,
            asvs: file.asvs,
            group: if file.group.is_empty() { "Your own".into() } else { file.group },
            built_in: self.built_in,
            check: self.is_checked(),
            supporting_points: points.iter().copied().filter(|point| self.only_supports_at(*point)).collect(),
            points,
            changes: self.faults.iter().flat_map(|fault| changes_of(fault)).collect(),
            uses: file.uses,
            reach: self.faults.iter().filter_map(|fault| reach_of(fault)).min(),
            needs_arming: !self.acts_on_flows(),
            source: self.source.clone(),
        }
    }

    /// A scenario with a fault on discovery or the JWKS is about that fault. Its others only keep the rest consistent.
    fn only_supports_at(&self, point: Point) -> bool {
        let main_points = || self.faults.iter().filter(|fault| !fault.supporting).map(|fault| fault.at);
        let is_about_a_document = main_points().any(|at| !at.is_in_flow());
        (is_about_a_document && point.is_in_flow()) || main_points().all(|at| at != point)
    }
}

fn changes_of(fault: &Fault) -> impl Iterator<Item = Change> {
    let set = fault.set.keys().map(|name| (Verb::Set, name.clone()));
    let removed = fault.remove.iter().map(|name| (Verb::Remove, name.clone()));
    let signed = fault.sign.map(|signing| (Verb::Sign, name_of(&signing)));
    set.chain(removed).chain(signed).map(|(verb, what)| Change { at: fault.at, verb, what })
}

fn reach_of(fault: &Fault) -> Option<Reach> {
    if !fault.at.is_in_flow() {
        Some(Reach::Armed)
    } else if fault.replay {
        Some(Reach::Replay)
    } else if fault.sign == Some(Signing::NextKey) {
        Some(Reach::Keys)
    } else if fault.connection == Some(Connection::Hang) {
        Some(Reach::Hang)
    } else {
        None
    }
}
