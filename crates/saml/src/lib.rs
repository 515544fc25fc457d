//! Candescent's SAML 2.0 identity provider: signed, encrypted responses by the HTTP-POST binding.

mod accounts;
mod authn_request;
mod engine;
mod issue;
mod keep_alive;
mod message;
mod metadata;
mod protect;
mod refusal;
mod service_provider;
mod settings;
mod sp_metadata;
mod xml;

pub use engine::{Engine, Replays, Route};
pub use issue::{Issued, Profile};
pub use metadata::{metadata, python3_saml_settings, sso_url};
pub use service_provider::{ServiceProvider, ServiceProviderFile, ServiceProviders};
pub use settings::{NAME, Settings, keys, target};
