//! The requests that a page is still waiting for.

use std::{collections::HashMap, time::Duration};

use tokio::time::Instant;
use url::Url;

/// A page that asks for one address more often than this is polling, and will never be done with it.
const MOST_REPEATS: usize = 5;
/// A navigation that a script has asked for may never begin, as when the page's policy forbids it.
const NAVIGATION_GRACE: Duration = Duration::from_secs(1);

/// How far the app's frame has got with its next document.
#[derive(Clone, PartialEq, Eq)]
pub enum Navigation {
    Done,
    /// The tab has set one going, and its request is still to come.
    Awaited,
    /// The request has this id.
    Underway(String),
}

pub struct Traffic {
    pub navigation: Navigation,
    /// Scripts, styles, frames and calls, by the id of the request.
    open: HashMap<String, Url>,
    repeats: HashMap<String, usize>,
    /// When the latest request that counts began. The wait for its answer runs from then.
    pub latest_start: Instant,
    /// Until when a navigation that a script has asked for may still begin.
    pub grace_end: Option<Instant>,
    /// Rises whenever something begins or ends.
    pub changes: u64,
}

impl Traffic {
    pub fn new() -> Self {
        Self {
            navigation: Navigation::Done,
            open: HashMap::new(),
            repeats: HashMap::new(),
            latest_start: Instant::now(),
            grace_end: None,
            changes: 0,
        }
    }

    pub fn is_idle(&self) -> bool {
        self.navigation == Navigation::Done && self.open.is_empty()
    }

    pub fn navigate(&mut self, navigation: Navigation) {
        (self.navigation, self.latest_start, self.grace_end) = (navigation, Instant::now(), None);
        self.changes += 1;
    }

    pub fn expect_navigation(&mut self) {
        self.grace_end = Some(Instant::now() + NAVIGATION_GRACE);
        self.changes += 1;
    }

    pub fn is_navigation(&self, id: &str) -> bool {
        matches!(&self.navigation, Navigation::Underway(own) if own == id)
    }

    pub fn begin(&mut self, id: &str, url: Url) {
        let repeats = self.repeats.entry(address_of(&url)).or_default();
        *repeats += 1;
        if *repeats <= MOST_REPEATS {
            self.open.insert(id.to_owned(), url);
            self.latest_start = Instant::now();
            self.changes += 1;
        }
    }

    pub fn end(&mut self, id: &str) {
        if self.open.remove(id).is_some() {
            self.changes += 1;
        }
    }

    /// Forgets the requests of a document that is gone or no longer waited for, and returns those that were open.
    pub fn forget(&mut self) -> Vec<Url> {
        self.repeats.clear();
        self.changes += 1;
        self.open.drain().map(|(_, url)| url).collect()
    }
}

/// Returns the URL without its query.
pub fn address_of(url: &Url) -> String {
    url[..url::Position::AfterPath].to_owned()
}
