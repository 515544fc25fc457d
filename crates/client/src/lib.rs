//! The relying party's side of a sign-in: an OpenID Connect client and a SAML service provider.
//!
//! Both check what a partner's app must check, and report how each step went. Neither opens a socket: the caller
//! carries the messages.

pub mod oidc;
pub mod saml;

/// The outcome of one step: what it found and a sentence about that, or else why it failed.
pub type Checked<T = ()> = Result<(T, String), String>;
