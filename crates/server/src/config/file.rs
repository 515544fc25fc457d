//! The config file, and where it comes from.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use mockidp_core::{
    Invalid, Object, Source, SourceError,
    directory::{Client, Institution, User},
    json_object,
    scenario::ScenarioFile,
};
use mockidp_oidc::Profile;
use mockidp_saml::ServiceProviderFile;
use schemars::{JsonSchema, generate::SchemaSettings};
use serde::Deserialize;
use serde_json::Value;

use super::{ServerSettings, settings::start_from, toolkit_json};

/// Every table is optional.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(title = "mockidp config")]
pub struct Config {
    pub server: ServerSettings,
    /// The banks. The first is the default. If none is given, sample ones are used.
    pub institutions: Vec<Institution>,
    /// The people who can sign in. The first is the default. If none is given, sample ones are used.
    pub users: Vec<User>,
    /// The same as `users_file` under `[server]`.
    users_file: Option<PathBuf>,
    pub clients: Vec<Client>,
    pub service_providers: Vec<ServiceProviderFile>,
    /// Changes to a built-in provider, or with `extends` a new one.
    providers: IndexMap<String, Profile>,
    pub saml: mockidp_saml::SamlSettings,
    /// The settings of `mockidp check`.
    pub check: mockidp_check::CheckSettings,
    /// The keys under `providers` as they were written, without the defaults that reading them as profiles fills in.
    #[serde(skip)]
    pub(crate) overrides: IndexMap<String, Object>,
}

/// All that a mock is made from.
#[derive(Clone, Debug, Default)]
pub struct Setup {
    pub config: ConfigSource,
    /// The settings from flags and variables, which beat the config's.
    pub settings: ServerSettings,
}

#[derive(Clone, Debug, Default)]
pub enum ConfigSource {
    #[default]
    None,
    File(PathBuf),
    /// A file that need not exist.
    IfPresent(PathBuf),
    /// TOML, whose paths start from the working folder.
    Text(String),
}

impl Config {
    /// Reads TOML, or the `config.json` of Candescent's toolkits.
    pub fn parse(source: &Source) -> Result<Self, SourceError> {
        if source.text.trim_start().starts_with('{') {
            return Ok(Self { server: toolkit_json::read(source)?, ..Self::default() });
        }
        let mut config: Self = source.parse()?;
        if let Some(path) = config.users_file.take()
            && config.server.users_file.replace(path).is_some()
        {
            return Err(source.locate(&Invalid::new("users_file", "it is under [server] too. Remove one")));
        }
        if !config.providers.is_empty() {
            config.overrides =
                source.parse::<Written>()?.providers.into_iter().map(|(name, table)| (name, table.0)).collect();
        }
        Ok(config)
    }
}

impl Setup {
    /// Reads the config, lays the flags over its `[server]` table, and resolves its paths.
    pub fn read(&self) -> Result<(Config, Source), SourceError> {
        let source = match &self.config {
            ConfigSource::File(path) => Source::read(path)?,
            ConfigSource::IfPresent(path) if path.exists() => Source::read(path)?,
            ConfigSource::Text(text) => Source::new("config", text),
            ConfigSource::None | ConfigSource::IfPresent(_) => Source::new("config", ""),
        };
        let (mut config, folder) = (Config::parse(&source)?, self.folder());
        let from_file =
            config.server.prepared(Some(folder)).map_err(|invalid| source.locate(&invalid.within("server")))?;
        let as_flag =
            |invalid: Invalid| SourceError(format!("--{}: {}", invalid.path.concat().replace('_', "-"), invalid.cause));
        config.server = self.settings.clone().prepared(None).map_err(as_flag)?.or(from_file);
        let check = &mut config.check;
        let paths = [
            ("browser_path", &mut check.browser_path),
            ("ca_cert", &mut check.ca_cert),
            ("junit", &mut check.junit),
            ("html", &mut check.html),
            ("json", &mut check.json),
            ("sarif", &mut check.sarif),
            ("markdown", &mut check.markdown),
            ("baseline", &mut check.baseline),
        ];
        start_from(folder, paths).map_err(|invalid| source.locate(&invalid.within("check")))?;
        Ok((config, source))
    }

    pub(crate) fn file(&self) -> Option<&Path> {
        match &self.config {
            ConfigSource::File(path) | ConfigSource::IfPresent(path) => Some(path),
            ConfigSource::None | ConfigSource::Text(_) => None,
        }
    }

    /// Returns the folder from which the config's paths start. It is empty for the working folder.
    pub fn folder(&self) -> &Path {
        self.file().and_then(Path::parent).unwrap_or(Path::new(""))
    }
}

pub fn config_schema() -> Value {
    schema::<Config>()
}

pub fn scenario_schema() -> Value {
    schema::<ScenarioFile>()
}

/// Generates a JSON Schema in draft 7, which is the draft that TOML editors read.
fn schema<T: JsonSchema>() -> Value {
    SchemaSettings::draft07().into_generator().into_root_schema_for::<T>().to_value()
}

#[derive(Deserialize)]
struct Written {
    providers: IndexMap<String, Table>,
}

#[derive(Deserialize)]
struct Table(#[serde(deserialize_with = "json_object")] Object);
