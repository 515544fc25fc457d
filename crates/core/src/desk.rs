//! What the mock keeps while a sign-in waits for the browser. `sign_in` shows the pages and reads their answers.

use std::{collections::HashMap, sync::Arc};

use parking_lot::Mutex;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    Addresses, Flow, Moment, Request, Session, Store, limits,
    scenario::{Scenario, Target},
    weight::{self, Weigh, Weight},
};

/// Sign-ins that have begun and wait for the browser.
pub struct SignInDesk {
    pub(crate) pages: Store<Arc<OpenPage>>,
    /// The latest launch for each provider.
    launches: Mutex<HashMap<String, Launch>>,
}

/// A user and scenario for the next browser that reaches a provider.
///
/// The server holds it because a browser may send no cookies from a frame in another site's page.
pub struct Launch {
    pub session: Arc<Session>,
    pub scenario: Option<Arc<Scenario>>,
    /// The client or service provider that the launch is for. Without one, any takes it.
    pub client_id: Option<String>,
    pub expires: Moment,
}

/// When a sign-in page is shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum LoginMode {
    /// Never.
    Auto,
    /// Always.
    Page,
    /// To a request that prefers HTML and has no session or known hint.
    #[default]
    Browser,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Page {
    /// Pick a bank.
    Bank,
    /// Pick a user.
    User,
    Password,
    SecondFactor,
    Consent,
}

#[derive(Clone)]
pub enum PageResult {
    Chosen { user: String, session: Option<Arc<Session>>, scenario: Option<String> },
    Cancelled,
}

impl PageResult {
    pub(crate) fn scenario(&self) -> Option<String> {
        match self {
            Self::Chosen { scenario, .. } => scenario.clone(),
            Self::Cancelled => None,
        }
    }
}

/// A page that has been shown, and the answers to the pages before it.
#[derive(Clone)]
pub(crate) struct OpenPage {
    pub opening: Arc<Opening>,
    pub position: usize,
    pub user: String,
    pub session: Option<Arc<Session>>,
    pub bank: Option<String>,
    pub scenario: Option<String>,
}

/// The request that opened a journey's first page, and what its pages show.
pub(crate) struct Opening {
    pub request: Request,
    pub addresses: Addresses,
    pub flow: Arc<Flow>,
    pub target: Target,
    /// Where the pages' form posts.
    pub form_url: String,
    pub title: String,
    pub app: String,
    pub journey: Vec<Page>,
    pub banks: Vec<String>,
    pub shared: Vec<String>,
}

impl Weigh for OpenPage {
    fn weight(&self) -> Weight {
        let Opening { request, flow, app, banks, shared, .. } = &*self.opening;
        let texts = [app, &self.user].into_iter().chain(banks).chain(shared).chain(&self.scenario);
        flow.weight().plus(size_of::<Opening>() + request.bytes() + weight::of_texts(texts))
    }
}

impl Default for SignInDesk {
    fn default() -> Self {
        Self {
            pages: Store::new("open sign-in pages", limits::OPEN_PAGES, limits::SMALL_STORE_BYTES),
            launches: Mutex::default(),
        }
    }
}

impl SignInDesk {
    /// Holds a launch for the next browser. Returns the launch that it replaces, if that one was still waiting.
    pub fn expect_launch(&self, provider: &str, launch: Launch, now: Moment) -> Option<Launch> {
        self.launches.lock().insert(provider.to_owned(), launch).filter(|replaced| now < replaced.expires)
    }

    pub(crate) fn clear(&self) {
        self.pages.clear();
        self.launches.lock().clear();
    }

    /// Takes the launch that waits for this provider and client, if there is one.
    pub(crate) fn take_launch(&self, provider: &str, client_id: Option<&str>, now: Moment) -> Option<Launch> {
        let mut launches = self.launches.lock();
        let launch = launches.get(provider)?;
        let is_for_client = launch.client_id.is_none() || launch.client_id.as_deref() == client_id;
        if is_for_client && now < launch.expires { launches.remove(provider) } else { None }
    }
}
