use http::StatusCode;
use mockidp_core::{Answer, Invalid};
use mockidp_keys::KeyError;
use schemars::JsonSchema;
use serde::Serialize;

/// An error, as RFC 9457 lays it out.
#[derive(Debug, Serialize, JsonSchema)]
pub struct Problem {
    r#type: &'static str,
    title: &'static str,
    pub status: u16,
    /// The cause, and the fix.
    pub detail: String,
    /// The path of the field at fault, such as `redirect_uris.0`.
    #[serde(skip_serializing_if = "Option::is_none")]
    field: Option<String>,
}

impl Problem {
    pub fn new(status: u16, detail: impl Into<String>) -> Self {
        let title = StatusCode::from_u16(status).ok().and_then(|status| status.canonical_reason()).unwrap_or("Error");
        Self { r#type: "about:blank", title, status, detail: detail.into(), field: None }
    }

    pub fn bad_request(detail: impl Into<String>) -> Self {
        Self::new(400, detail)
    }

    pub fn not_found(detail: impl Into<String>) -> Self {
        Self::new(404, detail)
    }

    /// The request is good, and the server's state does not allow it.
    pub fn conflict(detail: impl Into<String>) -> Self {
        Self::new(409, detail)
    }

    pub fn into_answer(self) -> Answer {
        Answer::bytes(self.status, "application/problem+json", serde_json::json!(self).to_string())
    }
}

impl From<Invalid> for Problem {
    fn from(invalid: Invalid) -> Self {
        if invalid.path.is_empty() {
            return Self::bad_request(invalid.cause);
        }
        Self { field: Some(invalid.path.join(".")), ..Self::bad_request(invalid.to_string()) }
    }
}

impl From<KeyError> for Problem {
    fn from(error: KeyError) -> Self {
        Self::new(500, error.to_string())
    }
}
