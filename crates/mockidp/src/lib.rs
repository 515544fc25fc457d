//! A mock OpenID Connect and SAML identity provider, for testing only.
//!
//! A test starts one on free ports, breaks it, and reads what its app did. The mock runs on threads of its own, so it
//! suits both plain and async tests, and it stops when it is dropped.
//!
//! ```
//! let mock = mockidp::MockIdp::start()?;
//! let bank = mock.provider("candescent")?;
//! mock.arm_with(mockidp::Arm::new("access-denied").user("ada"))?;
//!
//! // Your app's sign-in goes here. This stands in for its first request.
//! let query = format!("response_type=code&scope=openid&client_id={}&redirect_uri=app://back", bank.client_id);
//! let url = format!("{}?{query}", bank.authorization_endpoint);
//! # let client = reqwest::Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none()).build()?;
//! # let get = |url| Ok::<_, Box<dyn std::error::Error>>(tokio::runtime::Runtime::new()?.block_on(async { client.get(url).send().await })?);
//! get(url)?;
//!
//! // This fails, with the journal's story, if the app never came as far as the fault.
//! mock.verify()?;
//! let flow = &mock.flows()[0];
//! assert_eq!(flow.scenario.as_deref(), Some("access-denied"));
//! assert_eq!(flow.steps[0].endpoint, "authorize");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! All else is in the control API, under [`MockIdp::console_url`].

#![warn(missing_docs)]

mod arming;
mod changes;
mod journal;
mod verify;

use std::fmt;

pub use arming::{Arm, Armed};
pub use changes::Grants;
pub use journal::{Flow, Note, Step};
use mockidp_core::journal::Filter;
use mockidp_server::{ConfigSource, Idp, Server, ServerSettings, Setup};

/// A running mock. It writes no files, and reads no variables.
pub struct MockIdp {
    server: Server,
    url: String,
    console_url: String,
}

/// Sets a mock up before it starts.
#[derive(Debug, Default)]
#[must_use]
pub struct Builder {
    seed: Option<String>,
    config: ConfigSource,
}

/// What an app needs to sign in through one OpenID provider, as its default client.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Provider {
    /// The `iss` of its tokens.
    pub issuer: String,
    /// Where the browser is sent.
    pub authorization_endpoint: String,
    /// Where codes are redeemed.
    pub token_endpoint: String,
    /// Where its key set can be fetched, even if production hands that over as a file.
    pub jwks_url: String,
    /// The id of a client that takes any redirect URI.
    pub client_id: String,
    /// That client's secret.
    pub client_secret: String,
}

/// Why something could not be done, with the fix.
pub struct Error(String);

impl MockIdp {
    /// Starts a mock with the sample users and new keys, on free ports of the loopback interface.
    pub fn start() -> Result<Self, Error> {
        Self::builder().start()
    }

    /// For a mock with a seed or a config.
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// The providers' base URL.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// The base URL of the console, the downloads and the control API.
    pub fn console_url(&self) -> &str {
        &self.console_url
    }

    /// `candescent`, `oneid`, `credicorp`, `plaid`, `standard`, or a provider from the config.
    pub fn provider(&self, name: &str) -> Result<Provider, Error> {
        let mut providers = mockidp_server::info(&self.server.idp, &self.server.idp.addresses()).providers;
        let Some(info) = providers.swap_remove(name) else {
            return Err(Error(mockidp_core::text::unknown("provider", name, providers.keys().map(String::as_str))));
        };
        Ok(Provider {
            issuer: info.issuer,
            authorization_endpoint: info.authorization_endpoint,
            token_endpoint: info.token_endpoint,
            jwks_url: info.jwks_uri.unwrap_or(info.jwks_download),
            client_id: info.client_id,
            client_secret: info.client_secret,
        })
    }

    /// Gives this scenario to the next flow that it can apply to.
    pub fn arm(&self, scenario: &str) -> Result<(), Error> {
        self.arm_with(Arm::new(scenario)).map(drop)
    }

    /// Arms a scenario for certain flows, for several, or for a time.
    pub fn arm_with(&self, arm: Arm) -> Result<Armed, Error> {
        let order = arm.into_order().map_err(Error)?;
        mockidp_server::arm(&self.server.idp, order).map(Armed::of).map_err(Error)
    }

    /// What has been armed, oldest first, with how often each has acted.
    pub fn armed(&self) -> Vec<Armed> {
        mockidp_server::armed(&self.server.idp).into_iter().map(|armed| Armed::of(armed.info)).collect()
    }

    /// Takes an armed scenario away. A window ends at once, and [`MockIdp::verify`] no longer looks at it.
    pub fn disarm(&self, armed: &Armed) -> Result<(), Error> {
        mockidp_server::disarm(&self.server.idp, &armed.id).map_err(Error)
    }

    /// Fails if an armed scenario has never acted, so that a test cannot pass without having met its fault.
    ///
    /// The error tells from the journal what the app did instead.
    pub fn verify(&self) -> Result<(), Error> {
        let stories = verify::stories(&self.server.idp);
        if stories.is_empty() { Ok(()) } else { Err(Error(stories.join("\n"))) }
    }

    /// Returns to the state at the start: no codes, tokens, sessions, armed scenarios or journal, and the real time.
    pub fn reset(&self) {
        self.server.idp.reset();
    }

    /// Makes every code, token and session this many seconds older, and brings the end of each window as much nearer.
    pub fn advance_clock(&self, seconds: u32) {
        self.server.idp.advance_clock(seconds);
    }

    /// The journal, newest flow first.
    pub fn flows(&self) -> Vec<Flow> {
        self.server
            .idp
            .flows(&Filter { limit: Some(usize::MAX), ..Filter::default() })
            .into_iter()
            .map(Flow::of)
            .collect()
    }
}

impl Builder {
    /// Derives the keys and the default credentials from this text, as `--seed` does.
    pub fn seed(self, seed: impl Into<String>) -> Self {
        Self { seed: Some(seed.into()), ..self }
    }

    /// The text of a `mockidp.toml`. Its ports, bind address and source of keys are not used.
    pub fn config(self, toml: impl Into<String>) -> Self {
        Self { config: ConfigSource::Text(toml.into()), ..self }
    }

    /// Returns once both ports are listening.
    pub fn start(self) -> Result<MockIdp, Error> {
        let (bind, port) = (Some("localhost".into()), Some(0));
        let settings = ServerSettings {
            seed: self.seed,
            ephemeral: Some(true),
            bind,
            port,
            console_port: port,
            ..ServerSettings::default()
        };
        let server = Idp::open(Setup { config: self.config, settings })
            .and_then(Server::start)
            .map_err(|error| Error(error.0))?;
        let (url, console_url) = server.idp.local_urls();
        Ok(MockIdp { server, url, console_url })
    }
}

impl fmt::Debug for MockIdp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MockIdp")
            .field("url", &self.url)
            .field("console_url", &self.console_url)
            .finish_non_exhaustive()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// The message as it is, since `unwrap` and `?` in a test print this form.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}
