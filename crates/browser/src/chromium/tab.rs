//! What a grader can do with a tab of the browser.

use std::{mem, time::Duration};

use futures_util::{FutureExt, future::BoxFuture};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::time::Instant;
use url::Url;

use super::{
    SLOW_TIMER,
    archive::{data_url, screenshot_order},
    blank::Drawing,
    relay::Relay,
    state::{ChromiumTab, Leg, export_of},
    traffic::Navigation,
};
use crate::{
    Control, Cookie, Failure, Form, Initiator, LiveTab, Notes, Opening, Page, Picture, Policy, Request, Rest, Step, Tab,
};

const CONTROLS: &str = include_str!("scripts/controls.js");
/// How often a page is read while more is awaited on it.
const BETWEEN_READINGS: Duration = Duration::from_millis(200);

/// What `render.js` and `controls.js` say of a page.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Reading {
    url: String,
    html: String,
    forms: Vec<Form>,
    controls: Vec<Control>,
    only_button: Option<usize>,
    selector_error: Option<String>,
}

impl<P: Policy> Tab<P> for ChromiumTab<'_, P> {
    fn open(&mut self, request: Request, initiator: Initiator) -> BoxFuture<'_, Rest> {
        async move {
            self.start_afresh().await;
            self.enter(&request, initiator);
            self.rest().await
        }
        .boxed()
    }

    fn press<'a>(&'a mut self, step: &'a Step) -> BoxFuture<'a, Rest> {
        async move {
            self.leg = Leg { url: self.leg.url.take(), has_page: true, ..Leg::default() };
            self.traffic.navigate(Navigation::Done);
            let values = step.inputs.iter().map(|input| json!({ "value": input.value, "isTicked": input.is_ticked }));
            let script = format!("{}.press({}, {})", export_of(CONTROLS), step.control, Value::from_iter(values));
            self.evaluate(&script).await;
            self.rest().await
        }
        .boxed()
    }

    fn read(&mut self) -> BoxFuture<'_, Option<Page>> {
        async {
            self.start_afresh().await;
            self.rendered().await
        }
        .boxed()
    }

    fn cookies(&mut self) -> BoxFuture<'_, Result<Vec<Cookie>, String>> {
        async {
            let cookies = serde_json::from_value(self.all_cookies().await?["cookies"].take());
            cookies.map_err(|error| format!("the browser's cookies cannot be read: {error}"))
        }
        .boxed()
    }

    fn set_cookie(&mut self, cookie: Cookie) -> BoxFuture<'_, Result<(), String>> {
        async move { self.call("Network.setCookies", json!({ "cookies": [cookie] })).await.map(drop) }.boxed()
    }

    fn notes(&self) -> &Notes {
        &self.notes
    }

    fn policy(&mut self) -> &mut P {
        &mut self.policy
    }

    fn live(&mut self) -> Option<&mut dyn LiveTab> {
        Some(self)
    }
}

impl<P: Policy> LiveTab for ChromiumTab<'_, P> {
    fn breakdown(&self) -> Option<&'static str> {
        self.broken
    }

    fn wait(&mut self, span: Duration) -> BoxFuture<'_, Rest> {
        async move {
            self.idle(span).await;
            self.rest().await
        }
        .boxed()
    }

    fn route_to<'a>(&'a mut self, url: &'a Url) -> BoxFuture<'a, Rest> {
        async move {
            self.start_afresh().await;
            let script = format!("{}({})", export_of(include_str!("scripts/route-to.js")), json!(url.as_str()));
            if self.evaluate(&script).await.is_none() {
                self.end(Rest::Stopped);
            }
            self.rest().await
        }
        .boxed()
    }

    fn picture(&mut self) -> BoxFuture<'_, Option<Picture>> {
        async {
            if self.drawing == Drawing::On {
                let reply = self.ask("Page.captureScreenshot", screenshot_order()).await?;
                return data_url(&reply).map(Picture::Screenshot);
            }
            let reply = self.ask("Page.captureSnapshot", json!({})).await?;
            Some(Picture::Archive(reply["data"].as_str()?.to_owned()))
        }
        .boxed()
    }

    fn let_time_pass(&mut self, span: Duration) -> BoxFuture<'_, Option<Vec<Url>>> {
        async move {
            self.catch_up().await;
            self.noted_addresses.clear();
            self.advance(span).await
        }
        .boxed()
    }

    fn click_on_page(&mut self) -> BoxFuture<'_, Option<Vec<Url>>> {
        async {
            self.catch_up().await;
            self.noted_addresses.clear();
            self.evaluate(&format!("{}()", export_of(include_str!("scripts/click-on-page.js")))).await?;
            // The page may put its reaction off for a moment.
            self.advance(Duration::from_secs(3)).await
        }
        .boxed()
    }

    fn keep_texts(&mut self) -> BoxFuture<'_, ()> {
        self.texts = Some(Vec::new());
        async { _ = self.intercept(&["Document", "Script", "XHR", "Fetch"]).await }.boxed()
    }

    fn take_texts(&mut self) -> BoxFuture<'_, Vec<(String, String)>> {
        async {
            let storage = self.evaluate("JSON.stringify([{ ...localStorage }, { ...sessionStorage }])").await;
            let cookies = self.all_cookies().await.unwrap_or_default();
            let mut texts = self.texts.take().unwrap_or_default();
            texts.push(("the page's storage".into(), storage.unwrap_or_default().to_string()));
            texts.push(("a cookie".into(), cookies.to_string()));
            texts
        }
        .boxed()
    }
}

