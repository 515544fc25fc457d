use http::StatusCode;
use mockidp_core::{Answer, Invalid};
use mockidp_keys::KeyError;

/// Why a call failed. [`mockidp_api::Problem`] is its form on the wire.
#[derive(Debug)]
pub struct Problem {
    pub status: u16,
    /// The cause, and the fix.
    pub detail: String,
    /// The path of the field at fault, such as `redirect_uris.0`.
    field: Option<String>,
}

impl Problem {
    pub fn new(status: u16, detail: impl Into<String>) -> Self {
        Self { status, detail: detail.into(), field: None }
    }

    pub fn bad_request(detail: impl Into<String>) -> Self {
        Self::new(400, detail)
    }

    pub fn not_found(detail: impl Into<String>) -> Self {
        Self::new(404, detail)
    }

    /// Refuses a good request that the server's state does not allow.
    pub fn conflict(detail: impl Into<String>) -> Self {
        Self::new(409, detail)
    }

    pub fn into_answer(self) -> Answer {
        let Self { status, detail, field } = self;
        let title = StatusCode::from_u16(status).ok().and_then(|status| status.canonical_reason()).unwrap_or("Error");
        let body = mockidp_api::Problem { r#type: "about:blank".into(), title: title.into(), status, detail, field };
        Answer::bytes(status, "application/problem+json", serde_json::json!(body).to_string())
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
