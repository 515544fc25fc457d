//! Finds the OpenID provider and endpoint that a path belongs to.

use std::{collections::HashMap, sync::Arc};

use mockidp_core::{Invalid, journal::Note, text};
use mockidp_oidc::{Endpoint, OAUTH_METADATA, Provider, SESSION_FRAME, SIGN_IN};

use crate::config::DEFAULT_PROVIDER;

pub const HEALTH: &str = "/api/health";
/// The paths of Candescent's toolkits, each with the methods that it takes.
pub const TOOLKIT_ROUTES: [(&str, &str); 7] = [
    ("/api/client", "GET, POST"),
    ("/api/auth/auth-setting", "GET, POST"),
    ("/api/saml/login", "POST"),
    ("/api/saml/saml-setting", "GET"),
    ("/api/public-key", "GET"),
    ("/api/publish-config", "GET"),
    ("/api/e2e-test", "POST"),
];

pub fn is_toolkit_route(path: &str) -> bool {
    TOOLKIT_ROUTES.iter().any(|(own, _)| *own == path)
}

pub struct Routes {
    by_path: HashMap<String, (Arc<Provider>, Endpoint)>,
    providers: Vec<Arc<Provider>>,
}

pub struct Found<'a> {
    pub provider: &'a Provider,
    pub endpoint: Endpoint,
    /// The segment after a resource's path.
    pub item: Option<&'a str>,
}

/// How strongly an endpoint holds a path. The strongest gets the path, and two firm claims to one are an error.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Claim {
    Firm,
    /// A path that came with a later release, and which a user's own provider may have as well.
    GivesWay,
    OnlyToRefuse,
}

impl Claim {
    fn of(provider: &Provider, endpoint: Endpoint, path: &str) -> Self {
        let is_newer =
            provider.name == DEFAULT_PROVIDER && ["/oauth2/v1/token", "/v1/institution-users"].contains(&path);
        if !provider.offers(endpoint) {
            Self::OnlyToRefuse
        } else if is_newer || endpoint == Endpoint::Aspect || endpoint.is_for_devices() {
            Self::GivesWay
        } else {
            Self::Firm
        }
    }
}

impl Routes {
    pub fn new(providers: &[Arc<Provider>]) -> Result<Self, Invalid> {
        check_hosts(providers)?;
        let mut by_path = HashMap::<String, (Arc<Provider>, Endpoint)>::new();
        for claim in [Claim::Firm, Claim::GivesWay, Claim::OnlyToRefuse] {
            for (provider, endpoint) in
                providers.iter().flat_map(|provider| Endpoint::ALL.map(|endpoint| (provider, endpoint)))
            {
                for path in endpoint
                    .paths(&provider.profile.paths)
                    .iter()
                    .filter(|path| Claim::of(provider, endpoint, path) == claim)
                {
                    let path = format!("{}{}", provider.base_path, path.trim_end_matches('/'));
                    let is_reserved = [SIGN_IN, HEALTH].contains(&path.as_str())
                        || is_toolkit_route(&path)
                        || path.starts_with("/fi/")
                        || mockidp_saml::Route::of(&path).is_some();
                    let owner =
                        by_path.get(&path).map(|(other, endpoint)| format!("{}'s {}", other.name, endpoint.name()));
                    if let Some(owner) =
                        owner.or(is_reserved.then(|| "mockidp itself".into())).filter(|_| claim == Claim::Firm)
                    {
                        let cause = format!("{path} is taken by {owner}. Choose another path or base_path");
                        return Err(Invalid::new(endpoint.name(), cause).within("paths").within(&provider.name));
                    }
                    by_path.entry(path).or_insert_with(|| (provider.clone(), endpoint));
                }
            }
        }
        for provider in providers.iter().filter(|each| each.profile.oauth_metadata && each.offers(Endpoint::Discovery))
        {
            // RFC 8414 has the first form. Many clients also try the second, which OpenID Connect's resembles.
            for path in [[OAUTH_METADATA, &provider.base_path], [&provider.base_path, OAUTH_METADATA]] {
                by_path.entry(path.concat()).or_insert_with(|| (provider.clone(), Endpoint::Discovery));
            }
        }
        Ok(Self { by_path, providers: providers.to_vec() })
    }

    pub fn find<'a>(&'a self, path: &'a str, base_url: &str) -> Option<Found<'a>> {
        self.find_declared(path, base_url).or_else(|| self.missing_in_production(path))
    }

    /// Finds a path that a profile lists.
    pub fn find_declared<'a>(&'a self, path: &'a str, base_url: &str) -> Option<Found<'a>> {
        let hosted = self.providers.iter().find(|provider| provider.is_hosted_at(base_url));
        hosted.and_then(|provider| self.under(&provider.base_path, path)).or_else(|| self.under("", path))
    }