impl<P: Policy> ChromiumTab<'_, P> {
    /// Begins a leg that owes nothing to the last. A page that was asked for in between is not opened.
    async fn start_afresh(&mut self) {
        self.end(Rest::Stopped);
        self.catch_up().await;
        self.leg = Leg::default();
        self.traffic.forget();
        self.traffic.navigate(Navigation::Done);
    }

    /// Makes a leg's first request, from the site that the initiator and the tab's opening ask for.
    fn enter(&mut self, request: &Request, initiator: Initiator) {
        if initiator == Initiator::Bank {
            self.app_frame.clone_from(&self.main_frame);
            self.leg.awaits_frame = self.opening.is_in_frame();
        }
        let relay = if initiator == Initiator::App || self.opening == Opening::SameSite {
            // A URL with a fragment needs a relay too: from the same page, the browser would only scroll to it.
            (request.form.is_some() || request.url.fragment().is_some()).then(|| Relay::within_site(request))
        } else if self.opening.is_in_frame() && request.form.is_none() {
            Some(Relay::bank_with_frame(request))
        } else {
            Some(Relay::from_bank(request))
        };
        let url = relay.as_ref().map_or(&request.url, |relay| &relay.url);
        self.send("Page.navigate", json!({ "url": url.as_str(), "frameId": self.app_frame }));
        self.relays.extend(relay);
        self.leg.url = Some(request.url.clone());
        self.traffic.navigate(Navigation::Awaited);
    }

    /// Waits until the leg has ended or a page has settled.
    async fn rest(&mut self) -> Rest {
        let mut patience_end = None;
        let rest = loop {
            self.settle().await;
            if let Some(end) = self.leg.end.clone() {
                break end;
            }
            let requests = self.leg.requests;
            let rendered = self.rendered().await;
            match (rendered, self.shown.clone()) {
                _ if requests != self.leg.requests || self.is_over() => {}
                (Some(page), _) => {
                    let end = *patience_end.get_or_insert(Instant::now() + self.policy.timeout());
                    if Instant::now() < end && self.policy.awaits_more_on(&page) && self.may_get_more().await {
                        self.idle(BETWEEN_READINGS).await;
                    } else if requests == self.leg.requests {
                        break Rest::Page(Box::new(page));
                    }
                }
                // The source holds the words of every state that the page can be in, so it must not be judged.
                (None, Some(served)) if served.document.has_scripts => {
                    self.end(Rest::Failed(served.url, Failure::Dropped("the browser could not read the page".into())));
                }
                (None, Some(served)) => break Rest::Page(Box::new(served)),
                (None, None) => self.end(Rest::Stopped),
            }
        };
        if matches!(rest, Rest::Stopped) && self.shown.is_none() {
            self.finish_navigation().await;
        }
        self.notes.kept_third_party_cookies = self.opening == Opening::InStrictFrame
            && self.app_frame != self.main_frame
            && self.evaluate("document.hasStorageAccess()").await == Some(Value::Bool(true));
        rest
    }

    /// Whether a page that has settled may still be sent something. Many pages have a clock, so a clock or a long poll
    /// counts only once the site has proved slow.
    async fn may_get_more(&mut self) -> bool {
        if !self.streams.is_empty() {
            return true;
        }
        let (is_slow, has_long_poll) =
            (*self.shared.longest_timer.lock() == SLOW_TIMER, !self.shared.long_polls.lock().is_empty());
        let has_clock = "globalThis[Symbol.for('mockidp.hasClock')]?.()";
        is_slow && (has_long_poll || self.evaluate(has_clock).await == Some(Value::Bool(true)))
    }

    /// Lets the page work for this long.
    async fn idle(&mut self, span: Duration) {
        let end = Instant::now() + span;
        while !self.is_over() && Instant::now() < end {
            self.next_event(end).await;
        }
        self.traffic.latest_start = Instant::now();
    }

    /// Returns the page as a person sees it, with the controls that `press` can then work.
    async fn rendered(&mut self) -> Option<Page> {
        let served = self.shown.clone()?;
        if !served.is_html() {
            return Some(served);
        }
        let (render, controls) = (export_of(include_str!("scripts/render.js")), export_of(CONTROLS));
        let script = format!("({{ ...{render}(), ...{controls}.read({}) }})", json!(self.policy.sought_controls()));
        let reading: Reading = serde_json::from_value(self.evaluate(&script).await?).ok()?;
        let url = Url::parse(&reading.url).ok().filter(|url| url.origin() == served.url.origin())?;
        let mut page = Page::new(url, served.status, served.headers, reading.html);
        page.document.forms = reading.forms.into_iter().map(Form::completed).collect();
        page.document.controls = reading.controls;
        page.document.only_button = reading.only_button;
        self.notes.selector_error = reading.selector_error;
        Some(page)
    }

    /// Runs the page's clock ahead without waiting, and returns the addresses that were noted.
    async fn advance(&mut self, span: Duration) -> Option<Vec<Url>> {
        let policy = json!({
            "policy": "pauseIfNetworkFetchesPending", "budget": span.as_secs() * 1000,
            "maxVirtualTimeTaskStarvationCount": 1000,
        });
        self.send("Emulation.setVirtualTimePolicy", policy);
        let deadline = Instant::now() + self.policy.timeout();
        while self.next_event(deadline).await? != "Emulation.virtualTimeBudgetExpired" {}
        Some(mem::take(&mut self.noted_addresses))
    }
}
