//! What the mock keeps of a single logout while the browser is away at a service provider.

use mockidp_core::{
    Moment, Store, limits,
    weight::{self, Weigh, Weight},
};

const VISIT_SECONDS: i64 = 900;

/// One logout on its way through the service providers of a session.
#[derive(Clone)]
pub struct Round {
    /// The name and the session of each service provider that has not answered. The last is the one being visited.
    pub waiting: Vec<(String, String)>,
    /// The request to answer at the end. A logout that the bank began has none.
    pub origin: Option<Origin>,
    /// Whether some service provider did not confirm.
    pub is_partial: bool,
}

/// The service provider's request that began a round.
#[derive(Clone)]
pub struct Origin {
    /// The service provider's name.
    pub provider: String,
    pub request_id: String,
    pub relay_state: Option<String>,
}

/// The rounds under way, by the ID of the request that awaits its answer.
pub struct Rounds(Store<Round>);

impl Default for Rounds {
    fn default() -> Self {
        Self(Store::new("SAML logouts under way", limits::OPEN_PAGES, limits::SMALL_STORE_BYTES))
    }
}

impl Rounds {
    pub(crate) fn keep(&self, request_id: &str, round: Round, now: Moment) {
        self.0.insert(request_id, round, now.plus(VISIT_SECONDS), now);
    }

    pub(crate) fn take(&self, request_id: &str, now: Moment) -> Option<Round> {
        self.0.remove(request_id).filter(|found| found.expired_for(now).is_none()).map(|found| found.value)
    }

    pub fn clear(&self) {
        self.0.clear();
    }
}

impl Weigh for Round {
    fn weight(&self) -> Weight {
        let waiting = weight::of_texts(self.waiting.iter().flat_map(|(name, session)| [name, session]));
        let origin = self.origin.as_ref().map_or(0, |origin| {
            weight::of_texts([&origin.provider, &origin.request_id].into_iter().chain(&origin.relay_state))
        });
        Weight::of(size_of::<Self>() + self.waiting.capacity() * size_of::<(String, String)>() + waiting + origin)
    }
}
