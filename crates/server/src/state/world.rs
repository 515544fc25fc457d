//! Everything that follows from the config, checked and ready to use.

use std::{
    collections::HashSet,
    path::{Path, PathBuf},
    sync::Arc,
};

use indexmap::IndexMap;
use mockidp_core::{
    Clock, Invalid, Rules, Source, SourceError,
    api::ScenarioInfo,
    directory::{Client, Directory, Institution, Samples, User},
    scenario::{Catalog, Scenario, Target},
    text,
};
use mockidp_keys::{Secret, certificates_in, pem};
use mockidp_oidc::{Provider, resolve_profiles};
use mockidp_saml::{ServiceProvider, ServiceProviders};

use super::routes::Routes;
use crate::config::{
    CONFIG_LOG, Config, ServerSettings, Setup, add_users_from, add_vendor_hosts, deviate, passed_over,
};

/// One version of the config. A request sees one from start to end, whatever is reloaded meanwhile.
#[derive(Clone)]
pub struct World {
    pub settings: ServerSettings,
    pub catalog: Arc<Catalog>,
    pub targets: Arc<[Target]>,
    pub(crate) providers: IndexMap<String, Arc<Provider>>,
    pub(crate) routes: Arc<Routes>,
    pub saml: mockidp_saml::SamlSettings,
    pub(crate) check: mockidp_check::CheckSettings,
    pub(crate) rules: Rules,
    pub(crate) directory: Directory,
    pub(crate) service_providers: ServiceProviders,
    /// Each provider's default client, by the provider's name.
    pub(crate) default_clients: IndexMap<String, Arc<Client>>,
    /// The users file, certificates and metadata that the config names.
    pub(crate) files: Vec<PathBuf>,
    /// Warnings about the config, such as what works here and would not in production.
    pub(crate) warnings: Vec<String>,
    pub(crate) config_text: ConfigText,
}

/// How much the config's text held.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ConfigText {
    /// There was no file, or only white space.
    Blank,
    Comments,
    Settings,
}

impl ConfigText {
    fn of(text: &str) -> Self {
        let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty()).peekable();
        if lines.peek().is_none() {
            Self::Blank
        } else if lines.all(|line| line.starts_with('#')) {
            Self::Comments
        } else {
            Self::Settings
        }
    }
}

impl World {
    pub fn load(setup: &Setup) -> Result<Self, SourceError> {
        let (config, source) = setup.read()?;
        let own = config.server.scenario_dir.as_deref().map(Catalog::read_folder).transpose()?.unwrap_or_default();
        Self::build(setup, config, &source, own)
    }

    /// Checks a config that has been read, together with the user's own `scenarios`.
    pub fn build(
        setup: &Setup,
        mut config: Config,
        source: &Source,
        scenarios: Vec<(String, Source)>,
    ) -> Result<Self, SourceError> {
        if config.server.toolkit_compat == Some(true) {
            deviate(&mut config.overrides);
        }
        if config.server.proxy {
            add_vendor_hosts(&mut config.overrides);
        }
        let in_providers = |invalid: Invalid| source.locate(&invalid.within("providers"));
        let providers: Vec<_> =
            resolve_profiles(&config.overrides).map_err(in_providers)?.into_iter().map(Arc::new).collect();
        let targets: Arc<[_]> =
            providers.iter().map(|provider| provider.target.clone()).chain([mockidp_saml::target()]).collect();
        let catalog = Catalog::load(scenarios, &targets)?;
        let settings = config.server.clone();
        let scenario = settings.scenario.as_ref().map(|name| catalog.get(name).cloned()).transpose().map_err(
            |cause| match setup.settings.scenario {
                Some(_) => SourceError(format!("--scenario: {cause}")),
                None => source.locate(&Invalid::new("scenario", cause).within("server")),
            },
        )?;
        let mut warnings = catalog.warnings.clone();
        warnings.extend(settings.scenario_dir.as_deref().and_then(passed_over::in_scenario_folder));
        let mut world = Self {
            rules: Rules { login: settings.login.unwrap_or_default(), strict: settings.strict == Some(true), scenario },
            settings,
            catalog: Arc::new(catalog),
            targets,
            routes: Arc::new(Routes::new(&providers).map_err(in_providers)?),
            providers: providers.into_iter().map(|provider| (provider.name.clone(), provider)).collect(),
            saml: config.saml.clone(),
            check: config.check.clone(),
            directory: Directory::default(),
            service_providers: ServiceProviders::new(),
            default_clients: IndexMap::new(),
            files: Vec::new(),
            warnings,
            config_text: ConfigText::of(&source.text),
        };
        let default_users: Vec<_> = config
            .overrides
            .iter()
            .filter_map(|(name, keys)| Some((name.clone(), keys.get("default_user")?.as_str()?.to_owned())))
            .collect();
        world.populate(config, setup).map_err(|invalid| source.locate(&invalid))?;
        if let Some(path) = &world.settings.users_file {
            world.warnings.extend(add_users_from(path, &mut world.directory.users)?);
            world.files.push(path.clone());
        }
        world.warnings.extend(world.directory.users.clashes(world.directory.users.values()));
        for (provider, user) in default_users {
            world.warnings.extend(world.doubt_default_user(&provider, &user));
        }
        Ok(world)
    }

