//! Reads a tab's events, runs scripts in its page, and waits until that page has settled.
//!
//! Events are read only while the grader waits on this tab. In between, the page's requests stay stopped.

use std::{pin::pin, sync::LazyLock};

use futures_util::future::{Either, select};
use mockidp_text as text;
use regex_lite::Regex;
use serde_json::{Value, json};
use tokio::time::{Instant, timeout_at};
use url::Url;

use super::{
    connection::{Event, GONE, text_of},
    cookies,
    route::asked_of,
    state::ChromiumTab,
    traffic::{Navigation, address_of},
};
use crate::{Decision, Failure, Kind, Opening, Policy, Rest, notes::note};

/// The kinds of request that a page may need before it knows who is signed in.
const AWAITED: [&str; 5] = ["Document", "Script", "Stylesheet", "XHR", "Fetch"];
/// Parts of Chromium's names for errors by which a request never arrived.
const NO_CONNECTION: [&str; 7] = ["REFUSED", "NAME_", "ADDRESS_", "UNSAFE_PORT", "SSL_", "CERT_", "CONNECTION_FAILED"];
/// The query and fragment of a URL, which have no place in a report.
static QUERY: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r#"(://[^\s?#'"]*)[?#][^\s'")]*"#).expect("the pattern is valid"));

