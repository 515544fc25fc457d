//! Tells the files that an export wrote from those that a bank handed over, which have the same names.

use std::{fs, path::Path};

use mockidp_core::{Object, text};
use mockidp_keys::{CertificateFacts, certificates_in, is_mock_key_set};
use serde_json::Value;

/// The first line of an exported `.env`.
pub const ENV_MARK: &str = "# Written by mockidp export.\n";

/// The members of an exported key, in their order, from before key sets were marked.
const UNMARKED_KEYS: [&[&str]; 2] =
    [&["e", "kty", "n", "kid", "use", "alg"], &["crv", "kty", "x", "y", "kid", "use", "alg"]];

/// Whether writing `new` to a path in the export's folder would destroy something that no export wrote.
pub fn is_foreign(folder: &Path, path: &Path, new: &str) -> bool {
    if !fs::metadata(path).is_ok_and(|found| found.is_file() && found.len() > 0) {
        return false;
    }
    !text::read_file(path).is_ok_and(|old| old == new || is_exported(folder, path, &old))
}

fn is_exported(folder: &Path, path: &Path, old: &str) -> bool {
    let json: Object = serde_json::from_str(old).unwrap_or_default();
    match path.file_name().and_then(|name| name.to_str()) {
        Some(".env") => old.starts_with(ENV_MARK),
        Some("jwks.json") => is_mock_key_set(&json) || (has_unmarked_keys(&json) && has_had_export(folder)),
        Some("metadata.json") => {
            json.get("token_endpoint").and_then(Value::as_str).is_some_and(|url| is_of_mock(url, path))
        }
        Some("institutions.json") => has_mock_institutions(&json),
        _ => holds_mock_certificate(old),
    }
}

fn has_unmarked_keys(set: &Object) -> bool {
    let is_as_exported =
        |key: &Value| key.as_object().is_some_and(|key| UNMARKED_KEYS.iter().any(|names| key.keys().eq(names.iter())));
    set.len() == 1 && set.get("keys").and_then(Value::as_array).is_some_and(|keys| keys.iter().all(is_as_exported))
}

/// A `.env` is often kept out of version control, so the SAML certificate counts too.
fn has_had_export(folder: &Path) -> bool {
    exported_env(&folder.join(".env")).is_some()
        || text::read_file(&folder.join("saml/certificate.pem")).is_ok_and(|pem| holds_mock_certificate(&pem))
}

fn exported_env(path: &Path) -> Option<String> {
    text::read_file(path).ok().filter(|env| env.starts_with(ENV_MARK))
}

/// Whether a token endpoint is on this machine, or is the one in the exported `.env` beside `metadata`.
fn is_of_mock(url: &str, metadata: &Path) -> bool {
    text::web_url(url).is_ok_and(|url| matches!(url.host_str(), Some("localhost" | "127.0.0.1" | "[::1]")))
        || exported_env(&metadata.with_file_name(".env")).is_some_and(|env| env.contains(url))
}

/// Only the mock has its institutions under `/fi/ID/`.
fn has_mock_institutions(json: &Object) -> bool {
    let is_of_mock = |(id, entry): (&String, &Value)| {
        entry["authorization_endpoint"].as_str().is_some_and(|url| url.contains(&format!("/fi/{id}/")))
    };
    json.get("fi_configurations").and_then(Value::as_object).is_some_and(|map| map.iter().all(is_of_mock))
}

/// Looks in PEM, where every certificate must be the mock's, or between the quotes and tags of JSON and XML.
fn holds_mock_certificate(text: &str) -> bool {
    let is_of_mock = |der: &Vec<u8>| CertificateFacts::of(der).is_some_and(|facts| facts.is_of_mock());
    text.split(['"', '<', '>']).any(|part| certificates_in(part.as_bytes()).is_ok_and(|all| all.iter().all(is_of_mock)))
}
