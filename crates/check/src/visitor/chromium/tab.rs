//! What the check can do with a tab of the browser.

use std::{mem, time::Duration};

use futures_util::{FutureExt, future::BoxFuture};
use reqwest::{
    StatusCode,
    header::{HeaderMap, HeaderValue, LOCATION},
};
use serde_json::{Value, json};
use tokio::time::Instant;
use url::Url;

use super::{
    archive::{data_url, screenshot_order},
    connection::text_of,
    relay::Relay,
    state::{ChromiumTab, Purpose, Walk, call_of},
    traffic::{Navigation, address_of},
};
use crate::visitor::{
    Drawing, Ending, Failure, LiveTab, Opening, Page, Picture, Request, Start, Tab, Transcript, Until, Visit,
};

/// How often a page's only button is pressed in one visit, each time on another page.
const MOST_UNNAMED_PRESSES: usize = 3;

impl Tab for ChromiumTab<'_> {
    fn visit<'a>(&'a mut self, visit: &'a Visit) -> BoxFuture<'a, Transcript> {
        self.make_visit(visit).boxed()
    }

    fn look_at<'a>(&'a mut self, url: &'a Url, timeout: Duration) -> BoxFuture<'a, Result<Page, Failure>> {
        self.look(url, timeout).boxed()
    }

    fn live(&mut self) -> Option<&mut dyn LiveTab> {
        Some(self)
    }
}

impl LiveTab for ChromiumTab<'_> {
    fn breakdown(&self) -> Option<&'static str> {
        self.broken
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
            self.notes.loaded_from_mock.clear();
            self.advance(span).await
        }
        .boxed()
    }

    fn click_on_page(&mut self) -> BoxFuture<'_, Option<Vec<Url>>> {
        async {
            self.catch_up().await;
            self.notes.loaded_from_mock.clear();
            self.run(include_str!("scripts/click-on-page.js"), &Value::Null).await?;
            // The page may put its reaction off for a moment.
            self.advance(Duration::from_secs(3)).await
        }
        .boxed()
    }

    fn keep_texts(&mut self) -> BoxFuture<'_, ()> {
        self.notes.texts = Some(Vec::new());
        async { _ = self.intercept(&["Document", "Script", "XHR", "Fetch"]).await }.boxed()
    }

    fn take_texts(&mut self) -> BoxFuture<'_, Vec<(String, String)>> {
        async {
            let storage = self.evaluate("JSON.stringify([{ ...localStorage }, { ...sessionStorage }])").await;
            let cookies = self.all_cookies().await.unwrap_or_default();
            let mut texts = self.notes.texts.take().unwrap_or_default();
            texts.push(("the page's storage".into(), storage.unwrap_or_default().to_string()));
            texts.push(("a cookie".into(), cookies.to_string()));
            texts
        }
        .boxed()
    }
}

