//! Tells a mock's keys and certificates from a real provider's.

use serde_json::{Map, Value};
use x509_parser::prelude::{FromDer, X509Certificate};

use crate::sha256;

/// A member of a JWKS that libraries ignore, as they must (RFC 7517, section 5).
const MARK: &str = "mockidp";
/// How the common name of each certificate with which the mock signs begins and ends.
const COMMON_NAME: (&str, &str) = ("CN=mockidp ", "(testing only)");

/// Returns a JWKS that says that it is a mock's.
pub fn mock_key_set(keys: Vec<Value>) -> Map<String, Value> {
    let words = "These keys are a mock's, for testing only. Never trust them in stage or production.";
    Map::from_iter([("keys".into(), keys.into()), (MARK.into(), words.into())])
}

pub fn is_mock_key_set(set: &Map<String, Value>) -> bool {
    set.contains_key(MARK)
}

/// What a certificate with any kind of key says of itself.
pub struct CertificateFacts {
    pub subject: String,
    pub issuer: String,
    /// Unix time.
    pub not_before: i64,
    /// Unix time.
    pub not_after: i64,
    /// SHA-256, as `openssl x509 -fingerprint -sha256` prints it.
    pub fingerprint: String,
}

impl CertificateFacts {
    pub fn of(der: &[u8]) -> Option<Self> {
        let (_, parsed) = X509Certificate::from_der(der).ok()?;
        Some(Self {
            subject: parsed.subject().to_string(),
            issuer: parsed.issuer().to_string(),
            not_before: parsed.validity().not_before.timestamp(),
            not_after: parsed.validity().not_after.timestamp(),
            fingerprint: sha256(der).map(|byte| format!("{byte:02X}")).join(":"),
        })
    }

    pub fn is_of_mock(&self) -> bool {
        self.issuer.starts_with(COMMON_NAME.0) && self.issuer.ends_with(COMMON_NAME.1)
    }
}