impl<P: Policy> ChromiumTab<'_, P> {
    /// Returns when no request is open and the page's scripts have nothing left to do, or when the leg is over.
    pub async fn settle(&mut self) {
        while !self.is_over() {
            let deadline = self.deadline();
            if !self.traffic.is_idle() {
                if self.next_event(deadline).await.is_none() {
                    self.give_up();
                }
                continue;
            }
            if let Some(end) = self.traffic.grace_end {
                if self.next_event(end).await.is_none() {
                    self.traffic.grace_end = None;
                }
                continue;
            }
            let changes = self.traffic.changes;
            let is_quiet = self.evaluate("globalThis[Symbol.for('mockidp.settled')]?.() ?? true").await.is_some();
            if is_quiet && changes == self.traffic.changes {
                return;
            }
            if Instant::now() >= self.deadline() {
                self.give_up();
            } else if changes == self.traffic.changes {
                // The document went away under the script, and the events that say so are on their way.
                self.next_event(Instant::now() + std::time::Duration::from_millis(50)).await;
            }
        }
    }

    /// Returns when the page that is on its way is shown. Until then the browser drops a navigation to the same URL.
    pub async fn finish_navigation(&mut self) {
        let is_underway = |tab: &Self| tab.broken.is_none() && tab.traffic.navigation != Navigation::Done;
        while is_underway(self) && self.next_event(self.deadline()).await.is_some() {}
    }

    fn deadline(&self) -> Instant {
        self.traffic.latest_start + self.policy.timeout()
    }

    /// Ends a leg whose time has run out, unless all that is open is a long poll.
    fn give_up(&mut self) {
        let open = self.traffic.forget();
        let is_loaded = self.traffic.navigation == Navigation::Done;
        if is_loaded && !open.is_empty() && open.iter().all(|url| self.policy.may_be_long_poll(url)) {
            self.shared.long_polls.lock().extend(open.iter().map(address_of));
            return self.traffic.navigate(Navigation::Done);
        }
        let url = open.into_iter().next().filter(|_| is_loaded).or(self.leg.url.clone());
        self.end(url.map_or(Rest::Stopped, |url| Rest::Failed(url, Failure::TimedOut(self.policy.timeout()))));
        self.send("Page.stopLoading", json!({}));
    }

    /// Runs a script in the app's frame, and returns its value unless it failed or took too long.
    pub async fn evaluate(&mut self, script: &str) -> Option<Value> {
        let context = self.script_contexts.get(&self.app_frame)?;
        let params = json!({
            "expression": script, "uniqueContextId": context, "awaitPromise": true, "returnByValue": true,
            "userGesture": true,
        });
        let mut reply = self.ask("Runtime.evaluate", params).await?;
        reply.get("exceptionDetails").is_none().then(|| reply["result"]["value"].take())
    }

    /// Sends a command that the page must answer, and reads events meanwhile.
    pub async fn ask(&mut self, method: &str, params: Value) -> Option<Value> {
        let (mut reply, deadline) = (self.send(method, params), Instant::now() + self.policy.timeout());
        loop {
            // Events come first, so that all that happened before the reply is known when it is returned.
            let event = match timeout_at(deadline, select(pin!(self.events.recv()), &mut reply)).await.ok()? {
                Either::Left((event, _)) => event?,
                Either::Right((reply, _)) => return reply.ok()?.ok(),
            };
            self.handle(&event).await;
        }
    }

    /// Handles the next event and returns its name, unless none comes in time.
    pub async fn next_event(&mut self, deadline: Instant) -> Option<String> {
        if Instant::now() >= deadline && self.events.is_empty() {
            return None;
        }
        let Some(event) = timeout_at(deadline, self.events.recv()).await.ok()? else {
            self.broken = Some(GONE);
            self.end(Rest::Stopped);
            return None;
        };
        self.handle(&event).await;
        Some(event.method)
    }

    /// Handles what has happened since the tab was last used.
    pub async fn catch_up(&mut self) {
        for _ in 0..self.events.len() {
            self.next_event(Instant::now()).await;
        }
    }

    async fn handle(&mut self, event: &Event) {
        let params = &event.params;
        let id = text_of(&params["requestId"]);
        match event.method.as_str() {
            "Fetch.requestPaused" => self.route(params).await,
            "Network.requestWillBeSent" => self.on_request(params),
            // The page's own script waits for the body of a fetch. One that is never read never finishes.
            "Network.responseReceived" if params["type"] == "Fetch" => self.traffic.end(id),
            "Network.loadingFinished" | "Network.webSocketClosed" => self.on_end(id),
            "Network.loadingFailed" => self.on_failure(id, text_of(&params["errorText"])),
            "Network.requestWillBeSentExtraInfo" => self.on_cookies_sent(id, params),
            "Network.responseReceivedExtraInfo" => self.on_cookies_set(id, params).await,
            "Network.webSocketCreated" => self.on_socket(id, text_of(&params["url"])).await,
            "Network.webSocketWillSendHandshakeRequest" if is_for_reloading(&params["request"].to_string()) => {
                self.streams.remove(id);
            }
            "Page.frameRequestedNavigation" if params["frameId"] == self.app_frame.as_str() => {
                self.traffic.expect_navigation();
            }
            "Page.navigatedWithinDocument" if params["frameId"] == self.app_frame.as_str() => {
                self.traffic.changes += 1;
            }
            "Page.frameNavigated" => self.on_document(&params["frame"]),
            "Page.frameDetached" | "Page.frameStoppedLoading" => self.traffic.end(text_of(&params["frameId"])),
            "Page.javascriptDialogOpening" => _ = self.send("Page.handleJavaScriptDialog", json!({ "accept": true })),
            "Page.windowOpen" => {
                note(&mut self.notes.blocked, "A pop-up window was blocked. Sign in by a redirect.".into());
            }
            "Runtime.executionContextCreated" if params["context"]["auxData"]["isDefault"] == true => {
                let frame = text_of(&params["context"]["auxData"]["frameId"]).to_owned();
                self.script_contexts.insert(frame, params["context"]["uniqueId"].clone());
            }
            "Runtime.exceptionThrown" => {
                let details = &params["exceptionDetails"];
                self.note_error(&format!("{} {}", text_of(&details["text"]), words_of(&details["exception"])));
            }
            "Runtime.consoleAPICalled" if params["type"] == "error" => {
                let words: Vec<_> = params["args"].as_array().into_iter().flatten().map(words_of).collect();
                self.note_error(&words.join(" "));
            }
            "Log.entryAdded" if params["entry"]["level"] == "error" && params["entry"]["source"] != "network" => {
                self.note_error(text_of(&params["entry"]["text"]));
            }
            "Inspector.targetCrashed" => {
                self.broken = Some("the browser's tab has crashed");
                self.end(Rest::Stopped);
            }
            _ => {}
        }
    }

    fn on_request(&mut self, params: &Value) {
        let Ok(url) = Url::parse(text_of(&params["request"]["url"])) else { return };
        let (kind, frame) = (text_of(&params["type"]), text_of(&params["frameId"]));
        if kind == "EventSource" && !is_for_reloading(url.path()) {
            self.streams.insert(text_of(&params["requestId"]).to_owned());
        }
        // A worker's script has no loader, and its end is told only to the worker.
        let is_awaited = AWAITED.contains(&kind) && url.scheme().starts_with("http") && params["loaderId"] != "";
        if !is_awaited || self.shared.long_polls.lock().contains(&address_of(&url)) {
            return;
        }
        if kind != "Document" {
            self.traffic.begin(text_of(&params["requestId"]), url);
        } else if frame != self.app_frame && frame != self.main_frame {
            // An inner frame is waited for under its own id, since it may be removed before its request ends.
            self.traffic.begin(frame, url);
        }
    }

    fn on_document(&mut self, frame: &Value) {
        self.traffic.end(text_of(&frame["id"]));
        if self.traffic.is_navigation(text_of(&frame["loaderId"])) {
            self.streams.clear();
            self.traffic.forget();
            self.traffic.navigate(Navigation::Done);
        }
    }

    fn on_end(&mut self, id: &str) {
        self.traffic.end(id);
        self.streams.remove(id);
    }

    fn on_failure(&mut self, id: &str, error: &str) {
        self.on_end(id);
        if !self.traffic.is_navigation(id) {
            return;
        }
        self.traffic.navigate(Navigation::Done);
        let Some(url) = self.leg.url.clone() else { return };
        if error.contains("TOO_MANY_REDIRECTS") {
            self.end(Rest::Looped(url));
        } else if error.contains("ERR_HTTP_RESPONSE_CODE_FAILURE") {
            // An error with no body, for which the browser shows a page of its own.
            self.end(self.shown.clone().map_or(Rest::Stopped, |page| Rest::Page(Box::new(page))));
        } else if NO_CONNECTION.iter().any(|part| error.contains(part)) {
            self.end(Rest::Failed(url, Failure::Unreachable(error.to_owned())));
        } else if !error.contains("ERR_ABORTED") {
            self.end(Rest::Failed(url, Failure::Dropped(error.to_owned())));
        }
    }

    fn on_cookies_sent(&mut self, id: &str, params: &Value) {
        let Some(request) = self.noted_requests.get(id).filter(|_| self.opening != Opening::SameSite) else { return };
        let is_banks_post = self.leg.is_relayed && request.form.is_some() && self.traffic.is_navigation(id);
        for cookie in params["associatedCookies"].as_array().into_iter().flatten() {
            if let Some(sentence) = cookies::withheld(cookie, &request.url) {
                note(&mut self.notes.withheld_cookies, sentence);
            } else if let Some(sentence) = cookies::sent_while_new(cookie, &request.url).filter(|_| is_banks_post) {
                note(&mut self.notes.cookie_warnings, sentence);
            }
        }
    }

    async fn on_cookies_set(&mut self, id: &str, params: &Value) {
        if !self.noted_requests.contains_key(id) {
            return;
        }
        for blocked in params["blockedCookies"].as_array().into_iter().flatten() {
            if let Some(cookie) = cookies::mended(blocked).filter(|_| self.opening == Opening::SameSite) {
                let _ = self.call("Network.setCookie", cookie).await;
            } else if let Some(sentence) = cookies::dropped(blocked) {
                note(&mut self.notes.cookie_warnings, sentence);
            }
        }
    }

    /// A socket cannot be intercepted. Its host does not resolve unless it may be contacted, so it is only named here.
    async fn on_socket(&mut self, id: &str, address: &str) {
        if !is_for_reloading(address) {
            self.streams.insert(id.to_owned());
        }
        let Ok(url) = Url::parse(&address.replacen("ws", "http", 1)) else { return };
        if let Decision::Refuse(failure) = self.policy.decide(&asked_of(&Value::Null, url.clone(), Kind::Socket)).await
        {
            self.note_blocked(&url, &failure);
        }
    }

    fn note_error(&mut self, words: &str) {
        let line = QUERY.replace_all(words.trim().lines().next().unwrap_or_default(), "$1");
        if !line.is_empty() {
            note(&mut self.notes.script_errors, text::shortened(&text::printable(&line), 300));
        }
    }
}

/// Whether a stream's address or handshake is that by which a development server has pages reload.
fn is_for_reloading(request: &str) -> bool {
    ["vite-hmr", "webpack-hmr", "webpack_hmr", "_next/hmr", "ng-cli-ws", "livereload"]
        .iter()
        .any(|name| request.contains(name))
}

/// Returns a value of the page's scripts as the console shows it.
fn words_of(object: &Value) -> &str {
    object["value"].as_str().unwrap_or(text_of(&object["description"]))
}
