use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

use crate::scenario::Plan;

/// One sign-in and all that follows from it. Its code, tokens and session each hold it, and so share its scenario.
pub struct Flow {
    pub id: String,
    pub provider: String,
    pub parties: Mutex<Parties>,
    plan: OnceLock<Arc<Plan>>,
}

/// Who takes part, as far as is known yet.
#[derive(Clone, Default)]
pub struct Parties {
    /// The client, or the SAML service provider.
    pub client_id: Option<String>,
    pub user: Option<String>,
    pub institution: Option<String>,
    pub session: Option<String>,
}

impl Flow {
    pub fn new(provider: &str) -> Self {
        let id = mockidp_keys::random::alphanumeric(12);
        Self { id, provider: provider.to_owned(), parties: Mutex::default(), plan: OnceLock::new() }
    }

    pub fn plan(&self) -> Option<&Arc<Plan>> {
        self.plan.get()
    }

    /// Gives the flow its plan. If it has one already, it keeps that.
    pub fn bind(&self, plan: Arc<Plan>) {
        let _ = self.plan.set(plan);
    }
}
