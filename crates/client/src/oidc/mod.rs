//! An OpenID Connect client. [`sign_in`] runs the code flow that a [`Registration`] describes, sends its requests
//! through an [`Agent`], and hands each ID token to [`id_token::validate`].

mod agent;
mod code_flow;
pub mod id_token;
mod registration;

pub use agent::Agent;
pub use code_flow::sign_in;
pub use registration::{ClientAuth, Endpoints, Registration};
