use std::{
    sync::{Arc, OnceLock},
    time::Duration,
};

use indexmap::IndexSet;
use mockidp_api::{Mint, Point};
use mockidp_client::saml::DemoServiceProvider;
use mockidp_core::{
    Addresses, Answer, Call, Object, Request, Stage, Trace,
    journal::{Filter, FlowRecord},
    text,
};
use mockidp_keys::{Authority, KeyStore};
use mockidp_oidc::{Engine, Ledger};
use mockidp_saml::{Replays, Rounds};
use parking_lot::Mutex;

use super::{
    Listeners, Proxy, World,
    check_runs::CheckRuns,
    edits::LiveWorld,
    leases::{Lease, Leases},
    record::Recorder,
    toolkit_memory::ToolkitMemory,
};
use crate::{
    config::{DEFAULT_PROVIDER, Setup},
    error::Error,
};

const LEASE_SWEEP_INTERVAL: Duration = Duration::from_millis(250);

/// Tokens that no sign-in led to. Minting leaves no step in the journal, so this tells what a step would.
pub struct Minted {
    /// A token response.
    pub response: Object,
    /// The points at which a fault changed something.
    pub faulted: Vec<Point>,
    /// Whether the scenario has any fault at all.
    pub has_faults: bool,
    /// These are in the log too.
    pub warnings: Vec<String>,
}

/// All of one mock's state. It works without sockets too, as for `mockidp token`.
pub struct Idp {
    pub(crate) setup: Setup,
    pub(crate) listeners: Listeners,
    pub(crate) live_world: LiveWorld,
    /// Why the last edit to the config or the scenario folder was not applied.
    pub(crate) reload_error: Mutex<Option<String>>,
    pub(crate) stage: Stage,
    pub(crate) ledger: Ledger,
    pub(crate) replays: Replays,
    logout_rounds: Rounds,
    pub(crate) recorder: Recorder,
    pub(crate) toolkit: ToolkitMemory,
    pub(crate) checks: CheckRuns,
    pub(crate) leases: Leases,
    /// The demo's service provider is made at its first use, since its key takes a moment.
    pub(crate) demo_service_provider: OnceLock<DemoServiceProvider>,
    /// The proxy is there once its port is bound, and only under `--proxy`.
    pub(crate) proxy: OnceLock<Proxy>,
    authority: OnceLock<Authority>,
}

impl Idp {
    /// Reads the config and opens the keys. Nothing is written unless the config is good.
    pub fn open(setup: Setup) -> Result<Arc<Self>, Error> {
        let world = World::load(&setup)?;
        let keys = KeyStore::open(&world.settings.storage())?;
        let world = world.with_default_clients(keys.secret());
        world.log_warnings();
        Ok(Arc::new(Self {
            setup,
            listeners: Listeners::new(world.settings.clone()),
            live_world: LiveWorld::new(world),
            reload_error: Mutex::default(),
            stage: Stage::new(keys),
            ledger: Ledger::default(),
            replays: Replays::default(),
            logout_rounds: Rounds::default(),
            recorder: Recorder::default(),
            toolkit: ToolkitMemory::default(),
            checks: CheckRuns::default(),
            leases: Leases::default(),
            demo_service_provider: OnceLock::new(),
            proxy: OnceLock::new(),
            authority: OnceLock::new(),
        }))
    }

    /// Returns the current version of the config.
    pub fn world(&self) -> Arc<World> {
        self.live_world.current()
    }

    /// Returns the base URLs to advertise when there is no request to go by.
    pub fn addresses(&self) -> Addresses {
        self.listeners.local_addresses(&self.world().settings)
    }

    /// Returns the URLs at which this machine reaches the providers and the console, whatever `--public-url` says.
    pub fn local_urls(&self) -> (String, String) {
        self.listeners.local_urls()
    }

    /// Returns the local CA's certificate, if that CA issues the server's TLS certificate.
    pub fn ca_pem(&self) -> Result<Option<&str>, Error> {
        let settings = &self.listeners.started_with;
        if !settings.uses_tls() || settings.tls_cert.is_some() {
            return Ok(None);
        }
        Ok(Some(self.authority()?.certificate_pem()))
    }

    /// Returns the journal's flows that match, newest first.
    pub fn flows(&self, filter: &Filter) -> Vec<FlowRecord> {
        self.stage.journal.list(filter)
    }

    /// Makes all that is issued older. Returns the total so far, in seconds.
    pub fn advance_clock(&self, seconds: u32) -> i64 {
        self.stage.clock.advance(seconds.into())
    }