    /// Returns the institutions' domains and the providers' hosts.
    pub(crate) fn host_names(&self) -> impl Iterator<Item = &str> {
        let domains = self.directory.institutions.values().filter_map(|institution| institution.domain.as_deref());
        domains.chain(self.providers.values().flat_map(|provider| &provider.profile.hosts).map(String::as_str))
    }

    pub fn log_warnings(&self) {
        for warning in &self.warnings {
            tracing::warn!(target: CONFIG_LOG, "{warning}");
        }
    }

    fn doubt_default_user(&self, provider: &str, id: &str) -> Option<String> {
        let cause = match self.directory.user(id) {
            Ok(user) if user.id == id => return None,
            Ok(user) => format!("it takes an id, such as {}", text::quoted(&user.id)),
            Err(unknown) => unknown,
        };
        Some(format!("providers.{provider}.default_user: {cause}. The first user signs in instead"))
    }

    /// Lists the scenarios that can apply to a provider, or with `None` all of them.
    pub fn scenarios(&self, provider: Option<&str>) -> Result<Vec<ScenarioInfo>, String> {
        let target = provider.map(|name| self.target(name)).transpose()?;
        let fitting = self.catalog.all().filter(|scenario| target.is_none_or(|target| scenario.fits(target).is_ok()));
        Ok(fitting.map(|scenario| scenario.info(&self.targets)).collect())
    }

    pub(crate) fn with_default_clients(mut self, secret: &Secret) -> Self {
        for (name, provider) in &self.providers {
            let generated = provider.generated_client(secret, "default");
            let declared = self.directory.client(name, &generated.id).cloned();
            let client = declared.unwrap_or_else(|| Arc::new(generated));
            self.directory.add_client(client.clone());
            self.default_clients.insert(name.clone(), client);
        }
        self
    }

    pub fn provider(&self, name: &str) -> Result<&Arc<Provider>, String> {
        self.providers
            .get(name)
            .ok_or_else(|| text::unknown("provider", name, self.providers.keys().map(String::as_str)))
    }

    /// Finds an OpenID provider or SAML by name, as scenarios see it.
    pub(crate) fn target(&self, name: &str) -> Result<&Target, String> {
        let names = self.targets.iter().map(|target| target.name.as_str());
        self.targets.iter().find(|target| target.name == name).ok_or_else(|| text::unknown("provider", name, names))
    }

    pub(crate) fn service_provider(&self, name: &str) -> Result<&Arc<ServiceProvider>, String> {
        self.service_providers
            .get(name)
            .ok_or_else(|| text::unknown("service provider", name, self.service_providers.keys().map(String::as_str)))
    }

    /// Returns the named user, or else the one whom this provider signs in by default.
    pub(crate) fn user_at(&self, target: &Target, name: Option<&str>) -> Result<&Arc<User>, String> {
        let preferred = self.providers.get(&target.name).and_then(|provider| provider.profile.default_user.as_deref());
        name.map_or_else(|| self.directory.default_user(preferred), |name| self.directory.user(name))
    }

    pub(crate) fn scenario_for(&self, target: &Target, name: &str) -> Result<Arc<Scenario>, String> {
        let scenario = self.catalog.get(name)?;
        scenario.fits(target).map(|()| scenario.clone())
    }

