//! Candescent's SAML 2.0 identity provider: signed, encrypted responses by the HTTP-POST binding.

mod accounts;
pub mod algorithms;
mod authn_request;
mod engine;
mod issue;
mod issued;
mod keep_alive;
mod logout;
mod message;
mod metadata;
mod production;
#[cfg(test)]
mod properties;
mod protect;
mod refusal;
mod replay;
mod request_rules;
mod round;
mod route;
mod service_provider;
mod settings;
mod verify;
pub mod xml;

pub use accounts::ACCOUNT;
pub use engine::Engine;
pub use issue::Overrides;
pub use issued::Issued;
pub use logout::SignedInApp;
pub use metadata::{metadata, python3_saml_settings, sso_url};
pub use production::ATTRIBUTES;
pub use replay::Replays;
pub use round::Rounds;
pub use route::Route;
pub use service_provider::{Encryption, ServiceProvider, ServiceProviderFile, ServiceProviders};
pub use settings::{NAME, SamlSettings, keys, target};
pub use verify::Claim;
