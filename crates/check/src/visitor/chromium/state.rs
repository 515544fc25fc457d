//! What a tab of the browser knows, and how one is opened and closed.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
    time::Duration,
};

use parking_lot::Mutex;
use reqwest::header::COOKIE;
use serde_json::{Value, json};
use tokio::sync::mpsc::UnboundedReceiver;
use url::{Origin, Url};

use super::{
    blank::{self, Blank},
    connection::{Connection, Event, Reply},
    process::Browser,
    relay::Relay,
    traffic::Traffic,
};
use crate::{
    Launch, net,
    visitor::{Choice, Drawing, Ending, HttpVisitor, Opening, Page, Request, Transcript, Until},
};

/// A page that goes wrong in a loop would otherwise fill the report.
const MOST_NOTES: usize = 10;

/// What all tabs share.
pub struct Shared {
    pub http: HttpVisitor,
    pub signed_in_text: Option<String>,
    /// The origins whose certificates have been checked.
    pub trusted: Mutex<HashSet<Origin>>,
    /// Addresses of the app that left a script's request unanswered though nothing was wrong. Nobody waits for those.
    pub long_polls: Mutex<HashSet<String>>,
    /// The longest timer of a page that is waited for.
    pub longest_timer: Mutex<Duration>,
    /// Whether tabs of the opening `SameSite` are drawn. Launches always are.
    pub drawing: Mutex<Drawing>,
}

pub struct ChromiumTab<'a> {
    pub shared: &'a Shared,
    pub opening: Opening,
    pub drawing: Drawing,
    connection: &'a Arc<Connection>,
    context: String,
    session: String,
    pub events: UnboundedReceiver<Event>,
    pub main_frame: String,
    /// The main frame, or the one in the bank's page.
    pub app_frame: String,
    /// Where scripts run in each frame.
    pub script_contexts: HashMap<String, Value>,
    /// The pages that the tab is about to serve itself.
    pub relays: Vec<Relay>,
    /// The latest hop of each request to the app, by its id.
    pub app_requests: HashMap<String, Request>,
    pub traffic: Traffic,
    pub walk: Walk,
    pub shown: Option<Shown>,
    pub notes: Notes,
    /// Whether a sign-in has been begun here.
    pub has_visited: bool,
    /// Why the tab can do nothing more, if it cannot.
    pub broken: Option<&'static str>,
}

/// One visit, or one look at the probe.
pub struct Walk {
    pub purpose: Purpose,
    pub timeout: Duration,
    pub transcript: Transcript,
    /// The latest request for a document.
    pub url: Option<Url>,
    pub requests: usize,
    /// The mock has answered, and the next request takes that answer to the app.
    pub is_carrying: bool,
    /// The request that is under way has the mock's answer, and the app has not replied.
    pub is_delivering: bool,
    /// Nothing more may be opened.
    pub is_over: bool,
}

pub enum Purpose {
    Visit(Until, Choice),
    Look,
}

/// The app's document that the frame shows.
pub struct Shown {
    /// As it came from the server.
    pub page: Page,
    /// It came after the mock's answer, in the same visit.
    pub ends_sign_in: bool,
    /// Its own scripts have posted to the mock, as they do to redeem a code.
    pub called_provider: bool,
}

/// What has been seen since the tab was opened. The fields are those of [`Transcript`], and one more.
#[derive(Default)]
pub struct Notes {
    pub cookie_warnings: Vec<String>,
    pub withheld_cookies: Vec<String>,
    pub blocked: Vec<String>,
    pub script_errors: Vec<String>,
    /// What the pages have loaded from the mock.
    pub loaded_from_mock: Vec<Url>,
    /// Every text that has passed through the browser, with its place. `None` unless it was asked for.
    pub texts: Option<Vec<(String, String)>>,
}

