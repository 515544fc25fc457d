//! Remembers the codes and tokens that were issued, and the grants that they stand for.

use std::{
    collections::HashMap,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, AtomicI64},
    },
};

use mockidp_core::{
    Flow, Moment, Object, Seconds, Store,
    directory::{Institution, User},
    known, limits, object,
    weight::{self, Weigh, Weight},
};
use parking_lot::Mutex;
use serde_json::{Value, json};

use crate::{device_request::DeviceRequest, profile::PkceMethod};

/// Everything that the providers have issued. One ledger serves all, so that a refusal can name the real issuer.
pub struct Ledger {
    codes: Store<Arc<Issued>>,
    access_tokens: Store<Arc<Issued>>,
    refresh_tokens: Store<Arc<Issued>>,
    pub(crate) device_codes: Store<Arc<DeviceRequest>>,
    /// The requests that wait for their user, by the provider's name and the code that the user enters.
    pub(crate) user_codes: Store<Arc<DeviceRequest>>,
    /// The client assertions that have been used. The lock makes looking for one and adding it a single step.
    pub(crate) used_assertions: Mutex<Store<()>>,
    /// By provider: the id of a key that a scenario added to the JWKS, and until when.
    pub(crate) announced_keys: Mutex<HashMap<String, (String, Moment)>>,
    /// By provider: the issuer that apps last found by discovery.
    pub(crate) discovered_issuers: Mutex<HashMap<String, String>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Code,
    AccessToken,
    RefreshToken,
}

/// What was authorized. A code and all the tokens that descend from it share one.
pub(crate) struct Grant {
    pub flow: Arc<Flow>,
    pub client_id: String,
    /// The user who signed in. A `client_credentials` grant has none.
    pub user: Option<Arc<User>>,
    pub institution: Option<Arc<Institution>>,
    pub subject: String,
    pub scope: String,
    /// The APIs that its access tokens are for, unless their own request names others: the first that were named.
    pub audiences: OnceLock<Vec<String>>,
    /// How the user is said to have authenticated (OpenID Connect Core, section 2).
    pub acr: Option<String>,
    /// The subjects of those who act for the user, the latest first (RFC 8693, section 4.1).
    pub actors: Vec<String>,
    pub auth_time: i64,
    pub nonce: Option<String>,
    /// Empty if no redirect took place.
    pub redirect_uri: String,
    pub challenge: Option<Challenge>,
    /// The `iss` that the authorize response named.
    pub issuer_in_response: Option<String>,
    /// The issuer of its first token. It stays, under whatever address the provider is asked later.
    pub issuer: OnceLock<String>,
    /// Whether its client has tried its code with the wrong redirect URI or verifier.
    pub is_code_forfeit: AtomicBool,
    /// Why the whole family was revoked.
    pub revoked: OnceLock<&'static str>,
}

/// The PKCE challenge of an authorize request, which the token request must answer.
pub(crate) struct Challenge {
    pub method: PkceMethod,
    pub text: String,
}

/// One code or token.
pub(crate) struct Issued {
    pub grant: Arc<Grant>,
    pub at: Moment,
    /// The token's own scope, if a refresh narrowed the grant's.
    pub scope: Option<String>,
    /// The APIs that the access token's own request named.
    pub audiences: Vec<String>,
    /// When the code or token was redeemed, rotated or revoked. Of two requests that race to spend it, only one can.
    pub spent: OnceLock<Moment>,
    /// How many seconds older a scenario or a control call has made this access token.
    pub aged_by: AtomicI64,
}

impl Default for Ledger {
    fn default() -> Self {
        Self {
            codes: Store::new("codes", limits::LIVE_ENTRIES, limits::STORE_BYTES),
            access_tokens: Store::new("access tokens", limits::LIVE_ENTRIES, limits::STORE_BYTES),
            refresh_tokens: Store::new("refresh tokens", limits::LIVE_ENTRIES, limits::STORE_BYTES),
            device_codes: Store::new("device codes", limits::LIVE_ENTRIES, limits::SMALL_STORE_BYTES),
            user_codes: Store::new("user codes", limits::LIVE_ENTRIES, limits::SMALL_STORE_BYTES),
            used_assertions: Mutex::new(Store::new("client assertions", limits::LIVE_ENTRIES, limits::STORE_BYTES)),
            announced_keys: Mutex::default(),
            discovered_issuers: Mutex::default(),
        }
    }
}

