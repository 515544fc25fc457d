//! The running mock: its config, both listeners, the control API and the console.

mod addresses;
mod config;
mod connection;
mod console;
mod control;
mod cors;
mod demo;
mod edits;
mod guard;
mod handover;
mod idp;
mod info;
mod listen;
mod outbound;
mod providers;
mod record;
mod reload;
mod routes;
mod settings;
mod tls;
mod toolkit;
mod world;

pub use config::{Config, ConfigSource, Setup, config_schema, scenario_schema};
pub use handover::File;
pub use idp::{Error, Idp};
pub use listen::Server;
pub use mockidp_oidc::Mint;
pub use settings::Settings;
pub use world::World;
