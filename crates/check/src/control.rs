//! The client of the mock's control API.

use std::time::Duration;

use mockidp_api::{ArmedInfo, FlowRecord, Info, Object, ScenarioInfo};
use mockidp_text as text;
use parking_lot::Mutex;
use reqwest::{Client, Method, RequestBuilder, Response, StatusCode};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use url::Url;

use crate::{
    Access, Stopped,
    net::{self, Trust},
};

const TIMEOUT: Duration = Duration::from_secs(30);
/// Enough for an app's retries, and few enough to run out soon if the check is killed before it can disarm.
const ARMED_TIMES: u32 = 20;

pub struct Control {
    http: Client,
    server: Url,
    admin_token: Option<String>,
    /// Takes back the change that other users of the mock could meet.
    undo: Mutex<Option<RequestBuilder>>,
    added_users: Mutex<Vec<String>>,
}

impl Control {
    pub fn new(server: &Url, access: &Access) -> Result<Self, Stopped> {
        let http = net::client(Trust::SystemAnd(&access.trusted_pem), net::Aliases::default()).map_err(Stopped)?;
        let admin_token = access.admin_token.clone();
        Ok(Self { http, server: server.clone(), admin_token, undo: Mutex::default(), added_users: Mutex::default() })
    }

    pub async fn info(&self) -> Result<Info, Stopped> {
        self.read(self.request(Method::GET, &["info"], &[])).await
    }

    pub async fn scenarios(&self) -> Result<Vec<ScenarioInfo>, Stopped> {
        self.read(self.request(Method::GET, &["scenarios"], &[])).await
    }

    /// The root of the mock's own certificates, if it serves HTTPS with those.
    pub async fn root_certificate(&self) -> Option<String> {
        self.send(self.request_at(Method::GET, &["downloads", "ca.pem"], &[])).await.ok()?.text().await.ok()
    }

    pub async fn first_user(&self) -> Result<Option<String>, Stopped> {
        let users: Value = self.read(self.request(Method::GET, &["users"], &[("limit", "1")])).await?;
        Ok(users[0]["id"].as_str().map(str::to_owned))
    }

    pub async fn user(&self, id: &str) -> Result<Object, Stopped> {
        self.read(self.request(Method::GET, &["users", id], &[])).await
    }

    /// Adds or replaces a user, who lasts until `remove_users`.
    pub async fn put_user(&self, id: &str, record: &Object) -> Result<(), Stopped> {
        if !self.added_users.lock().iter().any(|added| added == id) {
            self.added_users.lock().push(id.to_owned());
        }
        self.send(self.request(Method::PUT, &["users", id], &[]).json(record)).await.map(drop)
    }

    pub async fn remove_users(&self) -> Result<(), Stopped> {
        let added = std::mem::take(&mut *self.added_users.lock());
        for id in added {
            // A user is gone already after a reset, and was never added if the run was interrupted just then.
            if self.user(&id).await.is_ok() {
                self.send(self.request(Method::DELETE, &["users", &id], &[])).await?;
            }
        }
        Ok(())
    }

    pub async fn client(&self, provider: &str, id: &str) -> Result<Value, Stopped> {
        self.read(self.request(Method::GET, &["clients", id], &[("provider", provider)])).await
    }

    pub async fn takes_any_redirect_uri(&self, provider: &str, client_id: &str) -> bool {
        self.client(provider, client_id).await.is_ok_and(|client| client["any_redirect_uri"] == true)
    }

    pub async fn client_secret(&self, provider: &str, client_id: &str) -> Option<String> {
        let client = self.read::<Value>(self.request(Method::GET, &["clients", client_id], &[("provider", provider)]));
        client.await.ok()?["secret"].as_str().map(str::to_owned)
    }

    pub async fn flow(&self, id: &str) -> Result<FlowRecord, Stopped> {
        let flow = self.read(self.request(Method::GET, &["flows", id], &[])).await;
        flow.map_err(|Stopped(cause)| Stopped(format!("cannot read the journal, which a reset empties: {cause}")))
    }