impl ChromiumTab<'_> {
    async fn make_visit(&mut self, visit: &Visit) -> Transcript {
        self.begin(Purpose::Visit(visit.until, visit.choice.clone()), visit.timeout).await;
        self.has_visited = true;
        match &visit.start {
            Start::Answer(answer) if visit.until == Until::Answer => {
                self.walk.transcript.held = Some(answer.clone());
                self.walk.end(Ending::Landed);
            }
            Start::Answer(answer) => {
                self.walk.is_carrying = true;
                self.enter(answer);
            }
            Start::Entry(request) => self.enter(request),
        }
        let mut pressed_at = Vec::new();
        loop {
            self.settle().await;
            if self.walk.is_over {
                break;
            }
            self.render_latest_page().await;
            if self.walk.transcript.delivered || !self.press(&mut pressed_at).await {
                break;
            }
        }
        self.walk.is_over = true;
        if self.walk.transcript.held.is_some() {
            self.finish_navigation().await;
        }
        let kept_third_party_cookies = self.opening == Opening::InStrictFrame
            && self.app_frame != self.main_frame
            && self.evaluate("document.hasStorageAccess()").await == Some(Value::Bool(true));
        Transcript {
            kept_third_party_cookies,
            cookie_warnings: self.notes.cookie_warnings.clone(),
            withheld_cookies: self.notes.withheld_cookies.clone(),
            blocked: self.notes.blocked.clone(),
            script_errors: self.notes.script_errors.clone(),
            ..mem::take(&mut self.walk.transcript)
        }
    }

    async fn begin(&mut self, purpose: Purpose, timeout: Duration) {
        self.catch_up().await;
        self.walk = Walk::new(purpose, timeout);
        self.traffic.forget();
        self.traffic.navigate(Navigation::Done);
    }

    /// Makes a visit's first request, from where the tab's opening says.
    fn enter(&mut self, request: &Request) {
        self.app_frame.clone_from(&self.main_frame);
        match self.opening {
            Opening::SameSite => self.open_within_site(request),
            _ if self.opening.is_in_frame() && request.form.is_none() => {
                self.open_relay(Relay::bank_with_frame(request), request);
            }
            _ => self.open_relay(Relay::from_bank(request), request),
        }
    }

    /// A URL with a fragment needs the relay too: from the same page, the browser would only scroll to it.
    fn open_within_site(&mut self, request: &Request) {
        if request.form.is_some() || request.url.fragment().is_some() {
            self.open_relay(Relay::within_site(request), request);
        } else {
            self.navigate(&request.url, request);
        }
    }

    fn open_relay(&mut self, relay: Relay, request: &Request) {
        self.navigate(&relay.url, request);
        self.relays.push(relay);
    }

    fn navigate(&mut self, url: &Url, request: &Request) {
        self.walk.url = Some(request.url.clone());
        self.traffic.navigate(Navigation::Awaited);
        self.send("Page.navigate", json!({ "url": url.as_str(), "frameId": self.app_frame }));
    }

    /// Presses the first control of `--click` that is on the page and is still to be pressed, or else the only button.
    async fn press(&mut self, pressed_at: &mut Vec<Url>) -> bool {
        let mut waiting = self.shared.http.clicks.clone();
        for done in &self.walk.transcript.pressed {
            if let Some(index) = waiting.iter().position(|words| words == done) {
                waiting.remove(index);
            }
        }
        let Some(page) = self.walk.pages().last() else { return false };
        let (url, is_broken) = (page.url.clone(), page.status.is_server_error());
        let only_button = !is_broken && !pressed_at.contains(&url) && pressed_at.len() < MOST_UNNAMED_PRESSES;
        self.traffic.navigate(Navigation::Done);
        let wanted = json!({ "names": waiting, "onlyButton": only_button });
        match self.run(include_str!("scripts/press.js"), &wanted).await {
            Some(Value::String(words)) => self.walk.transcript.pressed.push(words),
            Some(Value::Bool(true)) => {}
            _ => return false,
        }
        pressed_at.push(url);
        true
    }

    async fn look(&mut self, url: &Url, timeout: Duration) -> Result<Page, Failure> {
        let request = Request::get(url.clone());
        self.shared.http.sites.admit_probe(&request)?;
        if let Some(page) = self.look_without_loading(url, timeout).await {
            return Ok(page);
        }
        self.begin(Purpose::Look, timeout).await;
        self.open_within_site(&request);
        self.settle().await;
        if !self.walk.is_over {
            self.render_latest_page().await;
        }
        self.walk.is_over = true;
        let last = self.walk.pages().pop();
        match (mem::take(&mut self.walk.transcript.ending), last, self.walk.url.as_ref()) {
            (Ending::Landed, Some(page), _) => Ok(page),
            (Ending::SentBack | Ending::Failed(_, Failure::Forbidden(_)), Some(_), Some(to)) => Ok(redirect(url, to)),
            (Ending::Failed(_, failure), ..) => Err(failure),
            _ => Err(Failure::Dropped("the browser got no page that stayed".into())),
        }
    }

    /// A single-page app may keep its tokens in memory alone, and a new load would sign it out. So if the page that
    /// ended the sign-in is the probe, or is an app that can route there, it is read as it stands.
    async fn look_without_loading(&mut self, url: &Url, timeout: Duration) -> Option<Page> {
        let text = self.shared.signed_in_text.as_ref()?;
        let shown =
            self.shown.as_ref().filter(|shown| shown.ends_sign_in && shown.page.url.origin() == url.origin())?;
        let (served, called_provider) = (shown.page.clone(), shown.called_provider);
        // A page that shows the text without its scripts is the server's work, and the server must be asked again.
        if !called_provider && (!served.document.has_scripts || served.document.text.contains(text)) {
            return None;
        }
        self.begin(Purpose::Look, timeout).await;
        let mut page = self.rendered(&served).await;
        let is_there = page.as_ref().is_some_and(|page| is_same_place(&page.url, url));
        if !is_there {
            page = None;
            if called_provider && self.run(include_str!("scripts/route-to.js"), &json!(url.as_str())).await.is_some() {
                self.settle().await;
                if !self.walk.is_over && self.walk.requests == 0 {
                    page = self.rendered(&served).await;
                }
            }
        }
        self.walk.is_over = true;
        page.filter(|page| page.holds(text))
    }

    /// Puts what the browser shows in place of the source of the walk's latest page.
    async fn render_latest_page(&mut self) {
        let Some(served) = self.walk.pages().last().filter(|page| page.location.is_none() && page.is_html()).cloned()
        else {
            return;
        };
        let requests = self.walk.requests;
        if let Some(page) = self.rendered(&served).await.filter(|_| requests == self.walk.requests)
            && let Some(latest) = self.walk.pages().last_mut()
        {
            *latest = page;
        } else if served.document.has_scripts && requests == self.walk.requests {
            // The source holds the words of every state that the page can be in, so it must not be judged.
            self.walk.end(Ending::Failed(served.url, Failure::Dropped("the browser could not read the page".into())));
        }
    }

    async fn rendered(&mut self, served: &Page) -> Option<Page> {
        let shown = self.run(include_str!("scripts/render.js"), &Value::Null).await?;
        let url = Url::parse(text_of(&shown["url"])).ok().filter(|url| url.origin() == served.url.origin())?;
        Some(Page::new(url, served.status, served.headers.clone(), text_of(&shown["html"]).to_owned()))
    }

    async fn run(&mut self, module: &str, argument: &Value) -> Option<Value> {
        self.evaluate(&call_of(module, argument)).await
    }

    /// Runs the page's clock ahead without waiting, and returns what it has loaded from the mock.
    async fn advance(&mut self, span: Duration) -> Option<Vec<Url>> {
        let policy = json!({
            "policy": "pauseIfNetworkFetchesPending", "budget": span.as_secs() * 1000,
            "maxVirtualTimeTaskStarvationCount": 1000,
        });
        self.send("Emulation.setVirtualTimePolicy", policy);
        let deadline = Instant::now() + self.walk.timeout;
        while self.next_event(deadline).await? != "Emulation.virtualTimeBudgetExpired" {}
        Some(mem::take(&mut self.notes.loaded_from_mock))
    }
}

/// The sign-in may have left its own query or fragment in the address, so only those of the probe count.
fn is_same_place(shown: &Url, probe: &Url) -> bool {
    address_of(shown) == address_of(probe)
        && probe.query().is_none_or(|query| shown.query() == Some(query))
        && probe.fragment().is_none_or(|fragment| shown.fragment() == Some(fragment))
}

/// A probe whose script leaves for the provider is taken as one that redirects there.
fn redirect(from: &Url, to: &Url) -> Page {
    let headers: HeaderMap = HeaderValue::try_from(to.as_str()).into_iter().map(|to| (LOCATION, to)).collect();
    Page::new(from.clone(), StatusCode::FOUND, headers, String::new())
}
