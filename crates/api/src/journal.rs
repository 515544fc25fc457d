//! The journal as the control API shows it.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{AppliedFault, Endpoint, Object};

/// One sign-in and all that followed from it, or one request that belongs to no sign-in.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct FlowRecord {
    pub id: String,
    pub started_at: String,
    pub provider: String,
    /// The client's id, or the service provider's name.
    pub client_id: Option<String>,
    pub user: Option<String>,
    pub institution: Option<String>,
    pub session: Option<String>,
    pub scenario: Option<String>,
    pub outcome: Outcome,
    pub steps: Vec<Step>,
    /// How many steps were dropped to keep the flow within its bound.
    pub dropped_steps: usize,
}

/// How far a flow has come, by its last decisive step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    /// A request was answered, and nothing was issued.
    Answered,
    /// A sign-in page is open.
    Waiting,
    /// The app was sent a code, and has not redeemed it.
    CodeIssued,
    /// Tokens or a SAML response were issued.
    Completed,
    Refused,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Step {
    pub at: String,
    pub endpoint: Endpoint,
    pub request: RequestRecord,
    pub response: ResponseRecord,
    /// Each JWT as its header and claims, and each SAML message as plain XML.
    pub decoded: Object,
    pub faults: Vec<AppliedFault>,
    pub refusal: Option<Note>,
    pub warnings: Vec<Note>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct RequestRecord {
    pub method: String,
    pub url: String,
    /// From the query and the body, decoded.
    pub params: IndexMap<String, String>,
    pub headers: IndexMap<String, String>,
    pub body: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct ResponseRecord {
    /// Null when a fault dropped the connection in place of answering.
    pub status: Option<u16>,
    pub headers: IndexMap<String, String>,
    pub body: String,
}

/// Which flows to list. Each field that is given must match.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Filter {
    pub provider: Option<String>,
    /// A client's id, or a service provider's name.
    pub client_id: Option<String>,
    pub user: Option<String>,
    pub scenario: Option<String>,
    pub session: Option<String>,
    pub outcome: Option<Outcome>,
    /// The flow has a step at this endpoint, such as `token`.
    pub endpoint: Option<Endpoint>,
    /// The `state` of its first request.
    pub state: Option<String>,
    /// Whether a fault changed something in the flow.
    pub faulted: Option<bool>,
    /// Lists only the flows that began after the flow with this id.
    pub after: Option<String>,
    /// The default is 100.
    pub limit: Option<usize>,
    /// Leaves out headers, bodies and decoded messages.
    #[serde(default)]
    pub brief: bool,
}

/// A refusal or a warning.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Note {
    /// Stays the same from release to release, unlike the words.
    pub code: String,
    pub cause: String,
    pub fix: String,
}

impl Note {
    pub fn new(code: &str, cause: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { code: code.to_owned(), cause: cause.into(), fix: fix.into() }
    }
}
