//! The body of every error of the control API.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// An error, as RFC 9457 lays it out.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Problem {
    /// Always `about:blank`.
    pub r#type: String,
    /// The name of the HTTP status.
    pub title: String,
    pub status: u16,
    /// The cause, and the fix.
    pub detail: String,
    /// The path of the field at fault, such as `redirect_uris.0`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub field: Option<String>,
}
