//! The apps that a session has signed in, which are to be told when the session ends.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use crate::{
    Flow, Moment, Store, limits,
    weight::{self, Weigh, Weight},
};

/// One sign-in, as its app knows it.
pub struct Participant {
    pub flow: Arc<Flow>,
    pub session: String,
    /// The ID token's `sub`, or the assertion's `NameID`.
    pub subject: String,
    /// What gives the subject its meaning: the ID token's `iss`, or the `Format` of the `NameID`.
    pub namespace: String,
    is_told_directly: AtomicBool,
    is_told_by_browser: AtomicBool,
}

/// A way to tell an app that its session has ended.
#[derive(Clone, Copy)]
pub enum Channel {
    /// The mock calls the app.
    Back,
    /// The browser carries the message.
    Front,
}

/// Finds sign-ins again at logout.
pub struct Participants(Store<Arc<Participant>>);

impl Participant {
    /// Returns `None` for a flow that has no session, such as that of minted tokens.
    pub fn new(flow: &Arc<Flow>, subject: &str, namespace: &str) -> Option<Arc<Self>> {
        let session = flow.parties.lock().session.clone()?;
        Some(Arc::new(Self {
            flow: flow.clone(),
            session,
            subject: subject.to_owned(),
            namespace: namespace.to_owned(),
            is_told_directly: AtomicBool::new(false),
            is_told_by_browser: AtomicBool::new(false),
        }))
    }

    /// Takes on the job of telling the app by this channel. Only the first caller gets true, so an app is told once.
    pub fn claim(&self, channel: Channel) -> bool {
        !self.is_told(channel).swap(true, Relaxed)
    }

    pub fn is_claimed(&self, channel: Channel) -> bool {
        self.is_told(channel).load(Relaxed)
    }

    fn is_told(&self, channel: Channel) -> &AtomicBool {
        match channel {
            Channel::Back => &self.is_told_directly,
            Channel::Front => &self.is_told_by_browser,
        }
    }
}

impl Default for Participants {
    fn default() -> Self {
        Self(Store::new("sign-ins kept for logout", 2 * limits::LIVE_ENTRIES, limits::PARTICIPANT_BYTES))
    }
}

impl Participants {
    /// Keeps an app's latest sign-in within a session. `app` is a client's id or a service provider's name.
    pub fn enrol(&self, app: &str, participant: &Arc<Participant>, expires: Moment, now: Moment) {
        let key = key_of_app(&participant.session, &participant.flow.provider, app);
        self.0.insert(&key, participant.clone(), expires, now);
    }

    /// Keeps a sign-in under an ID token, which the app may send back at logout.
    pub fn note_id_token(&self, token: &str, participant: &Arc<Participant>, expires: Moment, now: Moment) {
        self.0.insert(token, participant.clone(), expires, now);
    }

    pub fn of_app(&self, session: &str, provider: &str, app: &str) -> Option<Arc<Participant>> {
        self.0.get(&key_of_app(session, provider, app)).map(|found| found.value)
    }

    pub fn of_id_token(&self, token: &str) -> Option<Arc<Participant>> {
        self.0.get(token).map(|found| found.value)
    }

    pub(crate) fn clear(&self) {
        self.0.clear();
    }
}

/// The key has spaces, so it equals no ID token.
fn key_of_app(session: &str, provider: &str, app: &str) -> String {
    format!("{session} {provider} {app}")
}

impl Weigh for Participant {
    fn weight(&self) -> Weight {
        self.flow.weight().plus(weight::of_texts([&self.session, &self.subject, &self.namespace]))
    }
}