    /// Returns warnings: of settings that have no effect, and of credentials that production would never issue.
    pub(crate) fn check_client(&self, client: &Client) -> Result<Vec<String>, Invalid> {
        let provider = self.provider(&client.provider).map_err(Invalid::at("provider"))?;
        client.validate()?;
        provider.check_client(client)?;
        let mut warnings = provider.client_warnings(client);
        match provider.check_like_production(client) {
            Err(invalid) if self.rules.strict => return Err(invalid),
            unlike => warnings.extend(unlike.err()),
        }
        Ok(warnings.iter().map(|invalid| format!("client {}: {invalid}", text::quoted(&client.id))).collect())
    }

    fn populate(&mut self, mut config: Config, setup: &Setup) -> Result<(), Invalid> {
        self.saml.validate().map_err(|invalid| invalid.within("saml"))?;
        if config.institutions.is_empty() {
            config.institutions = Samples::load().institutions;
        }
        if config.users.is_empty() && self.settings.users_file.is_none() {
            config.users = Samples::load().users;
        }
        let mut taken = HashSet::new();
        each("institutions", config.institutions, |institution: Institution| {
            institution.validate()?;
            let names = [
                ("id", Some(institution.id.clone())),
                ("fi_id", Some(institution.fi_id())),
                ("domain", institution.domain.as_deref().map(str::to_lowercase)),
            ];
            for (field, name) in names.into_iter().filter_map(|(field, name)| Some((field, name?))) {
                once(field, &name, !taken.insert((field, name.clone())))?;
            }
            self.directory.institutions.insert(institution.id.clone(), Arc::new(institution));
            Ok(())
        })?;
        each("users", config.users, |user: User| {
            let user = user.checked()?;
            once("id", &user.id, self.directory.users.contains_key(&user.id))?;
            self.directory.users.insert(Arc::new(user));
            Ok(())
        })?;
        each("clients", config.clients, |mut client: Client| {
            self.files.extend(read_key_file(&mut client, setup.folder()).map_err(Invalid::at("public_key"))?);
            let warnings = self.check_client(&client)?;
            self.warnings.extend(warnings);
            once("id", &client.id, self.directory.client(&client.provider, &client.id).is_some())?;
            self.directory.add_client(Arc::new(client));
            Ok(())
        })?;
        each("service_providers", config.service_providers, |file| {
            let provider = ServiceProvider::new(file, Some(setup.folder()), Clock::default().unix())?;
            once("name", &provider.file.name, self.service_providers.contains_key(&provider.file.name))?;
            self.warnings.extend(provider.review(self.rules.strict, Clock::default().unix())?);
            self.files.extend(provider.sources.iter().cloned());
            self.service_providers.insert(provider.file.name.clone(), Arc::new(provider));
            Ok(())
        })
    }
}

/// Where a client's `public_key` names a file, puts the file's text in its place, and returns the file's path.
fn read_key_file(client: &mut Client, folder: &Path) -> Result<Option<PathBuf>, String> {
    let is_path = |written: &&str| !written.contains("-----BEGIN") && !written.trim_start().starts_with('{');
    let Some(written) = client.public_key.as_ref().and_then(|key| key.as_str()).filter(is_path) else {
        return Ok(None);
    };
    let path = text::resolve_path(folder, written)?;
    let bytes = text::read_bytes(&path)?;
    client.public_key = Some(match certificates_in(&bytes) {
        Ok(chain) => pem("CERTIFICATE", &chain[0]).into(),
        Err(_) => text::decode(&bytes).map_err(|_| "a binary file must be a certificate. Save a key as PEM")?.into(),
    });
    Ok(Some(path))
}

fn each<T>(table: &str, entries: Vec<T>, mut add: impl FnMut(T) -> Result<(), Invalid>) -> Result<(), Invalid> {
    entries
        .into_iter()
        .enumerate()
        .try_for_each(|(index, entry)| add(entry).map_err(|invalid| invalid.within(index).within(table)))
}

fn once(field: &str, value: &str, is_taken: bool) -> Result<(), Invalid> {
    if is_taken {
        Err(Invalid::new(field, format!("an earlier entry has {} too. Each needs its own", text::quoted(value))))
    } else {
        Ok(())
    }
}
