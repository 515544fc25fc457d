//! One OpenID provider engine. All that differs between providers is in a [`Profile`].
//!
//! Imports run one way, from the top of this list to the bottom:
//!
//! 1. `route` and `mint` take a request, and `address` checks where it was sent; `resolve` builds the providers from the config.
//! 2. The endpoints: `authorize`, `device`, `token` with `token_exchange` and `jwt_bearer`,
//!    `token_status`, `bearer`, `metadata` and `logout`.
//! 3. The steps that endpoints share: `logout_notice`, `token_response`, `jwt`, `claims`, `issuer`, `client_auth`,
//!    `client_assertion`, `assertion`, `browser_tokens`, `vouched`, `unsupported`, `pkce`, `scope`, `parameters`.
//! 4. `engine` holds the request, and `refusal` says why one is turned down.
//! 5. The data: `withdraw`, `ledger`, `device_request`, `provider`, `response_type` and `profile`.

mod address;
mod aspect;
mod assertion;
mod authorize;
mod bearer;
mod browser_tokens;
mod claims;
mod client_assertion;
mod client_auth;
mod device;
mod device_request;
mod engine;
mod issuer;
mod jwt;
mod jwt_bearer;
mod ledger;
mod logout;
mod logout_notice;
mod metadata;
mod mint;
mod parameters;
mod pkce;
mod profile;
mod provider;
mod refusal;
mod resolve;
mod resource;
mod response_type;
mod route;
mod scope;
mod token;
mod token_exchange;
mod token_response;
mod token_status;
mod unsupported;
mod vouched;
mod withdraw;

pub use engine::Engine;
pub use ledger::Ledger;
pub use logout_notice::SignedInClient;
pub use profile::Profile;
pub use provider::{Endpoint, FORGER_CERTIFICATE, FORGER_JWKS, OAUTH_METADATA, Provider, SESSION_FRAME, SIGN_IN};
pub use resolve::resolve_profiles;
pub use route::Route;
