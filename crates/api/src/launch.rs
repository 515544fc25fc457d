//! The bodies of the calls that begin a sign-in: a launch from the bank, and the demo.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Object, ValidationStep};

#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LaunchOrder {
    pub provider: String,
    pub institution: Option<String>,
    pub user: Option<String>,
    pub scenario: Option<String>,
    /// Only this client or service provider takes the launch up.
    pub client_id: Option<String>,
}

/// A customer's session in online banking. Times are in seconds.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct SessionInfo {
    pub id: String,
    pub user: String,
    pub live: bool,
    pub expires_in: i64,
    pub lifetime: i64,
    pub keep_alives: u64,
    pub last_keep_alive_ago: Option<i64>,
    /// What a browser loads to sign out of the session's apps that have a `frontchannel_logout_uri`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub frontchannel_logout_urls: Vec<String>,
    /// In the answer to a launch: why it may not be taken up, or not as it was asked for.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DemoOrder {
    pub provider: String,
    pub user: Option<String>,
    pub scenario: Option<String>,
}

#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct DemoOutcome {
    pub provider: String,
    /// The id of the sign-in's flow in the journal.
    pub flow: Option<String>,
    pub accepted: bool,
    pub identity: Option<Object>,
    pub steps: Vec<ValidationStep>,
}
