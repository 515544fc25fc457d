//! Lists how a real provider differs from the mock, and writes the TOML that would make the mock alike.
//!
//! Nothing here takes a personal value into its output. It takes names, types, lengths and the provider's settings.

mod comparison;
mod openid;
pub mod saml;
mod shape;

use mockidp_core::object;
use mockidp_saml::{NAME, SamlSettings};
use serde_json::Value;

pub use self::{comparison::Comparison, openid::OpenIdMock};

/// The mock of the provider that was named, as the config sets it up.
pub enum Mock {
    /// An OpenID provider.
    OpenId(Box<OpenIdMock>),
    /// Candescent's SAML.
    Saml(SamlSettings),
}

impl Comparison {
    /// Returns the TOML for the config and the TOML for a scenario file, each if there is any.
    pub fn toml(&self, mock: Option<&Mock>) -> (Option<String>, Option<String>) {
        let provider = if let Some(Mock::OpenId(mock)) = mock { mock.name.as_str() } else { NAME };
        let mut config = self.config.clone();
        if !self.settings.is_empty() {
            let table = if provider == NAME {
                object! { NAME: self.settings }
            } else {
                object! { "providers": { provider: self.settings } }
            };
            config.extend(table);
        }
        let scenario = object! {
            "description": "What the real provider sends, with made-up values.",
            "expect": "accept",
            "providers": [provider],
            "faults": self.faults,
        };
        let write = |table| toml::to_string(&Value::Object(table)).ok();
        (
            Some(config).filter(|config| !config.is_empty()).and_then(write),
            Some(scenario).filter(|_| !self.faults.is_empty()).and_then(write),
        )
    }
}
