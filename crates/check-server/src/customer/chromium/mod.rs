//! The tab that runs scripts, in the user's own Chromium, Chrome or Edge.
//!
//! The browser can resolve no host. Each of its requests stops in `relay`, which makes it over the run's [`Wire`], so the
//! rules on hosts, certificates, sizes and counts are those of the built-in tab. `page.js` reads and works the page.

mod relay;

use std::{
    collections::HashMap,
    path::Path,
    time::{Duration, Instant},
};

use mockidp_browser::{
    Page,
    chromium::{
        connection::{Connection, Event, GONE, text_of},
        find,
        process::{Browser, ThirdPartyCookies},
    },
};
use mockidp_report::Stopped;
use parking_lot::Mutex;
use reqwest::{StatusCode, header::HeaderMap};
use serde_json::{Value, json};
use tokio::{sync::mpsc::UnboundedReceiver, time::timeout};
use url::Url;

use super::{
    Arrival,
    callback::Callback,
    choose::{Chooser, Step},
    fill::{is_typed, name_of},
};
use crate::{
    settings::{Options, SELECTOR_PREFIX},
    wire::{NoAnswer, Response, Wire},
};

/// A page is read when the browser has been silent for this long.
const QUIET: Duration = Duration::from_millis(60);
/// How long a page with no way on gets to show one.
const PATIENCE_WITH_DEAD_END: Duration = Duration::from_secs(3);
/// How long the browser itself may take. It is long, for the sake of a loaded machine.
const PATIENCE_WITH_BROWSER: Duration = Duration::from_secs(60);

/// What all tabs share.
pub struct Chromium {
    browser: Browser,
    /// Scripts and styles, which are fetched once in a run.
    assets: Mutex<HashMap<Url, Response>>,
}

pub struct ChromiumTab<'a> {
    chromium: &'a Chromium,
    options: &'a Options,
    wire: &'a Wire,
    context: Value,
    session: String,
    main_frame: String,
    events: UnboundedReceiver<Event>,
    /// The status of the latest page.
    status: StatusCode,
    /// A press has led to no request yet. If the next is for a page, then a link or a form made it, and no redirect.
    is_pressing: bool,
    /// What the page offered at the latest press.
    offered: Vec<String>,
    /// Why a request of the page's scripts got no answer since the latest press. The page may well do without it.
    lost_request: Option<String>,
    /// Set when a request ends the visit.
    end: Option<Result<Callback, NoAnswer>>,
}

/// A page that shows no way on so far.
struct Standstill {
    cause: String,
    /// How long the page gets to show one.
    patience: Duration,
}

impl Chromium {
    pub async fn start(path: Option<&Path>) -> Result<Self, Stopped> {
        let program = find::browser(path).map_err(Stopped)?;
        let browser = Browser::start(&program, "MAP * ~NOTFOUND", ThirdPartyCookies::Allowed).await.map_err(Stopped)?;
        Ok(Self { browser, assets: Mutex::default() })
    }

    pub async fn close(&self) {
        self.browser.close().await;
    }
}

impl<'a> ChromiumTab<'a> {
    pub async fn new(chromium: &'a Chromium, options: &'a Options, wire: &'a Wire) -> Result<Self, String> {
        let connection = &chromium.browser.connection;
        let context = connection.call(None, "Target.createBrowserContext", json!({})).await?["browserContextId"].take();
        connection.send(
            None,
            "Browser.setDownloadBehavior",
            json!({ "behavior": "deny", "browserContextId": context }),
        );
        let blank = json!({ "url": "about:blank", "browserContextId": context, "width": 1024, "height": 768 });
        let target = connection.call(None, "Target.createTarget", blank).await?["targetId"].take();
        let attach = json!({ "targetId": target, "flatten": true });
        let session = text_of(&connection.call(None, "Target.attachToTarget", attach).await?["sessionId"]).to_owned();
        let events = connection.listen(&session);
        connection.send(Some(&session), "Page.enable", json!({}));
        connection.call(Some(&session), "Fetch.enable", json!({})).await?;
        Ok(Self {
            chromium,
            options,
            wire,
            context,
            session,
            main_frame: text_of(&target).to_owned(),
            events,
            status: StatusCode::OK,
            is_pressing: false,
            offered: Vec::new(),
            lost_request: None,
            end: None,
        })
    }

    pub async fn open(&mut self, url: Url) -> Result<Arrival, NoAnswer> {
        self.lost_request = None;
        self.send("Page.navigate", json!({ "url": url.as_str() }));
        self.settle().await
    }

    pub async fn press(&mut self, page: &Page, step: &Step) -> Result<Arrival, NoAnswer> {
        let values = step.inputs.iter().map(|input| json!({ "value": input.value, "isTicked": input.is_ticked }));
        (self.is_pressing, self.offered, self.lost_request) = (true, offer_of(page), None);
        self.run(&format!("press({}, {})", step.control, Value::from_iter(values))).await?;
        self.settle().await
    }

