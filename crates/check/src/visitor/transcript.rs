//! What a tab met during one visit.

use std::time::Duration;

use url::Url;

use super::{Failure, Page, Request};

#[derive(Clone, Default)]
pub struct Transcript {
    /// The sign-in's id in the journal.
    pub flow: Option<String>,
    /// Whether the mock's answer arrived at the app.
    pub delivered: bool,
    /// The app's pages before the mock's answer arrived.
    pub before_answer: Vec<Page>,
    /// The app's pages from its callback on.
    pub after_answer: Vec<Page>,
    pub ending: Ending,
    /// How long the visit lasted.
    pub took: Duration,
    pub request_to_provider: Option<Request>,
    /// The request that took the mock's answer to the app.
    pub answer: Option<Request>,
    /// The request that the visit was told to stop before.
    pub held: Option<Request>,
    /// The texts of `--click` and `--then-click` that were pressed, and the names in `--fill` that were sent.
    pub pressed: Vec<String>,
    /// Something was pressed after the provider.
    pub has_gone_on: bool,
    /// A value of `--fill` was sent with that press.
    pub has_filled_after_answer: bool,
    /// A clause that says why the flags did not get past a page. Where the visit then ended is not the app's decision.
    pub obstacle: Option<String>,
    /// A sentence for each cookie that was dropped, or that will work only for a while.
    pub cookie_warnings: Vec<String>,
    /// A sentence for each cookie that was kept, and left out of a request that came from the bank.
    pub withheld_cookies: Vec<String>,
    /// A sentence for each host that a page asked for something, and that was not contacted.
    pub blocked: Vec<String>,
    /// The browser was told to block third-party cookies, and did not.
    pub kept_third_party_cookies: bool,
    /// The errors that the pages' scripts threw or logged.
    pub script_errors: Vec<String>,
}

#[derive(Clone, Default)]
pub enum Ending {
    /// On a page of the app.
    #[default]
    Landed,
    /// On a page of the mock, or with no answer from it.
    AtMock(String),
    /// The app began a second sign-in, which was not followed.
    SentBack,
    Looped,
    Failed(Url, Failure),
}

impl Transcript {
    /// Returns the app's pages since the mock's answer, or before it if none arrived.
    pub fn latest_pages(&self) -> &[Page] {
        if self.delivered { &self.after_answer } else { &self.before_answer }
    }

    pub fn timed_out(&self) -> bool {
        matches!(self.ending, Ending::Failed(_, Failure::TimedOut(_)))
    }
}
