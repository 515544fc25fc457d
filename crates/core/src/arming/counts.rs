use std::collections::HashMap;

use parking_lot::Mutex;

use crate::limits;

/// How often each of some things has happened. If there are too many things, all counts start again.
#[derive(Default)]
pub(super) struct Counts(Mutex<HashMap<String, u64>>);

impl Counts {
    /// Counts `key` once, and returns how often it was counted before.
    pub fn next(&self, key: String) -> u64 {
        let mut counts = self.0.lock();
        if counts.len() >= limits::LIVE_ENTRIES {
            counts.clear();
        }
        let count = counts.entry(key).or_default();
        std::mem::replace(count, *count + 1)
    }

    pub fn clear(&self) {
        self.0.lock().clear();
    }
}
