use std::sync::LazyLock;

use indexmap::IndexMap;
use mockidp_core::{Object, Source, scenario::merge};
use serde::Deserialize;
use serde_json::Value;

use super::DEFAULT_PROVIDER;

#[derive(Deserialize)]
pub struct Deviations {
    candescent: Value,
    pub saml: Saml,
}

#[derive(Deserialize)]
pub struct Saml {
    pub issuer: String,
    pub encryption: mockidp_saml::Encryption,
    pub fields: IndexMap<String, String>,
}

pub static DEVIATIONS: LazyLock<Deviations> = LazyLock::new(|| {
    Source::new("deviations.toml", include_str!("deviations.toml")).parse().expect("the toolkit's tests load it")
});

/// Makes Candescent's profile behave like its toolkit. The config's own changes to that profile still win.
pub fn deviate(overrides: &mut IndexMap<String, Object>) {
    let own = overrides.entry(DEFAULT_PROVIDER.into()).or_default();
    let mut table = DEVIATIONS.candescent.clone();
    merge(&mut table, std::mem::take(own).into());
    *own = table.as_object().cloned().unwrap_or_default();
}
