//! What a running mock says about itself, at `GET info`.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Feature;

/// What an app needs to connect.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Info {
    pub version: String,
    pub url: String,
    pub console_url: String,
    pub providers: IndexMap<String, ProviderInfo>,
    pub saml: SamlInfo,
    pub institutions: Vec<InstitutionInfo>,
    /// Whether the mock imitates Candescent's toolkits where they differ from production (`--toolkit-compat`).
    #[serde(default)]
    pub toolkit_compat: bool,
    /// Why the last edit to the config or the scenario folder was not applied.
    pub reload_error: Option<String>,
    /// Only a mock that was started with `--proxy` has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub proxy: Option<ProxyInfo>,
}

/// The proxy through which an app reaches the providers by the vendors' own host names.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
pub struct ProxyInfo {
    /// Its port on 127.0.0.1.
    pub port: u16,
    /// How many requests it has answered as a provider.
    pub requests: u64,
    /// The first hosts that it has refused.
    pub refused: Vec<String>,
    /// The first of its own hosts for which a client broke off the TLS handshake.
    pub distrusted: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct ProviderInfo {
    pub title: String,
    pub issuer: String,
    pub authorization_endpoint: String,
    pub token_endpoint: String,
    /// The default client, which takes any redirect URI.
    pub client_id: String,
    pub client_secret: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub discovery_url: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub jwks_uri: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub userinfo_endpoint: Option<String>,
    /// The vendor's own API behind the access token.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resource_endpoint: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub end_session_endpoint: Option<String>,
    /// Where a Candescent Aspect gets its code.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub aspect_endpoint: Option<String>,
    pub jwks_download: String,
    pub metadata_download: String,
    pub algorithm: JwtAlgorithm,
    /// Every scope that the provider knows, with spaces between.
    pub scope: String,
    pub pkce: PkceRule,
    /// Whether each institution has an authorize URL of its own.
    pub institutions: bool,
    /// The host names at which the provider answers with no base path.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub hosts: Vec<String>,
    /// Who signs in if nobody is named. Left out, or if there is no such user, the first user does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub default_user: Option<String>,
    pub features: Vec<Feature>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct SamlInfo {
    pub entity_id: String,
    pub launch_url: String,
    pub sso_url: String,
    pub metadata_download: String,
    pub certificate_download: String,
    pub service_providers: Vec<ServiceProviderInfo>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct ServiceProviderInfo {
    pub name: String,
    pub entity_id: String,
    pub acs_url: String,
    /// Whether its assertions are encrypted.
    #[serde(default)]
    pub encrypted: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct InstitutionInfo {
    pub id: String,
    pub name: String,
    pub fi_id: String,
    pub domain: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum PkceRule {
    NotOffered,
    Optional,
    /// Required of public clients.
    PublicClients,
    Required,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "UPPERCASE")]
#[schemars(rename = "Algorithm")]
pub enum JwtAlgorithm {
    Rs256,
    Ps256,
    Es256,
}
