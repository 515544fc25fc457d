//! The flags that say where the config is, and that override it.

use std::path::PathBuf;

use clap::Args;
use mockidp_server::{CONFIG_LOG, ConfigSource, ServerSettings, Setup, passed_over};

pub const DEFAULT_CONFIG: &str = "mockidp.toml";

/// The config and the server's settings, which every command that needs keys or addresses shares.
#[derive(Args)]
#[command(about = None, long_about = None, next_help_heading = "Server settings")]
pub struct Source {
    /// The config file, or a toolkit's config.json [default: mockidp.toml, if present]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    settings: ServerSettings,
}

impl Source {
    /// Reads the config, and keeps no keys.
    pub fn ephemeral(config: Option<PathBuf>) -> Self {
        Self { config, settings: ServerSettings { ephemeral: Some(true), ..ServerSettings::default() } }
    }

    pub fn setup(self) -> Setup {
        if self.config.is_none()
            && let Some(warning) = passed_over::config_lookalikes(DEFAULT_CONFIG.as_ref())
        {
            tracing::warn!(target: CONFIG_LOG, "{warning}");
        }
        Setup {
            config: self.config.map_or_else(|| ConfigSource::IfPresent(DEFAULT_CONFIG.into()), ConfigSource::File),
            settings: self.settings,
        }
    }
}
