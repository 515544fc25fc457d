use std::sync::Arc;

use mockidp_api::Verb;
use mockidp_core::{Fired, Moment, Store, Trace, journal::Note, limits};

use crate::Issued;

/// The last valid response for each service provider and user.
pub struct Replays(Store<Arc<Issued>>);

impl Default for Replays {
    fn default() -> Self {
        Self(Store::new("responses kept for replay", limits::REPLAYS, limits::SMALL_STORE_BYTES))
    }
}

impl Replays {
    pub fn clear(&self) {
        self.0.clear();
    }

    /// Returns the user's earlier response, if a fault asks for it and there is one.
    pub(crate) fn recall(&self, key: &str, fired: &Fired, trace: &mut Trace) -> Option<Arc<Issued>> {
        let fault = fired.faults().find(|fault| fault.replay)?;
        let earlier = self.0.get(key).map(|found| found.value);
        if earlier.is_some() {
            trace.applied(fault, Verb::Replay, "sent an earlier response again");
        } else {
            let cause = "this user has had no response for this service provider yet, so a new one was sent";
            trace.warn(&Note::new("nothing_to_replay", cause, "Launch again, and that one is replayed."));
        }
        earlier
    }

    pub(crate) fn keep(&self, key: &str, issued: &Arc<Issued>, now: Moment) {
        if issued.xml.len() <= limits::REPLAY_BYTES {
            // The entry counts as expired at once, so that a full store drops it without a warning.
            self.0.insert(key, issued.clone(), now, now);
        }
    }
}
