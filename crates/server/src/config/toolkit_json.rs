//! The config file of Candescent's toolkits, which holds only the two ports.

use mockidp_core::{Object, Source, SourceError, text};

use super::ServerSettings;

/// Reads the toolkits' `config.json`, or the file that `/api/publish-config` gives.
pub fn read(source: &Source) -> Result<ServerSettings, SourceError> {
    let fail = |line: usize, cause: String| SourceError(format!("{}:{line}: {cause}", source.name));
    let fields: Object = serde_json::from_str(&source.text)
        .map_err(|error| fail(error.line(), format!("it is not valid JSON: {error}")))?;
    let fail_at = |key: &str, cause: String| {
        fail(1 + source.text.lines().position(|line| line.contains(key)).unwrap_or(0), cause)
    };
    let keys = ["frontendPort", "backendPort", "initUrl", "callbackHost", "acsUrl"];
    if let Some(key) = fields.keys().find(|key| !keys.contains(&key.as_str())) {
        return Err(fail_at(
            key,
            format!(
                "{}. JSON is only for the toolkits' ports: other settings go in TOML",
                text::unknown("key", key, keys)
            ),
        ));
    }
    let port = |key: &str| {
        let parsed = fields.get(key).map(|value| mockidp_core::plain(value).trim().parse());
        parsed.transpose().map_err(|_| fail_at(key, format!("{key} must be a number from 0 to 65535")))
    };
    Ok(ServerSettings { console_port: port("frontendPort")?, port: port("backendPort")?, ..ServerSettings::default() })
}
