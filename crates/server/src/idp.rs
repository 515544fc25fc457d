use std::sync::{Arc, OnceLock};

use mockidp_core::{
    Addresses, Call, Object, Request, SourceError, Stage, Trace,
    journal::{Filter, FlowRecord},
};
use mockidp_keys::{KeyError, KeyStore};
use mockidp_oidc::{Engine, Ledger, Mint};
use mockidp_saml::Replays;
use parking_lot::{Mutex, RwLock};

use crate::{Settings, Setup, World, control::Checks, demo::Demo, edits::Edits, record::Recorder, toolkit::Toolkit};

/// The whole mock, listening or not.
pub struct Idp {
    pub(crate) setup: Setup,
    /// As at the start: the ports, the state folder and TLS follow these, whatever is reloaded.
    pub(crate) started_with: Settings,
    /// The providers' and the console's, once they are bound.
    pub(crate) ports: OnceLock<(u16, u16)>,
    pub(crate) stage: Stage,
    pub(crate) ledger: Ledger,
    pub(crate) replays: Replays,
    pub(crate) world: RwLock<Arc<World>>,
    pub(crate) edits: Mutex<Edits>,
    pub(crate) reload_error: Mutex<Option<String>>,
    pub(crate) authority: OnceLock<mockidp_keys::Authority>,
    pub(crate) recorder: Recorder,
    pub(crate) toolkit: Toolkit,
    pub(crate) checks: Checks,
    pub(crate) demo: Demo,
}

/// Why the work could not be done, with the fix.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(pub String);

impl Idp {
    /// Reads the config and opens the keys. Nothing is written unless the config is good.
    pub fn open(setup: Setup) -> Result<Arc<Self>, Error> {
        let world = World::load(&setup)?;
        let keys = KeyStore::open(&world.settings.storage())?;
        let world = Arc::new(world.with_default_clients(keys.secret()));
        world.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        Ok(Arc::new(Self {
            setup,
            started_with: world.settings.clone(),
            ports: OnceLock::new(),
            stage: Stage::new(keys),
            ledger: Ledger::default(),
            replays: Replays::default(),
            edits: Mutex::new(Edits::over(world.clone())),
            world: RwLock::new(world),
            reload_error: Mutex::default(),
            authority: OnceLock::new(),
            recorder: Recorder::default(),
            toolkit: Toolkit::default(),
            checks: Checks::default(),
            demo: Demo::default(),
        }))
    }

    pub fn world(&self) -> Arc<World> {
        self.world.read().clone()
    }

    /// Newest first.
    pub fn flows(&self, filter: &Filter) -> Vec<FlowRecord> {
        self.stage.journal.list(filter)
    }

    /// Makes all that is issued older. Returns the total so far, in seconds.
    pub fn advance_clock(&self, seconds: u32) -> i64 {
        self.stage.clock.advance(seconds.into())
    }

    /// A token response, with no flow before it.
    pub fn mint(&self, mint: Mint, addresses: &Addresses) -> Result<Object, String> {
        let (world, request, mut trace) = (self.world(), Request::default(), Trace::default());
        let provider = world.provider(mint.provider.as_deref().unwrap_or(DEFAULT_PROVIDER))?;
        let call = &mut self.call(&world, addresses, &request, &mut trace);
        Engine { provider, ledger: &self.ledger, call }.mint(mint, &world.default_clients[&provider.name].id)
    }

    /// Returns to the state at the start, but for rotations that the state folder keeps.
    pub fn reset(&self) {
        self.undo_edits();
        self.stage.reset();
        self.ledger.clear();
        self.replays.clear();
        self.toolkit.clear();
    }

    pub(crate) fn call<'a>(
        &'a self,
        world: &'a World,
        addresses: &'a Addresses,
        request: &'a Request,
        trace: &'a mut Trace,
    ) -> Call<'a> {
        let (directory, catalog, rules) = (&world.directory, &*world.catalog, &world.rules);
        Call { stage: &self.stage, directory, catalog, rules, addresses, request, trace, page_result: None }
    }

    /// Makes the keys of these providers side by side. A failure shows again when a key is needed.
    pub(crate) fn make_keys<'n>(&self, names: impl IntoIterator<Item = &'n str>) {
        let (world, store) = (&self.world(), &self.stage.keys);
        std::thread::scope(|scope| {
            for name in names {
                let make = move || {
                    world.providers.get(name).map_or_else(|| mockidp_saml::keys(store), |provider| provider.keys(store))
                };
                let _ = std::thread::Builder::new().spawn_scoped(scope, make);
            }
        });
    }
}

pub(crate) const DEFAULT_PROVIDER: &str = "candescent";

impl From<SourceError> for Error {
    fn from(error: SourceError) -> Self {
        Self(error.0)
    }
}

impl From<KeyError> for Error {
    fn from(error: KeyError) -> Self {
        Self(error.to_string())
    }
}

impl From<String> for Error {
    fn from(cause: String) -> Self {
        Self(cause)
    }
}
