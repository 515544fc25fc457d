//! The client of the mock's control API.

mod lease;

use std::{sync::OnceLock, time::Duration};

use mockidp_api::{ArmedInfo, FlowRecord, Handover, Info, LEASE_HEADER, Object, ScenarioInfo};
use mockidp_text as text;
use reqwest::{Client, Method, RequestBuilder, Response, StatusCode};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use url::Url;

use self::lease::Lease;
use crate::{
    Access, Stopped,
    net::{self, Trust},
};

const TIMEOUT: Duration = Duration::from_secs(30);
/// Others who use the mock cannot use up this many before the app comes.
const ARMED_TIMES: u32 = u32::MAX;

pub struct Control {
    http: Client,
    server: Url,
    admin_token: Option<String>,
    /// Once the run has a lease, each call names it, and so all that the run adds ends with the run.
    lease: OnceLock<Lease>,
}

/// The id of a scenario that the run has armed.
#[must_use]
pub struct Change(String);

impl Control {
    pub fn new(server: &Url, access: &Access) -> Result<Self, Stopped> {
        let http = net::client(Trust::SystemAnd(&access.trusted_pem)).map_err(Stopped)?;
        let admin_token = access.admin_token.clone();
        Ok(Self { http, server: server.clone(), admin_token, lease: OnceLock::new() })
    }

    pub async fn info(&self) -> Result<Info, Stopped> {
        self.read(self.request(Method::GET, &["info"], &[])).await
    }