    /// Serves the page's requests until it has a way on, or has had time enough to show one.
    async fn settle(&mut self) -> Result<Arrival, NoAnswer> {
        let (began, mut silence) = (Instant::now(), Duration::ZERO);
        let is_overdue = |wire: &Wire| began.elapsed() > wire.timeout + PATIENCE_WITH_BROWSER;
        while !is_overdue(self.wire) {
            if let Some(end) = self.end.take() {
                return end.map(Arrival::Callback);
            }
            if let Ok(event) = timeout(QUIET, self.events.recv()).await {
                self.handle(event).await?;
                continue;
            }
            silence += QUIET;
            let Some((page, was_pressed)) = self.read().await?.filter(|_| self.end.is_none()) else { continue };
            match (self.standstill_at(&page, was_pressed), &self.lost_request) {
                (Some(standstill), _) if silence < standstill.patience => {}
                (Some(Standstill { cause, .. }), Some(lost)) => {
                    let url = self.wire.secrets.url(&page.url);
                    let why = format!(
                        "the sign-in stopped at {url}: {cause}. The page may have needed a request that failed: {lost}"
                    );
                    return Err(NoAnswer::Withheld(why));
                }
                _ => return Ok(Arrival::Page(Box::new(page))),
            }
        }
        Err(NoAnswer::Withheld("the bank's page never came to rest in the browser".into()))
    }

    fn standstill_at(&self, page: &Page, was_pressed: bool) -> Option<Standstill> {
        let directions = &self.options.directions;
        let chooser = Chooser { document: &page.document, directions, used: &[], secrets: &self.wire.secrets };
        if was_pressed && offer_of(page) == self.offered {
            // The press may only have started a timer.
            return Some(Standstill { cause: "the press led nowhere".into(), patience: self.wire.timeout });
        }
        // A way to cancel does not count, since a page often shows one while it loads the rest.
        let cause = chooser.onward().err().filter(|_| page.status.is_success())?;
        Some(Standstill { cause, patience: PATIENCE_WITH_DEAD_END.min(self.wire.timeout) })
    }

    /// Returns the page as it is shown, unless it is still loading, and whether something was pressed in this document.
    async fn read(&mut self) -> Result<Option<(Page, bool)>, NoAnswer> {
        let directions = &self.options.directions;
        let texts = directions.clicks.iter().chain(&directions.cancels).cloned();
        let selectors = Value::from_iter(texts.filter(|words| words.starts_with(SELECTOR_PREFIX)));
        let seen = self.run(&format!("read({selectors})")).await?;
        let Ok(url) = Url::parse(text_of(&seen["url"])) else { return Ok(None) };
        let page = Page::new(url, self.status, HeaderMap::new(), text_of(&seen["html"]).to_owned());
        Ok(Some((page, seen["wasPressed"] == true)))
    }

    /// Calls a function of `page.js`. The result is null if the page goes away meanwhile.
    async fn run(&mut self, call: &str) -> Result<Value, NoAnswer> {
        let module = include_str!("page.js").replacen("export default", "return", 1);
        let expression = format!("(() => {{ {module} }})().{call}");
        let order =
            json!({ "expression": expression, "returnByValue": true, "awaitPromise": true, "userGesture": true });
        let mut reply = self.connection().send(Some(&self.session), "Runtime.evaluate", order);
        let deadline = tokio::time::Instant::now() + self.wire.timeout + PATIENCE_WITH_BROWSER;
        // The browser holds the reply back while it waits for a page, so requests are served meanwhile.
        let mut result = loop {
            tokio::select! {
                reply = &mut reply => break reply.map_err(|_| NoAnswer::Withheld(GONE.into()))?.unwrap_or_default(),
                event = self.events.recv() => self.handle(event).await?,
                () = tokio::time::sleep_until(deadline) => {
                    return Err(NoAnswer::Withheld("a script of the bank's page does not end".into()));
                }
            }
            if self.end.is_some() {
                return Ok(Value::Null);
            }
        };
        if let Some(error) = result["exceptionDetails"]["exception"]["description"].as_str() {
            let error = self.wire.secrets.quote(error.lines().next().unwrap_or_default());
            return Err(NoAnswer::Withheld(format!("the browser could not work the page: {error}")));
        }
        Ok(result["result"]["value"].take())
    }

    async fn handle(&mut self, event: Option<Event>) -> Result<(), NoAnswer> {
        let event = event.ok_or_else(|| NoAnswer::Withheld(GONE.into()))?;
        match event.method.as_str() {
            "Fetch.requestPaused" => self.relay(&event.params).await,
            "Page.javascriptDialogOpening" => self.send("Page.handleJavaScriptDialog", json!({ "accept": true })),
            _ => {}
        }
        Ok(())
    }

    fn connection(&self) -> &'a Connection {
        &self.chromium.browser.connection
    }

    fn send(&self, method: &str, params: Value) {
        self.connection().send(Some(&self.session), method, params);
    }
}

impl Drop for ChromiumTab<'_> {
    fn drop(&mut self) {
        self.connection().send(None, "Target.disposeBrowserContext", json!({ "browserContextId": self.context }));
    }
}

/// Returns the names of the page's fields, or its labels if it has no field. A page that is busy often changes its
/// button's label, and keeps its fields.
fn offer_of(page: &Page) -> Vec<String> {
    let inputs = page.document.forms.iter().flat_map(|form| &form.inputs).filter(|input| is_typed(input));
    let names: Vec<_> = inputs.map(|input| name_of(input).to_owned()).collect();
    if names.is_empty() { page.document.controls.iter().map(|control| control.label.clone()).collect() } else { names }
}
