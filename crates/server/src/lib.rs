//! The running mock: its config, both listeners, the control API and the console.
//!
//! Each module imports only from those above it in this table.
//!
//! | Module | Job |
//! |---|---|
//! | `error`, `wire` | Errors, JSON bodies and HTTP responses |
//! | `config` | Reads the config file, and lays the flags over it |
//! | `state` | [`Idp`], and all that it holds between requests |
//! | `access` | Who may call the console, whose turn it is, and where the server may send requests |
//! | `logout` | Tells apps that a session has ended |
//! | `providers`, `handover`, `grading` | Answer as a provider, write a partner's files, run a check |
//! | `control`, `toolkit` | The control API, and the routes of Candescent's toolkits |
//! | `console` | The console's port |
//! | `transport` | Sockets, TLS and connections |

mod access;
mod config;
mod console;
mod control;
mod error;
mod grading;
mod handover;
mod logout;
mod providers;
mod state;
mod toolkit;
mod transport;
mod wire;

pub use config::{
    CONFIG_LOG, Config, ConfigSource, ServerSettings, Setup, config_schema, passed_over, scenario_schema,
};
pub use control::{
    activate_key, arm, armed, disarm, expire_access_tokens, revoke_grants, rotate_keys, set_secrets, set_user_disabled,
};
pub use error::Error;
pub use handover::{File, export, handover, info};
pub use mockidp_api::Mint;
pub use providers::answer_as_provider;
pub use state::{Idp, Minted, World};
pub use transport::Server;
pub use wire::Problem;