    /// Issues a token response, with no sign-in before it.
    pub fn mint(&self, mint: Mint, addresses: &Addresses) -> Result<Minted, String> {
        let (world, request, mut trace) = (self.world(), Request::default(), Trace::default());
        let provider = world.provider(mint.provider.as_deref().unwrap_or(DEFAULT_PROVIDER))?;
        let addresses = self.listeners.addresses_as_known_by(&world.settings, addresses, mint.public_url.as_deref())?;
        let call = &mut self.call(&world, &addresses, &request, &mut trace);
        if let Some(id) = &mint.client_id
            && world.directory.clients_named(id).next().is_none()
        {
            let ids = world.directory.clients_of(&provider.name).map(|client| client.id.as_str());
            let nearest = text::nearest(id, ids, 3).join(", ");
            return Err(format!("{} has no client {}; nearest: {nearest}", provider.name, text::quoted(id)));
        }
        let mut warnings = Vec::new();
        if mint.institution.is_some() && !provider.profile.institutions {
            warnings.push(format!("{} has no institutions, so the one that was named is ignored", provider.name));
        }
        let response =
            Engine { provider, ledger: &self.ledger, call }.mint(mint, &world.default_clients[&provider.name].id)?;
        warnings.extend(trace.warnings.iter().map(|note| format!("{}. {}", note.cause, note.fix)));
        for warning in &warnings {
            tracing::warn!("{}", text::printable(warning));
        }
        let has_faults = trace.flow().plan().is_some_and(|plan| !plan.scenario.faults.is_empty());
        Ok(Minted { response, faulted: trace.faults.iter().map(|fault| fault.at).collect(), has_faults, warnings })
    }

    /// Returns to the state at the start, but for rotations that the state folder keeps.
    pub fn reset(&self) {
        self.leases.clear();
        self.live_world.undo_edits();
        self.stage.reset();
        self.ledger.clear();
        self.listeners.forget_hosts();
        self.replays.clear();
        self.logout_rounds.clear();
        self.toolkit.clear();
        self.checks.forget_ended();
        self.recorder.forget_warnings();
    }

    /// Ends the leases that match, takes back what they added, and returns how many there were.
    pub(crate) fn end_leases(&self, matches: impl Fn(&Lease) -> bool) -> usize {
        self.leases.end(matches, |lease, was_alone| {
            self.take_back(&lease.id);
            // A sign-in adds this key, so the key carries no lease. A check makes such a sign-in only when it is alone.
            if was_alone {
                self.ledger.withdraw_announced_key(&lease.provider);
            }
        })
    }

    /// Removes all that was added under a lease.
    pub(crate) fn take_back(&self, lease: &str) {
        self.stage.arming.disarm(self.stage.clock.now(), |armed| armed.lease.as_deref() == Some(lease));
        self.live_world.undo_edits_of(lease);
    }

    /// Ends each lease as it lapses, for as long as the server runs.
    pub(crate) async fn end_lapsed_leases(self: Arc<Self>) {
        loop {
            tokio::time::sleep(LEASE_SWEEP_INTERVAL).await;
            if self.end_leases(Lease::has_lapsed) > 0 {
                tracing::warn!("a check stopped renewing its lease, so what it had added was taken back");
            }
        }
    }

    /// Returns the trace for a request that has just come, with the windows that it may meet.
    pub(crate) fn begin_trace(&self, world: &World) -> Trace {
        self.stage.arming.settle_users(&world.directory.users, self.stage.clock.now());
        let mut trace = Trace::default();
        trace.windows = self.stage.arming.open_windows(self.stage.clock.now(), &world.targets);
        trace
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

    pub(crate) fn saml<'a, 'c>(&'a self, world: &'a World, call: &'a mut Call<'c>) -> mockidp_saml::Engine<'a, 'c> {
        mockidp_saml::Engine {
            settings: &world.saml,
            providers: &world.service_providers,
            replays: &self.replays,
            rounds: &self.logout_rounds,
            call,
        }
    }

    /// Finishes a provider's answer, and writes the exchange to the journal and the log.
    pub(crate) fn record(&self, trace: Trace, request: &Request, addresses: &Addresses, answer: Answer) -> Answer {
        self.recorder.record(&self.stage, trace, request, addresses, answer)
    }

    /// Returns the local CA, which is opened or made at its first use.
    pub(crate) fn authority(&self) -> Result<&Authority, Error> {
        if let Some(authority) = self.authority.get() {
            return Ok(authority);
        }
        let authority = self.stage.keys.authority(&self.tls_names())?;
        Ok(self.authority.get_or_init(|| authority))
    }

    /// Returns every name and address that the generated TLS certificate must cover, each once.
    pub(crate) fn tls_names(&self) -> Vec<String> {
        let (world, settings) = (self.world(), &self.listeners.started_with);
        let local = settings.local_host();
        let names = ["localhost", "127.0.0.1", "::1", &local]
            .into_iter()
            .chain(world.host_names())
            .chain(settings.public_url.iter().chain(&settings.browser_url).map(|url| Addresses::host(url)))
            .chain(settings.tls_name.iter().chain(&settings.console_host).map(String::as_str));
        let distinct: IndexSet<_> = names.map(|name| name.trim_matches(['[', ']']).to_ascii_lowercase()).collect();
        distinct.into_iter().collect()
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