    /// Whether this is a provider's session frame. A path that a profile lists wins over that.
    pub fn is_session_frame(&self, path: &str, base_url: &str) -> bool {
        let Some(base) = path.strip_suffix(SESSION_FRAME) else { return false };
        let is_at =
            |provider: &Provider| provider.base_path == base || (base.is_empty() && provider.is_hosted_at(base_url));
        self.providers.iter().any(|provider| provider.profile.has_session_frame() && is_at(provider))
            && self.find_declared(path, base_url).is_none()
    }

    /// Whether the sign-in pages' form posts to this path.
    pub fn is_sign_in(&self, path: &str) -> bool {
        let Some(base) = path.strip_suffix(SIGN_IN) else { return false };
        base.is_empty() || self.providers.iter().any(|provider| provider.sign_in_base() == base)
    }

    /// Words the refusal of an unknown path, with the known paths that are most like it.
    pub fn explain_unknown(&self, path: &str, base_url: &str) -> Note {
        let offered = self.by_path.iter().filter(|(_, (provider, endpoint))| provider.offers(*endpoint));
        let mut paths: Vec<_> = offered
            .map(|(path, _)| path.as_str())
            .chain(["/saml/launch", "/saml/sso", "/saml/slo", "/saml/sign-out"])
            .collect();
        paths.sort_unstable();
        let nearest = text::nearest(path, paths.iter().copied(), 1).concat();
        let fix = format!("The nearest URL is {base_url}{nearest}, and the console lists them all.");
        Note::new("unknown_path", text::unknown("path", path, paths), fix)
    }

    fn under<'a>(&'a self, base_path: &str, path: &'a str) -> Option<Found<'a>> {
        let get = |path: &str| {
            if base_path.is_empty() { self.by_path.get(path) } else { self.by_path.get(&format!("{base_path}{path}")) }
        };
        if let Some((provider, endpoint)) = get(path) {
            return Some(Found { provider, endpoint: *endpoint, item: None });
        }
        let (parent, item) = path.rsplit_once('/')?;
        let (provider, endpoint) = get(parent).filter(|(_, endpoint)| *endpoint == Endpoint::Resource)?;
        Some(Found { provider, endpoint: *endpoint, item: Some(item) })
    }

    /// Matches the paths that libraries guess for an endpoint that the provider lacks, so that the refusal can explain.
    fn missing_in_production(&self, path: &str) -> Option<Found<'_>> {
        let last = path.rsplit('/').next()?.to_ascii_lowercase();
        let guesses = [
            ("jwk", Endpoint::Jwks),
            ("certs", Endpoint::Jwks),
            ("keys", Endpoint::Jwks),
            ("userinfo", Endpoint::Userinfo),
            ("openid-configuration", Endpoint::Discovery),
            ("oauth-authorization-server", Endpoint::Discovery),
        ];
        let (_, endpoint) = guesses.into_iter().find(|(word, _)| last.starts_with(word))?;
        let provider = self
            .providers
            .iter()
            .filter(|provider| path.starts_with(&provider.base_path))
            .max_by_key(|provider| provider.base_path.len())?;
        (!provider.offers(endpoint) && is_meant_for(provider, path)).then_some(Found { provider, endpoint, item: None })
    }
}

/// Whether a path that starts with a provider's base path is meant for it. A provider at the root would otherwise get
/// every path that misspells another's name.
fn is_meant_for(provider: &Provider, path: &str) -> bool {
    let folder = |path: &str| Some(path.strip_prefix('/')?.split_once('/')?.0.to_ascii_lowercase());
    let Some(first) = folder(path).filter(|_| provider.base_path.is_empty()) else { return true };
    let mut own_paths = Endpoint::ALL.into_iter().flat_map(|endpoint| endpoint.paths(&provider.profile.paths));
    let starts_like_name = first.get(..4).is_some_and(|start| provider.name.starts_with(start));
    starts_like_name || first.starts_with("oauth") || own_paths.any(|own| folder(own).as_ref() == Some(&first))
}

fn check_hosts(providers: &[Arc<Provider>]) -> Result<(), Invalid> {
    let mut owners = HashMap::new();
    for provider in providers {
        for host in &provider.profile.hosts {
            if let Some(owner) = owners.insert(host.to_ascii_lowercase(), &provider.name) {
                return Err(Invalid::new("hosts", format!("{host} is taken by {owner}")).within(&provider.name));
            }
        }
    }
    Ok(())
}
