//! The errors of Candescent's Institution-users API, which have a shape and codes of their own.

use mockidp_core::{Answer, object};

/// Answers a request whose `transactionId` header is missing or is no UUID.
pub(super) fn bad_transaction_id() -> Answer {
    answer(400, "ISR_11005", "The transactionId header is missing or invalid")
}

pub(super) fn no_access_token() -> Answer {
    answer(401, "ISR_11001", "The access token is missing")
}

/// Returns the API's nearest answer to an OAuth error.
pub(super) fn error(error: &str) -> Answer {
    match error {
        "invalid_request" => answer(400, "ISR_11008", "A query parameter is invalid"),
        "invalid_token" => answer(401, "ISR_11002", "The access token is invalid or expired")
            .with("www-authenticate", "Bearer error=\"invalid_token\""),
        "insufficient_scope" | "access_denied" => answer(403, "ISR_11003", "The operation is not allowed"),
        "not_found" => answer(404, "ISR_10001", "The user was not found"),
        _ => answer(500, "ISR_99999", "Internal server error"),
    }
}

fn answer(status: u16, code: &str, message: &str) -> Answer {
    Answer::json(status, object! { "code": code, "message": message })
}
