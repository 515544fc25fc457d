//! The config as it is written: a file, and the flags that are laid over it. `state::World` is its checked form.

mod deviations;
mod file;
pub mod passed_over;
mod settings;
mod toolkit_json;
mod users_file;
mod vendor_hosts;

pub use deviations::{DEVIATIONS, deviate};
pub use file::{Config, ConfigSource, Setup, config_schema, scenario_schema};
pub use settings::ServerSettings;
pub(crate) use settings::parse_base_url;
pub use users_file::add_users_from;

/// The OpenID provider that is meant where none is named, and the only one that the toolkits know.
pub const DEFAULT_PROVIDER: &str = "candescent";

/// The log target of warnings about the config. Every command shows these, however quiet it is otherwise.
pub const CONFIG_LOG: &str = "mockidp::config";
pub use vendor_hosts::add_vendor_hosts;