    /// Returns the latest flows that match, in full.
    pub async fn flows(&self, filter: &[(&str, &str)]) -> Result<Vec<FlowRecord>, Stopped> {
        self.read(self.request(Method::GET, &["flows"], filter)).await
    }

    /// The flows that match and began no earlier than `since`, in brief.
    pub async fn flows_since(&self, since: &str, filter: &[(&str, &str)]) -> Result<Vec<FlowRecord>, Stopped> {
        let query = [filter, &[("brief", "true")]].concat();
        let mut flows: Vec<FlowRecord> = self.read(self.request(Method::GET, &["flows"], &query)).await?;
        flows.retain(|flow| flow.started_at.as_str() >= since);
        Ok(flows)
    }

    /// Arms a scenario for everyone who uses the provider, until `restore`.
    pub async fn arm(&self, scenario: &str, provider: &str) -> Result<(), Stopped> {
        self.add_armed(json!({ "scenario": scenario, "provider": provider, "times": ARMED_TIMES })).await
    }

    /// Arms faults for the next flow of the same provider, client and user as `like`, until `restore`.
    pub async fn arm_faults(&self, name: &str, faults: &[Value], like: &FlowRecord) -> Result<(), Stopped> {
        let scenario = json!({ "name": name, "faults": faults });
        let order =
            json!({ "scenario": scenario, "provider": like.provider, "client_id": like.client_id, "user": like.user });
        self.add_armed(order).await
    }

    async fn add_armed(&self, order: Value) -> Result<(), Stopped> {
        let armed: ArmedInfo = self.read(self.request(Method::POST, &["armed"], &[]).json(&order)).await?;
        self.delete_on_restore(&["armed", &armed.id]);
        Ok(())
    }

    pub fn delete_on_restore(&self, path: &[&str]) {
        *self.undo.lock() = Some(self.request(Method::DELETE, path, &[]));
    }

    /// Takes back the change that other users of the mock could meet, if there is one.
    pub async fn restore(&self) -> Result<(), Stopped> {
        let Some(undo) = self.undo.lock().take() else { return Ok(()) };
        self.send(undo).await.map(drop)
    }

    fn request(&self, method: Method, path: &[&str], query: &[(&str, &str)]) -> RequestBuilder {
        self.request_at(method, &[&["control", "v1"], path].concat(), query)
    }

    fn request_at(&self, method: Method, path: &[&str], query: &[(&str, &str)]) -> RequestBuilder {
        let mut url = self.server.clone();
        if let Ok(mut segments) = url.path_segments_mut() {
            segments.pop_if_empty().extend(path);
        }
        if !query.is_empty() {
            url.query_pairs_mut().extend_pairs(query);
        }
        let request = self.http.request(method, url).timeout(TIMEOUT);
        match &self.admin_token {
            Some(token) => request.bearer_auth(token),
            None => request,
        }
    }

    async fn read<T: DeserializeOwned>(&self, request: RequestBuilder) -> Result<T, Stopped> {
        self.send(request).await?.json().await.map_err(|_| self.not_a_console())
    }

    async fn send(&self, request: RequestBuilder) -> Result<Response, Stopped> {
        let server = net::shown(&self.server);
        let response = request.send().await.map_err(|error| {
            let cause = net::cause(&error);
            Stopped(format!("cannot reach the mock at {server}: {cause}. Start `mockidp`, or correct --server"))
        })?;
        let status = response.status();
        if status.is_success() {
            return Ok(response);
        }
        if status == StatusCode::UNAUTHORIZED {
            return Err(Stopped(format!("the mock at {server} wants its admin token. Give it with --admin-token")));
        }
        let problem: Value = response.json().await.unwrap_or_default();
        Err(match problem["detail"].as_str() {
            Some(detail) => Stopped(format!("the mock at {server} answered {status}: {}", text::printable(detail))),
            None => self.not_a_console(),
        })
    }

    fn not_a_console(&self) -> Stopped {
        Stopped(format!(
            "{} does not answer as the console of mockidp {} does. \
             --server takes the console's URL (port 8000 by default)",
            net::shown(&self.server),
            env!("CARGO_PKG_VERSION"),
        ))
    }
}