impl<'a> ChromiumTab<'a> {
    pub async fn open(shared: &'a Shared, browser: &'a Browser, opening: Opening) -> Result<Self, String> {
        let connection = &browser.connection;
        let drawing = if opening == Opening::SameSite { *shared.drawing.lock() } else { Drawing::On };
        let Blank { context, target, session } = browser.spares.take(connection, drawing).await?;
        let tab = Self {
            shared,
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
            app_requests: HashMap::new(),
            traffic: Traffic::new(),
            walk: Walk { is_over: true, ..Walk::new(Purpose::Look, Duration::from_secs(15)) },
            shown: None,
            notes: Notes::default(),
            has_visited: false,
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
        self.add_cookies_of_header();
        self.intercept(&["Document"]).await?;
        let longest_timer = *self.shared.longest_timer.lock();
        let script = json!({ "source": call_of(include_str!("scripts/watch.js"), &json!(longest_timer.as_millis())) });
        self.call("Page.addScriptToEvaluateOnNewDocument", script).await.map(drop)
    }

    /// Stops every request before it is sent, and the answers of these types before the page gets them.
    pub async fn intercept(&self, answers: &[&str]) -> Reply {
        let mut patterns = vec![json!({ "urlPattern": "*" })];
        patterns.extend(answers.iter().map(|kind| json!({ "resourceType": kind, "requestStage": "Response" })));
        self.call("Fetch.enable", json!({ "patterns": patterns })).await
    }

    /// The browser writes the `Cookie` header itself, so those of `--header` go into its jar.
    fn add_cookies_of_header(&self) {
        let http = &self.shared.http;
        let lines: Vec<_> = http.app_headers.get_all(COOKIE).iter().map(net::header_text).collect();
        for (name, value) in lines.iter().flat_map(|line| line.split(';')).filter_map(|pair| pair.split_once('=')) {
            for url in &http.sites.given {
                let mut cookie = json!({ "name": name.trim(), "value": value, "url": url.as_str(), "path": "/" });
                if url.scheme() == "https" || net::is_local(url) {
                    (cookie["secure"], cookie["sameSite"]) = (json!(true), json!("None"));
                }
                self.send("Network.setCookie", cookie);
            }
        }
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
}

impl Drop for ChromiumTab<'_> {
    fn drop(&mut self) {
        blank::discard(self.connection.clone(), self.context.clone(), self.main_frame.clone());
    }
}

impl Walk {
    pub fn new(purpose: Purpose, timeout: Duration) -> Self {
        Self {
            purpose,
            timeout,
            transcript: Transcript::default(),
            url: None,
            requests: 0,
            is_carrying: false,
            is_delivering: false,
            is_over: false,
        }
    }

    /// Only the first ending counts.
    pub fn end(&mut self, ending: Ending) {
        if !std::mem::replace(&mut self.is_over, true) {
            self.transcript.ending = ending;
        }
    }

    /// Returns the list that the app's next page joins.
    pub fn pages(&mut self) -> &mut Vec<Page> {
        let transcript = &mut self.transcript;
        if transcript.delivered { &mut transcript.after_answer } else { &mut transcript.before_answer }
    }

    /// Whether the mock has been told to do nothing wrong.
    pub fn is_faultless(&self) -> bool {
        match &self.purpose {
            Purpose::Visit(_, choice) => choice.scenario.as_ref().is_some_and(|name| name.ends_with("happy-path")),
            Purpose::Look => false,
        }
    }
}

impl Notes {
    pub fn keep_text(&mut self, place: impl FnOnce() -> (String, String)) {
        if let Some(texts) = &mut self.texts {
            texts.push(place());
        }
    }
}

/// Adds a sentence that the list lacks.
pub fn note(notes: &mut Vec<String>, sentence: String) {
    if notes.len() < MOST_NOTES && !notes.contains(&sentence) {
        notes.push(sentence);
    }
}

/// Returns a script that calls the function which a file in `scripts/` exports as its last statement.
pub fn call_of(module: &str, argument: &Value) -> String {
    format!("(() => {{ {} }})()({argument})", module.replacen("export default", "return", 1))
}
