//! The seam between the check and a browser.
//!
//! A [`Visitor`] opens [`Tab`]s, each with cookies of its own. A tab makes a [`Visit`] and returns a [`Transcript`] of
//! what it met. Nothing here judges anything: the graders read transcripts.

pub mod chromium;
pub mod http;
mod sites;
mod transcript;

use std::time::Duration;

use futures_util::future::BoxFuture;
pub use mockidp_browser::{Drawing, Failure, Opening, Page, Request, fetch};
use url::Url;

pub use self::{
    chromium::ChromiumVisitor,
    http::HttpVisitor,
    sites::Sites,
    transcript::{Ending, Picture, Transcript},
};
use crate::Stopped;

pub trait Visitor: Send + Sync {
    /// Opens a tab with no cookies and no storage.
    fn new_tab(&self, opening: Opening) -> BoxFuture<'_, Result<Box<dyn Tab + '_>, Stopped>>;

    /// Has later tabs wait for slower scripts, and returns whether that is a change.
    fn wait_longer(&self) -> bool {
        false
    }

    /// Sets whether later tabs of the opening `SameSite` are drawn, and returns whether the visitor has that choice.
    fn set_drawing(&self, _: Drawing) -> BoxFuture<'_, bool> {
        Box::pin(async { false })
    }

    /// Returns a screenshot of a [`Picture::Archive`], as a `data:` URL.
    fn draw<'a>(&'a self, _archive: &'a str) -> BoxFuture<'a, Option<String>> {
        Box::pin(async { None })
    }

    /// Returns when nothing that the visitor has started is left.
    fn close(&self) -> BoxFuture<'_, ()> {
        Box::pin(async {})
    }
}

pub trait Tab: Send {
    /// Makes the request and follows where it leads. It passes through the mock at most once, so that a second,
    /// valid sign-in can never hide the result of the first.
    fn visit<'a>(&'a mut self, visit: &'a Visit) -> BoxFuture<'a, Transcript>;

    /// Asks the app for one page, as a link on the app's own page would. Nobody can be signed in on the way.
    fn look_at<'a>(&'a mut self, url: &'a Url, timeout: Duration) -> BoxFuture<'a, Result<Page, Failure>>;

    /// Returns what more the tab can do if it runs scripts.
    fn live(&mut self) -> Option<&mut dyn LiveTab> {
        None
    }
}

/// A tab of a real browser.
pub trait LiveTab: Send {
    /// Says why the tab has stopped working, if it has. What it reported last then proves nothing.
    fn breakdown(&self) -> Option<&'static str>;

    fn picture(&mut self) -> BoxFuture<'_, Option<Picture>>;

    /// Runs the page's clock ahead, and returns what it loaded from the mock meanwhile. The clock then stands still.
    fn let_time_pass(&mut self, span: Duration) -> BoxFuture<'_, Option<Vec<Url>>>;

    /// Clicks on nothing in particular, and returns what the page then loaded from the mock.
    fn click_on_page(&mut self) -> BoxFuture<'_, Option<Vec<Url>>>;

    /// Begins to keep each request, page, script and answer to a script.
    fn keep_texts(&mut self) -> BoxFuture<'_, ()>;

    /// Returns those texts, the storage and the cookies, each after the words for its place.
    fn take_texts(&mut self) -> BoxFuture<'_, Vec<(String, String)>>;
}

pub struct Visit {
    pub start: Start,
    pub until: Until,
    pub choice: Choice,
    /// The wait for each answer.
    pub timeout: Duration,
}

pub enum Start {
    /// A request that leads to the provider, or is made to it.
    Entry(Request),
    /// The provider's answer, which another visit held back.
    Answer(Request),
}

/// Where a visit stops. The request that it stops before is in [`Transcript::held`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Until {
    /// Before the request to the provider.
    Provider,
    /// Before the provider's answer goes to the app.
    Answer,
    End,
}

/// What the mock is to do for this visitor.
#[derive(Clone, Default)]
pub struct Choice {
    /// Left out, the flow takes a scenario that is armed.
    pub scenario: Option<String>,
    /// Left out, the provider's default user signs in.
    pub user: Option<String>,
}

impl Choice {
    /// Returns the headers that tell the mock of this choice.
    pub fn headers(&self) -> Vec<(&'static str, &str)> {
        let mut headers = Vec::new();
        if let Some(scenario) = &self.scenario {
            headers.push(("x-mockidp-scenario", scenario.as_str()));
        }
        if let Some(user) = &self.user {
            headers.push(("x-mockidp-user", user.as_str()));
        }
        headers
    }
}
