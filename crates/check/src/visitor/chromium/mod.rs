//! The visitor that runs scripts: the user's own Chromium, Chrome or Edge, with one browser context for each tab.
//!
//! `find` and `process` start the browser, and `connection` speaks to it. A tab's data is in `state`. Each request
//! stops in `route`, which holds the rules of a visit. `watch` reads the other events, and waits until a page has
//! settled. `tab` puts those together as the [`Tab`] that the check uses.
//!
//! The built-in visitor makes a sign-in's request to the mock on the browser's behalf. So the mock shows no sign-in
//! page and remembers no session, and `relay` decides which site its answer comes from.

mod archive;
mod cookies;
mod relay;
mod route;
mod state;
mod tab;
mod traffic;
mod watch;

use std::{path::PathBuf, time::Duration};

use futures_util::{FutureExt, future::BoxFuture};
use mockidp_browser::chromium::{blank, connection, find, process};
use parking_lot::Mutex;
use tokio::sync::OnceCell;

use self::{
    process::{Browser, ThirdPartyCookies},
    state::ChromiumTab,
};
use super::{Drawing, HttpVisitor, Opening, Tab, Visitor};
use crate::{Stopped, settings::Options};

/// The longest timer of a page that is waited for, at first and once that has proved too short.
const USUAL_TIMER: Duration = Duration::from_secs(3);
const SLOW_TIMER: Duration = Duration::from_secs(10);

pub struct ChromiumVisitor {
    program: PathBuf,
    /// Started when the first tab needs it, as is the next.
    browser: OnceCell<Browser>,
    browser_without_third_party_cookies: OnceCell<Browser>,
    shared: state::Shared,
}

impl ChromiumVisitor {
    pub fn new(options: &Options, http: HttpVisitor) -> Result<Self, Stopped> {
        let signed_in_text = options.signed_in_text.clone();
        Ok(Self {
            program: find::browser(options.browser_path.as_deref()).map_err(Stopped)?,
            browser: OnceCell::new(),
            browser_without_third_party_cookies: OnceCell::new(),
            shared: state::Shared {
                http,
                signed_in_text,
                trusted: Mutex::default(),
                long_polls: Mutex::default(),
                longest_timer: Mutex::new(USUAL_TIMER),
                drawing: Mutex::new(Drawing::On),
            },
        })
    }

    async fn browser_for(&self, opening: Opening) -> Result<&Browser, Stopped> {
        let (browser, cookies) = match opening {
            Opening::InStrictFrame => (&self.browser_without_third_party_cookies, ThirdPartyCookies::Blocked),
            _ => (&self.browser, ThirdPartyCookies::Allowed),
        };
        let rules = self.shared.http.sites.resolver_rules();
        browser.get_or_try_init(async || Browser::start(&self.program, &rules, cookies).await).await.map_err(Stopped)
    }
}

impl Visitor for ChromiumVisitor {
    fn new_tab(&self, opening: Opening) -> BoxFuture<'_, Result<Box<dyn Tab + '_>, Stopped>> {
        async move {
            let tab = ChromiumTab::open(&self.shared, self.browser_for(opening).await?, opening).await;
            Ok(Box::new(tab.map_err(|cause| Stopped(format!("cannot open a tab: {cause}")))?) as Box<dyn Tab>)
        }
        .boxed()
    }

    fn wait_longer(&self) -> bool {
        std::mem::replace(&mut *self.shared.longest_timer.lock(), SLOW_TIMER) != SLOW_TIMER
    }

    fn set_drawing(&self, drawing: Drawing) -> BoxFuture<'_, bool> {
        async move {
            let Some(browser) = self.browser.get() else { return false };
            if drawing == Drawing::Off && !browser.allow_undrawn_tabs().await {
                return false;
            }
            *self.shared.drawing.lock() = drawing;
            true
        }
        .boxed()
    }

    fn draw<'a>(&'a self, archive: &'a str) -> BoxFuture<'a, Option<String>> {
        async move { archive::draw(self.browser.get()?, archive).await }.boxed()
    }

    fn close(&self) -> BoxFuture<'_, ()> {
        async {
            for browser in [&self.browser, &self.browser_without_third_party_cookies] {
                if let Some(browser) = browser.get() {
                    browser.close().await;
                }
            }
        }
        .boxed()
    }
}