impl Ledger {
    pub fn clear(&self) {
        [&self.codes, &self.access_tokens, &self.refresh_tokens].into_iter().for_each(Store::clear);
        [&self.device_codes, &self.user_codes].into_iter().for_each(Store::clear);
        self.used_assertions.lock().clear();
        self.announced_keys.lock().clear();
        self.discovered_issuers.lock().clear();
    }

    /// Takes the key that a scenario added out of a provider's JWKS.
    pub fn withdraw_announced_key(&self, provider: &str) {
        self.announced_keys.lock().remove(provider);
    }

    pub(crate) fn store(&self, kind: Kind) -> &Store<Arc<Issued>> {
        match kind {
            Kind::Code => &self.codes,
            Kind::AccessToken => &self.access_tokens,
            Kind::RefreshToken => &self.refresh_tokens,
        }
    }

    pub(crate) fn record(&self, kind: Kind, text: &str, issued: Issued, lifetime: Seconds) {
        let now = issued.at;
        self.store(kind).insert(text, Arc::new(issued), now.plus(lifetime.into()), now);
    }
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Code => "code",
            Self::AccessToken => "access token",
            Self::RefreshToken => "refresh token",
        }
    }
}

impl Grant {
    /// Returns the id of the user in the directory. The record in `user` may have another, if a scenario changed it.
    pub fn user_id(&self) -> Option<String> {
        self.flow.parties.lock().user.clone()
    }

    /// Makes these the audiences of the grant's later tokens, unless there are none or it has some already.
    pub fn remember_audiences(&self, audiences: &[String]) {
        if !audiences.is_empty() {
            self.audiences.get_or_init(|| audiences.to_vec());
        }
    }

    /// Returns the `aud`, `acr` and `act` of an access token whose own request named these audiences.
    pub fn access_claims(&self, named: &[String]) -> Object {
        let audiences = if named.is_empty() { self.audiences.get().map_or(named, Vec::as_slice) } else { named };
        let audience = match audiences {
            [] => Value::Null,
            [only] => json!(only),
            several => json!(several),
        };
        let nest = |earlier: Option<Object>, actor: &String| Some(known(object! { "sub": actor, "act": earlier }));
        // A user's own `acr` wins here as it does in the ID token, so that a test can give less than was asked for.
        let own_acr = self.acr.as_ref().and(self.user.as_ref()).and_then(|user| user.claims.get("acr"));
        let acr = own_acr.cloned().unwrap_or_else(|| json!(self.acr));
        known(object! { "aud": audience, "acr": acr, "act": self.actors.iter().rev().fold(None, nest) })
    }

    /// Makes a grant to a client alone, with no user.
    pub fn new(flow: &Arc<Flow>, client_id: &str, scope: String) -> Self {
        Self {
            flow: flow.clone(),
            client_id: client_id.to_owned(),
            user: None,
            institution: None,
            subject: client_id.to_owned(),
            scope,
            audiences: OnceLock::new(),
            acr: None,
            actors: Vec::new(),
            auth_time: 0,
            nonce: None,
            redirect_uri: String::new(),
            challenge: None,
            issuer_in_response: None,
            issuer: OnceLock::new(),
            is_code_forfeit: AtomicBool::new(false),
            revoked: OnceLock::new(),
        }
    }
}

impl Issued {
    /// Makes a code or token with its grant's own scope and audiences.
    pub fn new(grant: &Arc<Grant>, now: Moment) -> Self {
        Self {
            grant: grant.clone(),
            at: now,
            scope: None,
            audiences: Vec::new(),
            spent: OnceLock::new(),
            aged_by: AtomicI64::new(0),
        }
    }

    pub fn scope(&self) -> &str {
        self.scope.as_deref().unwrap_or(&self.grant.scope)
    }
}

impl Weigh for Issued {
    /// Counts the whole grant, since any one of its code and tokens can be the last to hold it.
    fn weight(&self) -> Weight {
        let grant = &*self.grant;
        let texts = [&grant.client_id, &grant.subject, &grant.scope, &grant.redirect_uri]
            .into_iter()
            .chain(grant.audiences.get().into_iter().flatten())
            .chain(&grant.acr)
            .chain(&grant.actors)
            .chain(&self.audiences)
            .chain(grant.issuer.get())
            .chain(&grant.issuer_in_response)
            .chain(&grant.nonce)
            .chain(grant.challenge.as_ref().map(|challenge| &challenge.text))
            .chain(&self.scope);
        let user = grant.user.as_ref().map_or(0, |user| user.bytes);
        grant.flow.weight().plus(size_of::<Grant>() + weight::of_texts(texts) + user)
    }
}
