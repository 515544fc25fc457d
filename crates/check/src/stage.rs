//! What every row about an app is played with.

use mockidp_api::Object;
use parking_lot::Mutex;

use crate::{baseline::Baseline, driver::Driver, observe::Observer, people::Person};

pub struct Stage<'a> {
    pub driver: &'a Driver,
    pub baseline: Baseline,
    /// The usual user's record, which made-up users are modelled on.
    pub usual_user: Object,
    pub observer: Mutex<Observer>,
}

impl Stage<'_> {
    /// Returns how many sign-ins may overlap.
    pub fn jobs(&self) -> usize {
        if self.baseline.sign_ins_collide() { 1 } else { self.driver.options.jobs }
    }

    /// Makes up someone whom the app has never seen.
    pub fn newcomer(&self) -> Person {
        Person::like(&self.usual_user)
    }
}
