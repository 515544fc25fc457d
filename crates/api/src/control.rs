//! The bodies of the calls that move the clock, rotate keys, and mint or withdraw tokens.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Object;

/// The longest span of time that the mock takes anywhere: 200 years.
pub const SPAN_SECONDS: i64 = 200 * 365 * 86_400;

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Advance {
    #[schemars(range(min = 0, max = SPAN_SECONDS))]
    pub seconds: i64,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Advanced {
    /// How far the clock has been advanced since the start or the last reset, in seconds.
    pub advanced: i64,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Rotate {
    pub provider: String,
    /// Whether the earlier keys stay published. The default is true.
    pub keep_old: Option<bool>,
    /// With false, the new key is only published, and signs after `POST keys/activate`. The default is true.
    pub activate: Option<bool>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Activate {
    pub provider: String,
    /// Whether the earlier keys stay published. The default is true.
    pub keep_old: Option<bool>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Rotated {
    pub provider: String,
    /// The id of the new key.
    pub kid: String,
}

/// Whose tokens to act on. Each field that is given must match, so with none every grant does.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct GrantFilter {
    pub provider: Option<String>,
    pub client_id: Option<String>,
    pub user: Option<String>,
}

/// How many codes and tokens worked before a call, and no longer do.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct AffectedTokens {
    pub codes: usize,
    pub access_tokens: usize,
    pub refresh_tokens: usize,
    /// Says so if the call changed nothing.
    pub warnings: Vec<String>,
}

/// Tokens as a sign-in would give them, without the sign-in.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Mint {
    /// The default is `candescent`.
    pub provider: Option<String>,
    /// The default is the provider's default client.
    pub client_id: Option<String>,
    pub user: Option<String>,
    pub institution: Option<String>,
    /// The default is every scope of the provider.
    pub scope: Option<String>,
    pub nonce: Option<String>,
    /// Claims to lay over the ID token's. Null removes one.
    pub claims: Object,
    /// A scenario whose faults act on these tokens and on their later use.
    pub scenario: Option<String>,
    /// The address that the app knows the providers by, as when a container's port is mapped. The issuer follows it.
    pub public_url: Option<String>,
}
