//! One OpenID provider engine. All that differs between providers is in a [`Profile`].

mod authorize;
mod bearer;
mod claims;
mod client_auth;
mod engine;
mod jwt;
mod ledger;
mod logout;
mod metadata;
mod mint;
mod pkce;
mod profile;
mod provider;
mod refusal;
mod resource;
mod scope;
mod token;
mod token_status;

pub use engine::{Engine, Route};
pub use ledger::Ledger;
pub use mint::Mint;
pub use profile::{Profile, resolve_profiles};
pub use provider::{Endpoint, Provider};
