//! The customer's tab. It has every request made over the run's [`Wire`], and holds back the one that leaves for Plaid.
//!
//! A real browser can resolve no host, so the rules on hosts, certificates, sizes and counts are the same with it.

use std::{
    collections::HashMap,
    mem,
    path::Path,
    time::{Duration, Instant},
};

use mockidp_browser::{
    Action, Asked, Chooser, Decision, Failure, Hosts, Initiator, Kind, Opening, Page, Policy, Request, Response, Rest,
    Step, net,
};
use mockidp_report::Stopped;
use parking_lot::Mutex;
use reqwest::{
    StatusCode,
    header::{LOCATION, SET_COOKIE},
};
use url::Url;

use super::callback::{Callback, is_callback};
use crate::{
    settings::{Options, SELECTOR_PREFIX},
    wire::{MOST_BYTES, NoAnswer, Wire},
};

const MOST_ASSET_BYTES: usize = 32 << 20;
/// How long a page with no way on gets to show one, and how often it is read meanwhile.
const PATIENCE_WITH_DEAD_END: Duration = Duration::from_secs(3);
const BETWEEN_READINGS: Duration = Duration::from_millis(60);
/// How long the browser itself may take. It is long, for the sake of a loaded machine.
const PATIENCE_WITH_BROWSER: Duration = Duration::from_secs(60);

/// The real browser, and the scripts and styles that its tabs share. Each of those is fetched once in a run.
pub struct Chromium {
    browser: mockidp_browser::Chromium,
    assets: Mutex<HashMap<Url, Response>>,
}

/// A tab, with cookies of its own.
pub struct Tab<'a>(Box<dyn mockidp_browser::Tab<Relay<'a>> + 'a>);

/// Where a tab comes to rest.
pub enum Arrival {
    Callback(Callback),
    Page(Box<Page>),
}

/// The policy of a tab.
struct Relay<'a> {
    options: &'a Options,
    wire: &'a Wire,
    chromium: Option<&'a Chromium>,
    leg: Leg,
}

/// What has happened since the latest `open` or `press`.
#[derive(Default)]
struct Leg {
    /// The page of the press. A tab that runs no scripts names it as the `Referer`.
    pressed_at: Option<Url>,
    /// A press has led to no request yet. If the next is for a page, then a link or a form made it, and no redirect.
    is_pressing: bool,
    /// What the page offered at the press, until another page takes its place.
    offered: Option<Vec<String>>,
    /// Why a request of the page's scripts got no answer. The page may well do without it.
    lost_request: Option<String>,
    /// Set when a request ends the visit.
    end: Option<Result<Arrival, NoAnswer>>,
}

impl Chromium {
    pub async fn start(path: Option<&Path>) -> Result<Self, Stopped> {
        let browser = mockidp_browser::Chromium::find(path, &Hosts::default()).map_err(Stopped)?;
        browser.start().await.map_err(Stopped)?;
        Ok(Self { browser, assets: Mutex::default() })
    }

    pub async fn close(&self) {
        self.browser.close().await;
    }
}

impl<'a> Tab<'a> {
    pub async fn new(options: &'a Options, wire: &'a Wire, chromium: Option<&'a Chromium>) -> Result<Self, NoAnswer> {
        let relay = Relay { options, wire, chromium, leg: Leg::default() };
        let tab = mockidp_browser::new_tab(chromium.map(|each| &each.browser), Opening::SameSite, relay).await;
        tab.map(Self).map_err(NoAnswer::Withheld)
    }

    pub async fn open(&mut self, url: Url) -> Result<Arrival, NoAnswer> {
        self.0.policy().leg = Leg::default();
        let rest = self.0.open(Request::get(url), Initiator::App).await;
        self.await_way_on(rest).await
    }

    pub async fn press(&mut self, page: &Page, step: &Step) -> Result<Arrival, NoAnswer> {
        let (relay, control) = (self.0.policy(), &page.document.controls[step.control]);
        if matches!(control.action, Action::Script) {
            let label = relay.wire.secrets.quote(&control.label);
            return Err(NoAnswer::Withheld(format!("only a script gives {label} an effect. Give --browser")));
        }
        let (pressed_at, offered) = (Some(page.url.clone()), Some(offer_of(page)));
        relay.leg = Leg { pressed_at, offered, is_pressing: true, ..Leg::default() };
        let rest = self.0.press(step).await;
        self.await_way_on(rest).await
    }

    /// Lets a page's scripts work until the page has a way on, or has had time enough to show one.
    async fn await_way_on(&mut self, mut rest: Rest) -> Result<Arrival, NoAnswer> {
        let began = Instant::now();
        loop {
            let page = match self.arrival_at(rest)? {
                Arrival::Page(page) => page,
                callback => return Ok(callback),
            };
            let relay = self.0.policy();
            let (url, lost_request) = (relay.wire.secrets.url(&page.url), relay.leg.lost_request.clone());
            rest = match (relay.standstill_at(&page), self.0.live(), lost_request) {
                (Some((_, patience)), Some(tab), _) if began.elapsed() < patience => tab.wait(BETWEEN_READINGS).await,
                (Some((cause, _)), _, Some(lost)) => {
                    return Err(NoAnswer::Withheld(format!(
                        "the sign-in stopped at {url}: {cause}. The page may have needed a request that failed: {lost}"
                    )));
                }
                _ => return Ok(Arrival::Page(page)),
            };
        }
    }

