use std::sync::Arc;

use crate::{
    Parties,
    scenario::{Scenario, Target},
};

/// A scenario to arm, and the flows that are to meet it. Each of `provider`, `client_id` and `user` narrows those.
#[derive(Clone)]
pub struct Order {
    pub id: String,
    pub scenario: Arc<Scenario>,
    pub provider: Option<String>,
    /// A client's id, or a service provider's name.
    pub client_id: Option<String>,
    pub user: Option<String>,
    pub extent: Extent,
    /// The lease with which the entry ends.
    pub lease: Option<String>,
}

/// How long a scenario stays armed.
#[derive(Clone, Copy)]
pub enum Extent {
    /// Until this many flows have taken it. Each keeps it for good.
    Flows(u32),
    /// For this many seconds, as a window.
    Seconds(i64),
}

impl Order {
    pub(super) fn is_for_provider(&self, target: &Target) -> bool {
        self.provider.as_ref().is_none_or(|provider| *provider == target.name)
    }

    pub(super) fn is_for_parties(&self, parties: &Parties) -> bool {
        let matches = |wanted: &Option<String>, actual: &Option<String>| wanted.is_none() || wanted == actual;
        matches(&self.client_id, &parties.client_id) && matches(&self.user, &parties.user)
    }

    pub(super) fn bytes(&self) -> usize {
        let inline = self.scenario.as_shared().map_or(0, |shared| shared.bytes);
        inline + crate::weight::of_texts(self.client_id.iter().chain(&self.user))
    }
}
