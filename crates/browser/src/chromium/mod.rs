//! The tab that runs scripts: the user's own Chromium, Chrome or Edge, with one browser context for each tab.
//!
//! `find` and `process` start the browser, and `connection` speaks to it. A tab's data is in `state`. Each request
//! stops in `route`, which carries out the policy's decision. `watch` reads the other events, and waits until a page
//! has settled. `tab` puts those together as a [`Tab`](crate::Tab).

mod archive;
mod blank;
mod connection;
mod cookies;
mod find;
mod pop_ups;
mod process;
mod relay;
mod route;
mod state;
mod tab;
mod traffic;
mod watch;

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use parking_lot::Mutex;
use tokio::sync::OnceCell;

use self::{
    blank::Drawing,
    process::{Browser, ThirdPartyCookies},
    state::{ChromiumTab, Shared},
};
use crate::{Hosts, Opening, Picture, Policy};

/// The longest timer of a page that is waited for, at first and once that has proved too short.
const USUAL_TIMER: Duration = Duration::from_secs(3);
const SLOW_TIMER: Duration = Duration::from_secs(10);

/// A real browser, which starts when the first tab needs it.
pub struct Chromium {
    program: PathBuf,
    resolver_rules: String,
    browser: OnceCell<Browser>,
    browser_without_third_party_cookies: OnceCell<Browser>,
    shared: Shared,
}

impl Chromium {
    /// Finds the program of `--browser-path`, or else the first browser that is installed.
    pub fn find(path: Option<&Path>, hosts: &Hosts) -> Result<Self, String> {
        Ok(Self {
            program: find::browser(path)?,
            resolver_rules: hosts.resolver_rules(),
            browser: OnceCell::new(),
            browser_without_third_party_cookies: OnceCell::new(),
            shared: Shared {
                trusted: Mutex::default(),
                long_polls: Mutex::default(),
                longest_timer: Mutex::new(USUAL_TIMER),
                drawing: Mutex::new(Drawing::On),
            },
        })
    }

    /// Starts the browser now, so that a failure to start is not taken for that of a visit.
    pub async fn start(&self) -> Result<(), String> {
        self.browser_for(Opening::SameSite).await.map(drop)
    }

    /// Has later tabs wait for slower scripts, and returns whether that is a change.
    pub fn wait_longer(&self) -> bool {
        std::mem::replace(&mut *self.shared.longest_timer.lock(), SLOW_TIMER) != SLOW_TIMER
    }

    /// Stops drawing tabs of the opening `SameSite`, if the browser can and `still_works` then says that the site
    /// does. A tab that is not drawn costs a third as much, but its pages get no animation frames.
    pub async fn stop_drawing_if(&self, still_works: impl Future<Output = bool>) {
        let Some(browser) = self.browser.get() else { return };
        if browser.allow_undrawn_tabs().await {
            *self.shared.drawing.lock() = Drawing::Off;
            if !still_works.await {
                *self.shared.drawing.lock() = Drawing::On;
            }
        }
    }

    /// Returns the picture as a `data:` URL.
    pub async fn screenshot(&self, picture: &Picture) -> Option<String> {
        match picture {
            Picture::Screenshot(url) => Some(url.clone()),
            Picture::Archive(archive) => archive::draw(self.browser.get()?, archive).await,
        }
    }

    /// Returns when the browser and its profile are gone.
    pub async fn close(&self) {
        for browser in [&self.browser, &self.browser_without_third_party_cookies] {
            if let Some(browser) = browser.get() {
                browser.close().await;
            }
        }
    }

    pub(crate) async fn new_tab<P: Policy>(&self, opening: Opening, policy: P) -> Result<ChromiumTab<'_, P>, String> {
        let tab = ChromiumTab::new(&self.shared, self.browser_for(opening).await?, opening, policy).await;
        tab.map_err(|cause| format!("cannot open a tab: {cause}"))
    }

    async fn browser_for(&self, opening: Opening) -> Result<&Browser, String> {
        let (browser, cookies) = match opening {
            Opening::InStrictFrame => (&self.browser_without_third_party_cookies, ThirdPartyCookies::Blocked),
            _ => (&self.browser, ThirdPartyCookies::Allowed),
        };
        browser.get_or_try_init(|| Browser::start(&self.program, &self.resolver_rules, cookies)).await
    }
}
