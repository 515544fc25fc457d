//! What a tab of the browser knows, and how one is opened and closed.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
    time::Duration,
};

use parking_lot::Mutex;
use serde_json::{Value, json};
use tokio::sync::mpsc::UnboundedReceiver;
use url::{Origin, Url};

use super::{
    blank::{self, Blank, Drawing},
    connection::{Connection, Event, Reply},
    process::Browser,
    relay::Relay,
    traffic::Traffic,
};
use crate::{Launch, Notes, Opening, Page, Policy, Request, Rest};

/// What all tabs share.
pub struct Shared {
    /// The origins whose certificates have been checked.
    pub trusted: Mutex<HashSet<Origin>>,
    /// Addresses that left a script's request unanswered though nothing was wrong. Nobody waits for those.
    pub long_polls: Mutex<HashSet<String>>,
    /// The longest timer of a page that is waited for.
    pub longest_timer: Mutex<Duration>,
    /// Whether tabs of the opening `SameSite` are drawn. Launches always are.
    pub drawing: Mutex<Drawing>,
}

pub struct ChromiumTab<'a, P> {
    pub shared: &'a Shared,
    pub policy: P,
    pub opening: Opening,
    pub drawing: Drawing,
    connection: &'a Arc<Connection>,
    context: String,
    session: String,
    pub events: UnboundedReceiver<Event>,
    pub main_frame: String,
    /// The main frame, or the frame in the bank's page.
    pub app_frame: String,
    /// Where scripts run in each frame.
    pub script_contexts: HashMap<String, Value>,
    /// The pages that the tab is about to serve itself.
    pub relays: Vec<Relay>,
    pub traffic: Traffic,
    pub leg: Leg,
    /// The page that the app's frame shows, as it came from the server.
    pub shown: Option<Page>,
    /// The ids of the WebSockets and event streams that the page has open.
    pub streams: HashSet<String>,
    pub notes: Notes,
    /// The latest hop of each request whose cookies are noted, by its id.
    pub noted_requests: HashMap<String, Request>,
    pub noted_addresses: Vec<Url>,
    /// Every text that has passed through the browser, with its place. `None` unless it was asked for.
    pub texts: Option<Vec<(String, String)>>,
    /// Why the tab can do nothing more, if it cannot.
    pub broken: Option<&'static str>,
}

/// The way from an `open` or a `press` to where the tab comes to rest.
#[derive(Default)]
pub struct Leg {
    /// The latest request for a page.
    pub url: Option<Url>,
    pub requests: usize,
    /// The bank's page is about to make the frame that shows the app.
    pub awaits_frame: bool,
    /// A relay made the request that is under way, and no page has come back.
    pub is_relayed: bool,
    /// A page is shown that belongs to this leg: the page of the press, or one that came since.
    pub has_page: bool,
    /// Once the leg has an end, no more pages are opened.
    pub end: Option<Rest>,
}

impl<'a, P: Policy> ChromiumTab<'a, P> {
    pub async fn new(shared: &'a Shared, browser: &'a Browser, opening: Opening, policy: P) -> Result<Self, String> {
        let connection = &browser.connection;
        let drawing = if opening == Opening::SameSite { *shared.drawing.lock() } else { Drawing::On };
        let Blank { context, target, session } = browser.spares.take(connection, drawing).await?;
        let tab = Self {
            shared,
            policy,
            opening,
            drawing,
            connection,
            context,
            events: connection.listen(&session),
            session,
            main_frame: target.clone(),
            app_frame: target,
            script_contexts: HashMap::new(),
            relays: Vec::new(),
            traffic: Traffic::new(),
            leg: Leg::default(),
            shown: None,
            streams: HashSet::new(),
            notes: Notes::default(),
            noted_requests: HashMap::new(),
            noted_addresses: Vec::new(),
            texts: None,
            broken: None,
        };
        tab.prepare().await?;
        Ok(tab)
    }

    async fn prepare(&self) -> Result<(), String> {
        for method in ["Page.enable", "Network.enable", "Runtime.enable", "Log.enable", "Inspector.enable"] {
            self.send(method, json!({}));
        }
        self.send("Network.setBypassServiceWorker", json!({ "bypass": true }));
        if self.opening == Opening::FromBank(Launch::Phone) {
            let screen = json!({ "width": 390, "height": 844, "deviceScaleFactor": 1, "mobile": true });
            self.send("Emulation.setDeviceMetricsOverride", screen);
            self.send("Emulation.setTouchEmulationEnabled", json!({ "enabled": true }));
        }
        self.intercept(&["Document"]).await?;
        let longest_timer = self.shared.longest_timer.lock().as_millis();
        let source = format!("{}({longest_timer})", export_of(include_str!("scripts/watch.js")));
        self.call("Page.addScriptToEvaluateOnNewDocument", json!({ "source": source })).await.map(drop)
    }

    /// Stops every request before it is sent, and the answers of these types before the page gets them.
    pub async fn intercept(&self, answers: &[&str]) -> Reply {
        let mut patterns = vec![json!({ "urlPattern": "*" })];
        patterns.extend(answers.iter().map(|kind| json!({ "resourceType": kind, "requestStage": "Response" })));
        self.call("Fetch.enable", json!({ "patterns": patterns })).await
    }

    pub fn send(&self, method: &str, params: Value) -> tokio::sync::oneshot::Receiver<Reply> {
        self.connection.send(Some(&self.session), method, params)
    }

    pub async fn call(&self, method: &str, params: Value) -> Reply {
        self.connection.call(Some(&self.session), method, params).await
    }

    pub async fn all_cookies(&self) -> Reply {
        self.connection.call(None, "Storage.getCookies", json!({ "browserContextId": self.context })).await
    }

    /// Ends the leg. Only the first end counts.
    pub fn end(&mut self, rest: Rest) {
        self.leg.end.get_or_insert(rest);
    }

    pub fn is_over(&self) -> bool {
        self.leg.end.is_some()
    }
}

impl<P> Drop for ChromiumTab<'_, P> {
    fn drop(&mut self) {
        blank::discard(self.connection.clone(), self.context.clone(), self.main_frame.clone());
    }
}

/// Returns an expression for what a file in `scripts/` exports as its last statement.
pub fn export_of(module: &str) -> String {
    format!("(() => {{ {} }})()", module.replacen("export default", "return", 1))
}
