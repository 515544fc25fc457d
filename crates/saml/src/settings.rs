use std::sync::Arc;

use mockidp_core::{
    Invalid, Seconds,
    scenario::{Feature, Target},
    text,
};
use mockidp_keys::{Family, KeyError, KeySet, KeyStore};
use schemars::JsonSchema;
use serde::Deserialize;

/// SAML's name wherever a provider is named.
pub const NAME: &str = "saml";

pub(crate) const UNSPECIFIED_FORMAT: &str = "urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified";
pub(crate) const EMAIL_FORMAT: &str = "urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress";
pub(crate) const TRANSIENT_FORMAT: &str = "urn:oasis:names:tc:SAML:2.0:nameid-format:transient";
/// How every assertion says that its user signed in.
pub(crate) const AUTHN_CONTEXT: &str = "urn:oasis:names:tc:SAML:2.0:ac:classes:PasswordProtectedTransport";

/// The identity provider's side of SAML. Candescent publishes none of these, so each default is assumed.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SamlSettings {
    pub entity_id: String,
    /// How long an assertion is valid, in seconds.
    pub assertion_lifetime: Seconds,
    /// How long a bank session lasts without a keep-alive call, in seconds.
    pub session_lifetime: Seconds,
    pub name_id_format: String,
    pub attribute_name_format: String,
}

impl Default for SamlSettings {
    fn default() -> Self {
        Self {
            entity_id: "urn:mockidp:saml".into(),
            assertion_lifetime: Seconds::new(300),
            session_lifetime: Seconds::new(1800),
            name_id_format: UNSPECIFIED_FORMAT.into(),
            attribute_name_format: "urn:oasis:names:tc:SAML:2.0:attrname-format:basic".into(),
        }
    }
}

impl SamlSettings {
    pub fn validate(&self) -> Result<(), Invalid> {
        for (field, seconds) in
            [("assertion_lifetime", self.assertion_lifetime), ("session_lifetime", self.session_lifetime)]
        {
            if i64::from(seconds) == 0 {
                return Err(Invalid::new(field, "it must be at least 1 second"));
            }
        }
        let uris = [
            ("entity_id", &self.entity_id),
            ("name_id_format", &self.name_id_format),
            ("attribute_name_format", &self.attribute_name_format),
        ];
        uris.into_iter().try_for_each(|(field, uri)| check_identifier(uri).map_err(Invalid::at(field)))
    }
}

pub fn target() -> Target {
    Target { name: NAME.into(), lineage: vec![NAME.into()], features: vec![Feature::Saml] }
}

pub fn keys(store: &KeyStore) -> Result<Arc<KeySet>, KeyError> {
    store.keys(NAME, Family::Rsa)
}

/// Checks an entity ID, or a URI like it (SAML 2.0 Core, section 8.3.6).
pub(crate) fn check_identifier(identifier: &str) -> Result<(), String> {
    if identifier.is_empty() || identifier.len() > 1024 || identifier.trim() != identifier {
        return Err("it must have 1 to 1024 characters, with no space at either end".into());
    }
    text::check_xml_text(identifier)
}
