//! The DevTools protocol over a pair of pipes. Each message is JSON that ends with a zero byte.
//!
//! One thread writes and one reads. The reader hands each reply to whoever asked, and each event to its tab.

use std::{
    collections::HashMap,
    io::{BufRead, BufReader, Read, Write},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
        mpsc,
    },
    thread,
    time::Duration,
};

use parking_lot::Mutex;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::{
    mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel},
    oneshot,
};

/// How long the browser itself may take over a command. It is long, for the sake of a loaded machine.
const PATIENCE: Duration = Duration::from_secs(60);
pub const GONE: &str = "the browser has stopped";

/// A command's result, or the browser's words for why it failed.
pub type Reply = Result<Value, String>;

pub struct Event {
    pub method: String,
    pub params: Value,
}

pub struct Connection {
    /// Dropping it closes the pipe, at which the browser exits.
    outgoing: Mutex<Option<mpsc::Sender<Vec<u8>>>>,
    /// `None` once the browser has closed its end.
    listeners: Arc<Mutex<Option<Listeners>>>,
    next_id: AtomicU64,
}

#[derive(Default)]
struct Listeners {
    by_command: HashMap<u64, oneshot::Sender<Reply>>,
    by_session: HashMap<String, UnboundedSender<Event>>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Message {
    id: Option<u64>,
    result: Value,
    error: Value,
    session_id: String,
    method: String,
    params: Value,
}

impl Connection {
    pub fn new(mut to_browser: impl Write + Send + 'static, from_browser: impl Read + Send + 'static) -> Self {
        let (outgoing, queue) = mpsc::channel::<Vec<u8>>();
        thread::spawn(move || queue.iter().try_for_each(|message| to_browser.write_all(&message)));
        let listeners = Arc::new(Mutex::new(Some(Listeners::default())));
        let shared = listeners.clone();
        thread::spawn(move || {
            for bytes in BufReader::new(from_browser).split(0).map_while(Result::ok) {
                if let (Some(message), Some(listeners)) = (parse(&bytes), shared.lock().as_mut()) {
                    listeners.hand_over(message);
                }
            }
            shared.lock().take();
        });
        Self { outgoing: Mutex::new(Some(outgoing)), listeners, next_id: AtomicU64::new(1) }
    }

    /// Sends a command at once, to a tab's session or else to the browser. Its reply need not be awaited.
    pub fn send(&self, session: Option<&str>, method: &str, params: Value) -> oneshot::Receiver<Reply> {
        let id = self.next_id.fetch_add(1, Ordering::Relaxed);
        let (sender, reply) = oneshot::channel();
        if let Some(listeners) = self.listeners.lock().as_mut() {
            listeners.by_command.insert(id, sender);
        }
        let mut message = json!({ "id": id, "method": method, "params": params });
        if let Some(session) = session {
            message["sessionId"] = json!(session);
        }
        if let Some(outgoing) = &*self.outgoing.lock() {
            let _ = outgoing.send(format!("{message}\0").into_bytes());
        }
        reply
    }

    /// Sends a command that the browser can answer while its tab's events wait.
    pub async fn call(&self, session: Option<&str>, method: &str, params: Value) -> Reply {
        match tokio::time::timeout(PATIENCE, self.send(session, method, params)).await {
            Ok(Ok(reply)) => reply.map_err(|cause| format!("the browser refused {method}: {cause}")),
            Ok(Err(_)) => Err(GONE.into()),
            Err(_) => Err(format!("the browser did not answer {method} in {} s", PATIENCE.as_secs())),
        }
    }

    pub fn listen(&self, session: &str) -> UnboundedReceiver<Event> {
        let (sender, events) = unbounded_channel();
        if let Some(listeners) = self.listeners.lock().as_mut() {
            listeners.by_session.retain(|_, sender| !sender.is_closed());
            listeners.by_session.insert(session.to_owned(), sender);
        }
        events
    }

    pub fn close(&self) {
        self.outgoing.lock().take();
    }
}

impl Listeners {
    fn hand_over(&mut self, message: Message) {
        if let Some(sender) = message.id.and_then(|id| self.by_command.remove(&id)) {
            let error = message.error["message"].as_str();
            let _ = sender.send(error.map_or(Ok(message.result), |cause| Err(cause.to_owned())));
        } else if let Some(sender) = self.by_session.get(&message.session_id) {
            let _ = sender.send(Event { method: message.method, params: message.params });
        }
    }
}

/// A page's text can hold half of a surrogate pair, which JSON allows and a Rust string does not.
fn parse(bytes: &[u8]) -> Option<Message> {
    serde_json::from_slice(bytes).ok().or_else(|| {
        let text = String::from_utf8_lossy(bytes).replace("\\ud", "\\u2");
        serde_json::from_str(&text).ok()
    })
}

/// Returns a field of a message as text, which is empty if the field is missing.
pub fn text_of(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}
