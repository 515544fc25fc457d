use std::{collections::HashMap, sync::Arc};

use parking_lot::Mutex;

use super::{Visit, pages::OpenPage};
use crate::{Call, Moment, Session, Store, limits, scenario::Scenario};

/// Sign-ins that have begun and wait for the browser.
pub struct SignInDesk {
    pub(super) pages: Store<Arc<OpenPage>>,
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

impl Default for SignInDesk {
    fn default() -> Self {
        Self { pages: Store::new("open sign-in pages", limits::OPEN_PAGES), launches: Mutex::default() }
    }
}

impl SignInDesk {
    pub fn expect_launch(&self, provider: &str, launch: Launch) {
        self.launches.lock().insert(provider.to_owned(), launch);
    }

    pub(crate) fn clear(&self) {
        self.pages.clear();
        self.launches.lock().clear();
    }

    /// Takes the launch that waits for this request, if any. Only a browser can: a script does not ask for HTML.
    pub(super) fn take_launch(&self, call: &mut Call<'_>, visit: &Visit<'_>) -> Option<Launch> {
        let mut launches = self.launches.lock();
        let launch = launches.get(&visit.target.name)?;
        let is_for_this = call.request.prefers_html()
            && call.request.choice("user").is_none()
            && call.stage.clock.now() < launch.expires
            && (launch.client_id.is_none() || launch.client_id == call.trace.flow().parties.lock().client_id);
        if is_for_this { launches.remove(&visit.target.name) } else { None }
    }
}
