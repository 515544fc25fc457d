use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

use crate::{
    scenario::Plan,
    weight::{self, Weigh, Weight},
};

/// One sign-in and all that follows from it. Its code, tokens and session each hold it, and so share its scenario.
pub struct Flow {
    pub id: String,
    pub provider: String,
    pub parties: Mutex<Parties>,
    plan: OnceLock<Arc<Plan>>,
    /// The scenario of the first window that the flow met.
    window: OnceLock<String>,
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
        Self {
            id,
            provider: provider.to_owned(),
            parties: Mutex::default(),
            plan: OnceLock::new(),
            window: OnceLock::new(),
        }
    }

    pub fn plan(&self) -> Option<&Arc<Plan>> {
        self.plan.get()
    }

    /// Gives the flow its plan. If it has one already, it keeps that.
    pub fn bind(&self, plan: Arc<Plan>) {
        let _ = self.plan.set(plan);
    }

    /// Returns the names of the flow's own scenario and of the first window that it met, in that order.
    pub fn scenarios(&self) -> impl Iterator<Item = &String> {
        self.plan().map(|plan| &plan.scenario.name).into_iter().chain(self.window.get())
    }

    pub(crate) fn note_window(&self, scenario: &str) {
        self.window.get_or_init(|| scenario.to_owned());
    }
}

impl Weigh for Flow {
    fn weight(&self) -> Weight {
        let Parties { client_id, user, institution, session } = &*self.parties.lock();
        let texts = [client_id, user, institution, session].into_iter().flatten().chain([&self.id, &self.provider]);
        self.plan().map(Weigh::weight).unwrap_or_default().plus(weight::of_texts(texts))
    }
}