    pub async fn handover(&self, provider: &str) -> Result<Handover, Stopped> {
        self.read(self.request(Method::GET, &["handover"], &[("provider", provider)])).await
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

    /// Adds or replaces a user, who lasts until the run ends.
    pub async fn put_user(&self, id: &str, record: &Object) -> Result<(), Stopped> {
        self.send(self.request(Method::PUT, &["users", id], &[]).json(record)).await.map(drop)
    }

    pub async fn clients(&self) -> Result<Vec<Value>, Stopped> {
        self.read(self.request(Method::GET, &["clients"], &[])).await
    }

    pub async fn client(&self, provider: &str, id: &str) -> Result<Value, Stopped> {
        self.read(self.request(Method::GET, &["clients", id], &[("provider", provider)])).await
    }

    pub async fn takes_any_redirect_uri(&self, provider: &str, client_id: &str) -> bool {
        self.client(provider, client_id).await.is_ok_and(|client| client["any_redirect_uri"] == true)
    }

    pub async fn client_secret(&self, provider: &str, client_id: &str) -> Option<String> {
        self.client(provider, client_id).await.ok()?["secret"].as_str().map(str::to_owned)
    }

    pub async fn flow(&self, id: &str) -> Result<FlowRecord, Stopped> {
        let flow = self.read(self.request(Method::GET, &["flows", id], &[])).await;
        flow.map(with_faults_named)
            .map_err(|Stopped(cause)| Stopped(format!("cannot read the journal, which a reset empties: {cause}")))
    }

    /// Returns the latest flows that match, in full.
    pub async fn flows(&self, filter: &[(&str, &str)]) -> Result<Vec<FlowRecord>, Stopped> {
        let flows: Vec<_> = self.read(self.request(Method::GET, &["flows"], filter)).await?;
        Ok(flows.into_iter().map(with_faults_named).collect())
    }

    /// The flows that match and began no earlier than `since`, in brief.
    pub async fn flows_since(&self, since: &str, filter: &[(&str, &str)]) -> Result<Vec<FlowRecord>, Stopped> {
        let query = [filter, &[("brief", "true")]].concat();
        let mut flows = self.flows(&query).await?;
        flows.retain(|flow| flow.started_at.as_str() >= since);
        Ok(flows)
    }

    pub async fn armed(&self) -> Result<Vec<ArmedInfo>, Stopped> {
        self.read(self.request(Method::GET, &["armed"], &[])).await
    }

    /// Arms a scenario for everyone who uses the provider.
    pub async fn arm(&self, scenario: &str, provider: &str) -> Result<Change, Stopped> {
        self.add_armed(json!({ "scenario": scenario, "provider": provider, "times": ARMED_TIMES })).await
    }

    /// Arms faults for the next flow of the same provider, client and user as `like`.
    pub async fn arm_faults(&self, name: &str, faults: &[Value], like: &FlowRecord) -> Result<Change, Stopped> {
        self.arm_inline(json!({ "name": name, "faults": faults }), like, like.user.as_deref()).await
    }

    /// Arms a scenario for this user's next flow of the same provider and client as `like`.
    pub async fn arm_inline(&self, scenario: Value, like: &FlowRecord, user: Option<&str>) -> Result<Change, Stopped> {
        self.add_armed(
            json!({ "scenario": scenario, "provider": like.provider, "client_id": like.client_id, "user": user }),
        )
        .await
    }

    /// Ends the life of the access tokens that this flow's user has at its client.
    pub async fn expire_tokens(&self, flow: &FlowRecord) -> Result<(), Stopped> {
        let filter = json!({ "provider": flow.provider, "client_id": flow.client_id, "user": flow.user });
        self.send(self.request(Method::POST, &["grants", "expire"], &[]).json(&filter)).await.map(drop)
    }

    /// Ends a session at the provider, which answers once it has told the session's apps.
    pub async fn end_session(&self, id: &str) -> Result<(), Stopped> {
        self.send(self.request(Method::DELETE, &["sessions", id], &[])).await.map(drop)
    }

    async fn add_armed(&self, order: Value) -> Result<Change, Stopped> {
        let armed: ArmedInfo = self.read(self.request(Method::POST, &["armed"], &[]).json(&order)).await?;
        Ok(Change(armed.id))
    }

    /// Disarms a scenario. It is an error that someone else has done so, since the row may then have missed its fault.
    pub async fn undo(&self, Change(id): Change) -> Result<(), Stopped> {
        let disarmed = self.send(self.request(Method::DELETE, &["armed", &id], &[])).await;
        disarmed.map(drop).map_err(|Stopped(cause)| Stopped(format!("cannot disarm the check's own fault: {cause}")))
    }

    /// Takes the key that a scenario added out of the provider's JWKS.
    pub async fn withdraw_new_key(&self, provider: &str) -> Result<(), Stopped> {
        self.send(self.request(Method::DELETE, &["keys", "announced", provider], &[])).await.map(drop)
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
        let mut request = self.http.request(method, url).timeout(TIMEOUT);
        if let Some(lease) = self.lease.get() {
            request = request.header(LEASE_HEADER, &lease.id);
        }
        match &self.admin_token {
            Some(token) => request.bearer_auth(token),
            None => request,
        }
    }

    async fn read<T: DeserializeOwned>(&self, request: RequestBuilder) -> Result<T, Stopped> {
        self.send(request).await?.json().await.map_err(|_| self.not_a_console())
    }

    async fn send(&self, request: RequestBuilder) -> Result<Response, Stopped> {
        self.demand_success(self.reach(request).await?).await
    }

    async fn reach(&self, request: RequestBuilder) -> Result<Response, Stopped> {
        request.send().await.map_err(|error| {
            let (server, cause) = (net::shown(&self.server), net::cause(&error));
            Stopped(format!("cannot reach the mock at {server}: {cause}. Start `mockidp`, or correct --server"))
        })
    }

    async fn demand_success(&self, response: Response) -> Result<Response, Stopped> {
        let (server, status) = (net::shown(&self.server), response.status());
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

/// The journal names only a window's faults. Judges also ask a flow's own faults which scenario they are of.
fn with_faults_named(mut flow: FlowRecord) -> FlowRecord {
    for fault in flow.steps.iter_mut().flat_map(|call| &mut call.faults).filter(|fault| !fault.window) {
        fault.scenario = flow.scenario.clone().unwrap_or_default();
    }
    flow
}
