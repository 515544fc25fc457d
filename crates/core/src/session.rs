use std::sync::{Arc, OnceLock};

use mockidp_keys::random;
use parking_lot::Mutex;

use crate::{
    Flow, Found, Moment, Store, limits,
    weight::{self, Weigh, Weight},
};

/// A customer's time inside online banking, or signed in at another provider.
pub struct Session {
    pub id: String,
    /// Where the session is valid: at one institution, or at one provider that has no institutions.
    pub realm: String,
    pub user: String,
    pub authenticated: Moment,
    /// How long it lasts without a keep-alive call, in seconds.
    pub lifetime: i64,
    /// The session that the same user had in this browser, before they were made to sign in again.
    pub replaces: OnceLock<String>,
    /// The flow of the session's last launch. Keep-alive calls are recorded under that flow.
    pub flow: Mutex<Option<Arc<Flow>>>,
    /// How many keep-alive calls came, and when the last one did.
    pub keep_alives: Mutex<(u64, Option<Moment>)>,
}

pub struct Sessions(Store<Arc<Session>>);

impl Default for Sessions {
    fn default() -> Self {
        Self(Store::new("sessions", limits::LIVE_ENTRIES, limits::SESSION_BYTES))
    }
}

impl Sessions {
    pub fn begin(&self, realm: &str, user: &str, lifetime: i64, now: Moment) -> Arc<Session> {
        let session = Arc::new(Session {
            id: random::alphanumeric(32),
            realm: realm.to_owned(),
            user: user.to_owned(),
            authenticated: now,
            lifetime,
            replaces: OnceLock::new(),
            flow: Mutex::default(),
            keep_alives: Mutex::default(),
        });
        self.0.insert(&session.id, session.clone(), now.plus(lifetime), now);
        session
    }

    /// Finds a session, even one that has ended.
    pub fn find(&self, id: &str) -> Option<Found<Arc<Session>>> {
        self.0.get(id)
    }

    pub fn live(&self, id: &str, now: Moment) -> Option<Arc<Session>> {
        self.find(id).filter(|found| found.expired_for(now).is_none()).map(|found| found.value)
    }

    pub fn end_at(&self, id: &str, moment: Moment) {
        self.0.set_expiry(id, moment);
    }

    /// Returns the ids of a session and of those that it replaced. To their user they are one, so they end together.
    pub fn with_replaced(&self, id: &str) -> Vec<String> {
        let sessions = std::iter::successors(self.find(id), |found| self.find(found.value.replaces.get()?));
        sessions.take(limits::SESSIONS_PER_LOGOUT).map(|found| found.value.id.clone()).collect()
    }

    /// Ends a session and those that it replaced. Returns their ids, so that their apps can be told.
    pub fn log_out(&self, id: &str, now: Moment) -> Vec<String> {
        let ids = self.with_replaced(id);
        for id in ids.iter().filter(|id| self.live(id, now).is_some()) {
            self.end_at(id, now);
        }
        ids
    }

    /// Makes a flow the one that the session's keep-alive calls are recorded under.
    pub fn attach(&self, session: &Arc<Session>, flow: &Arc<Flow>, now: Moment) {
        *session.flow.lock() = Some(flow.clone());
        // The session is stored anew, since it now weighs more.
        if let Some(found) = self.find(&session.id) {
            self.0.insert(&session.id, found.value, found.expires, now);
        }
    }

    pub fn clear(&self) {
        self.0.clear();
    }
}

impl Weigh for Session {
    fn weight(&self) -> Weight {
        let flow = self.flow.lock().as_ref().map(Weigh::weight).unwrap_or_default();
        // The id counts twice, since `replaces` is set after the session is stored.
        flow.plus(weight::of_texts([&self.id, &self.id, &self.realm, &self.user]))
    }
}

impl Session {
    /// Returns the name of a realm's session cookie. Each realm has its own, since one host serves several.
    pub fn cookie_name(realm: &str) -> String {
        format!("mockidp_session_{realm}")
    }
}