    /// The wire reports what the bank did wrong, so any other failure is the browser's.
    fn arrival_at(&mut self, rest: Rest) -> Result<Arrival, NoAnswer> {
        if let Some(end) = self.0.policy().leg.end.take() {
            return end;
        }
        let secrets = &self.0.policy().wire.secrets;
        let why = match (rest, self.0.live().and_then(|tab| tab.breakdown()), &self.0.notes().selector_error) {
            (_, Some(cause), _) => cause.to_owned(),
            (_, _, Some(error)) => format!("the browser could not work the page: {}", secrets.quote(error)),
            (Rest::Page(page), ..) => return Ok(Arrival::Page(page)),
            (Rest::Looped(url), ..) => {
                let url = secrets.url(&url);
                return Err(NoAnswer::Failed(format!("the bank redirected over 20 times in a row, last to {url}")));
            }
            (Rest::Failed(_, Failure::Dropped(cause) | Failure::Unreachable(cause)), ..) => {
                format!("the browser could not work the page: {}", secrets.quote(&cause))
            }
            (Rest::Failed(..) | Rest::Stopped, ..) => "the press or the request led to no page that stayed".to_owned(),
        };
        Err(NoAnswer::Withheld(why))
    }
}

impl Policy for Relay<'_> {
    async fn decide(&mut self, asked: &Asked) -> Decision {
        // A sign-in does not depend on images, fonts and the like.
        if self.leg.end.is_some() || matches!(asked.kind, Kind::Socket | Kind::Other) {
            return Decision::Drop;
        }
        let (url, is_page) = (&asked.request.url, asked.kind == Kind::Page);
        let is_pressed = mem::take(&mut self.leg.is_pressing);
        if is_callback(url, &self.options.redirect_url) {
            return if is_page {
                self.end(Ok(Arrival::Callback(Callback(asked.request.clone()))))
            } else {
                Decision::Drop
            };
        }
        if is_page && !is_pressed {
            self.wire.name(url);
        }
        if !is_page && self.wire.permit(url).is_err() {
            self.wire.note_blocked(url);
            return Decision::Drop;
        }
        let response = match self.fetch(asked).await {
            Ok(response) => response,
            Err(failure) if is_page || self.wire.requests() >= self.wire.most_requests => {
                return self.end(Err(failure));
            }
            Err(NoAnswer::Withheld(why) | NoAnswer::Failed(why)) => {
                self.leg.lost_request = Some(why);
                return Decision::Drop;
            }
        };
        if !is_page && (response.status.is_server_error() || response.status == StatusCode::TOO_MANY_REQUESTS) {
            self.leg.lost_request =
                Some(format!("{} answered {}", self.wire.secrets.url(url), response.status.as_u16()));
        }
        let location = response.headers.get(LOCATION).filter(|_| response.status.is_redirection());
        match location.and_then(|to| url.join(&net::header_text(to)).ok()) {
            Some(next) if !is_callback(&next, &self.options.redirect_url) => self.wire.name(&next),
            None if is_page && response.status != StatusCode::NO_CONTENT => self.leg.offered = None,
            _ => {}
        }
        Decision::Answer(response)
    }

    /// The wire has a time limit of its own, so this one is only for the browser.
    fn timeout(&self) -> Duration {
        self.wire.timeout + PATIENCE_WITH_BROWSER
    }

    /// A script on a page with buttons submits a form only when a button is pressed.
    fn guess_next(&self, page: &Page) -> Option<Request> {
        let document = &page.document;
        page.without_a_click(|_| document.submits && document.controls.iter().all(|control| control.form().is_none()))
    }

    fn sought_controls(&self) -> Vec<String> {
        let directions = &self.options.directions;
        let texts = directions.clicks.iter().chain(&directions.cancels);
        texts.filter(|words| words.starts_with(SELECTOR_PREFIX)).cloned().collect()
    }
}

impl Relay<'_> {
    fn end(&mut self, end: Result<Arrival, NoAnswer>) -> Decision {
        self.leg.end = Some(end);
        Decision::Stop
    }

    async fn fetch(&self, asked: &Asked) -> Result<Response, NoAnswer> {
        let url = &asked.request.url;
        let Some(Chromium { assets, .. }) = self.chromium.filter(|_| asked.kind == Kind::Asset) else {
            let referer =
                self.leg.pressed_at.as_ref().filter(|at| self.chromium.is_none() && at.origin() == url.origin());
            return self.wire.relay(asked, referer, MOST_BYTES).await;
        };
        if let Some(known) = assets.lock().get(url) {
            return Ok(known.clone());
        }
        let response = self.wire.relay(asked, None, MOST_ASSET_BYTES).await?;
        if response.status.is_success() && !response.headers.contains_key(SET_COOKIE) {
            assets.lock().insert(url.clone(), response.clone());
        }
        Ok(response)
    }

    /// If the page shows no way on so far, says why, and how long the page gets to show one.
    fn standstill_at(&self, page: &Page) -> Option<(String, Duration)> {
        if self.leg.offered == Some(offer_of(page)) {
            // The press may only have started a timer.
            return Some(("the press led nowhere".into(), self.wire.timeout));
        }
        let directions = &self.options.directions;
        let chooser = Chooser { document: &page.document, directions, used: &[], secrets: &self.wire.secrets };
        // A way to cancel does not count, since a page often shows one while it loads the rest.
        let cause = chooser.onward().err().filter(|_| page.status.is_success())?;
        Some((cause, PATIENCE_WITH_DEAD_END.min(self.wire.timeout)))
    }
}

/// Returns the names of the page's fields, or its labels if it has no field. A page that is busy often changes its
/// button's label, and keeps its fields.
fn offer_of(page: &Page) -> Vec<String> {
    let inputs = page.document.forms.iter().flat_map(|form| &form.inputs).filter(|input| input.is_typed());
    let names: Vec<_> = inputs.map(|input| input.fill_name().to_owned()).collect();
    if names.is_empty() { page.document.controls.iter().map(|control| control.label.clone()).collect() } else { names }
}
