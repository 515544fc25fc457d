//! A provider's addresses, keys, default client and subjects, as they follow from its profile.

use std::sync::Arc;

use mockidp_core::{
    Addresses, Invalid,
    directory::{Client, GrantType, Institution, User},
    scenario::{Feature, Target},
};
use mockidp_keys::{Algorithm, Digest, KeyError, KeySet, KeyStore, Secret, SigningKey, Spare};

use crate::profile::{AuthMethod, JwtAlgorithm, Paths, Profile, SubjectType, TokenFormat};

/// The download that a forged token's `jku` names.
pub const FORGER_JWKS: &str = "forger-jwks.json";
/// The download that a forged token's `x5u` names.
pub const FORGER_CERTIFICATE: &str = "forger-certificate.pem";

/// The well-known path of RFC 8414.
pub const OAUTH_METADATA: &str = "/.well-known/oauth-authorization-server";
/// Where the sign-in pages' form posts, after [`Provider::sign_in_base`].
pub const SIGN_IN: &str = "/sign-in";

/// The path of the frame of OpenID Connect Session Management, after the base path.
pub const SESSION_FRAME: &str = "/check-session";

/// What the protocol says of an access token, which no user's or client's own claims replace.
pub(crate) const PROTOCOL_CLAIMS: [&str; 9] =
    ["iss", "sub", "iat", "exp", "jti", "client_id", "scope", "active", "token_type"];

/// A named profile, and what follows from it.
#[derive(Debug)]
pub struct Provider {
    pub name: String,
    pub profile: Profile,
    pub target: Target,
    /// Empty, or a path with no trailing slash.
    pub base_path: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Endpoint {
    Authorize,
    Token,
    Userinfo,
    Jwks,
    Discovery,
    EndSession,
    Introspection,
    Revocation,
    Resource,
    Aspect,
    DeviceAuthorization,
    DeviceVerification,
}

impl Endpoint {
    pub const ALL: [Self; 12] = [
        Self::Authorize,
        Self::Token,
        Self::Userinfo,
        Self::Jwks,
        Self::Discovery,
        Self::EndSession,
        Self::Introspection,
        Self::Revocation,
        Self::Resource,
        Self::Aspect,
        Self::DeviceAuthorization,
        Self::DeviceVerification,
    ];

    pub fn name(self) -> &'static str {
        self.in_journal().name()
    }

    pub fn is_for_devices(self) -> bool {
        matches!(self, Self::DeviceAuthorization | Self::DeviceVerification)
    }

    pub fn in_journal(self) -> mockidp_api::Endpoint {
        match self {
            Self::Authorize => mockidp_api::Endpoint::Authorize,
            Self::Token => mockidp_api::Endpoint::Token,
            Self::Userinfo => mockidp_api::Endpoint::Userinfo,
            Self::Jwks => mockidp_api::Endpoint::Jwks,
            Self::Discovery => mockidp_api::Endpoint::Discovery,
            Self::EndSession => mockidp_api::Endpoint::EndSession,
            Self::Introspection => mockidp_api::Endpoint::Introspection,
            Self::Revocation => mockidp_api::Endpoint::Revocation,
            Self::Resource => mockidp_api::Endpoint::Resource,
            Self::Aspect => mockidp_api::Endpoint::Aspect,
            Self::DeviceAuthorization => mockidp_api::Endpoint::DeviceAuthorization,
            Self::DeviceVerification => mockidp_api::Endpoint::DeviceVerification,
        }
    }

    pub fn paths(self, paths: &Paths) -> &[String] {
        match self {
            Self::Authorize => &paths.authorize,
            Self::Token => &paths.token,
            Self::Userinfo => &paths.userinfo,
            Self::Jwks => &paths.jwks,
            Self::Discovery => &paths.discovery,
            Self::EndSession => &paths.end_session,
            Self::Introspection => &paths.introspection,
            Self::Revocation => &paths.revocation,
            Self::Resource => &paths.resource,
            Self::Aspect => &paths.aspect,
            Self::DeviceAuthorization => &paths.device_authorization,
            Self::DeviceVerification => &paths.device_verification,
        }
        .all()
    }
}

impl Provider {
    pub(crate) fn new(name: String, lineage: Vec<String>, profile: Profile) -> Self {
        let base_path =
            profile.base_path.as_ref().map_or_else(|| format!("/{name}"), |path| path.trim_end_matches('/').to_owned());
        let mut provider =
            Self { target: Target { name: name.clone(), lineage, features: Vec::new() }, name, profile, base_path };
        let profile = &provider.profile;
        let features = [
            (Feature::Oidc, true),
            (Feature::Aud, profile.audience),
            (Feature::Discovery, provider.offers(Endpoint::Discovery)),
            (Feature::Jwks, provider.offers(Endpoint::Jwks)),
            (Feature::KeyFile, !provider.offers(Endpoint::Jwks)),
            (Feature::Userinfo, provider.offers(Endpoint::Userinfo)),
            (Feature::Introspection, provider.offers(Endpoint::Introspection)),
            (Feature::Revocation, provider.offers(Endpoint::Revocation)),
            (Feature::EndSession, provider.offers(Endpoint::EndSession)),
            (Feature::SingleLogout, profile.single_logout),
            (Feature::Resource, provider.offers(Endpoint::Resource)),
            (Feature::Refresh, profile.grants.contains(&GrantType::RefreshToken)),
            (Feature::JwtAccessToken, matches!(profile.formats.access_token, TokenFormat::Jwt)),
            (Feature::SignatureOptional, !profile.signature_check_required),
        ];
        provider.target.features = features.into_iter().filter(|(_, has)| *has).map(|(feature, _)| feature).collect();
        provider
    }

    pub fn offers(&self, endpoint: Endpoint) -> bool {
        let needs_discovery = matches!(endpoint, Endpoint::Discovery | Endpoint::Jwks | Endpoint::Userinfo);
        !endpoint.paths(&self.profile.paths).is_empty()
            && (self.profile.discovery || !needs_discovery)
            && (!endpoint.is_for_devices() || self.profile.grants.contains(&GrantType::DeviceCode))
    }

    /// Returns the URL to advertise for an endpoint, if it is offered.
    pub fn url(&self, endpoint: Endpoint, addresses: &Addresses) -> Option<String> {
        let path = endpoint.paths(&self.profile.paths).first().filter(|_| self.offers(endpoint))?;
        let for_browser = matches!(
            endpoint,
            Endpoint::Authorize | Endpoint::EndSession | Endpoint::Aspect | Endpoint::DeviceVerification
        );
        Some(self.base_url(if for_browser { &addresses.browser } else { &addresses.public }, addresses) + path)
    }

    /// Returns an institution's authorize URL, in the form that needs no DNS.
    pub fn authorize_url_of(&self, institution: &Institution, addresses: &Addresses) -> String {
        let path = self.profile.paths.authorize.all().first().map_or("", String::as_str);
        format!("{}/fi/{}{}{path}", addresses.browser, institution.id, self.base_path)
    }

    pub(crate) fn session_frame_url(&self, addresses: &Addresses) -> Option<String> {
        self.profile.has_session_frame().then(|| self.base_url(&addresses.browser, addresses) + SESSION_FRAME)
    }

    pub fn issuer(&self, addresses: &Addresses) -> String {
        if self.profile.issuer.is_empty() {
            self.base_url(&addresses.public, addresses)
        } else {
            self.profile.issuer.clone()
        }
    }

    /// Whether a base URL has one of the host names at which this provider needs no base path.
    pub fn is_hosted_at(&self, base_url: &str) -> bool {
        self.profile.hosts.iter().any(|own| own.eq_ignore_ascii_case(Addresses::host(base_url)))
    }

    /// Returns the path under which its sign-in pages post: the base path, unless an endpoint of its own is in the way.
    pub fn sign_in_base(&self) -> &str {
        let mut paths = Endpoint::ALL.into_iter().flat_map(|endpoint| endpoint.paths(&self.profile.paths));
        if paths.any(|path| path.trim_end_matches('/') == SIGN_IN) { "" } else { &self.base_path }
    }

    pub fn algorithm(&self) -> Algorithm {
        match self.profile.algorithm {
            JwtAlgorithm::Rs256 => Algorithm::Rs256,
            JwtAlgorithm::Ps256 => Algorithm::Ps256,
            JwtAlgorithm::Es256 => Algorithm::Es256,
        }
    }

    pub fn keys(&self, store: &KeyStore) -> Result<Arc<KeySet>, KeyError> {
        store.keys(&self.name, self.algorithm().family())
    }

    /// Returns the key with which scenarios forge this provider's tokens.
    pub fn forger_key(&self, store: &KeyStore) -> Result<Arc<SigningKey>, KeyError> {
        store.spare(Spare::Stranger, self.algorithm().family())
    }

    /// Makes a client that takes any redirect URI. The same secret and label always give the same credentials.
    pub fn generated_client(&self, secret: &Secret, label: &str) -> Client {
        let (formats, bytes) =
            (&self.profile.formats, |part| secret.derive::<64>(&format!("client/{}/{label}/{part}", self.name)));
        Client {
            provider: self.name.clone(),
            id: formats.client_id.spell(&bytes("id")),
            secret: Some(formats.client_secret.spell(&bytes("secret"))),
            name: Some("Your app".into()),
            any_redirect_uri: true,
            secret_optional: self.profile.default_secret_optional,
            ..Client::default()
        }
    }

    /// Refuses a client that could never authenticate here.
    pub fn check_client(&self, client: &Client) -> Result<(), Invalid> {
        if client.public_key.is_some() && !self.profile.auth_methods.contains(&AuthMethod::PrivateKeyJwt) {
            let cause = format!("{} does not have private_key_jwt among its auth_methods", self.name);
            return Err(Invalid::new("public_key", cause));
        }
        if client.is_public() && !self.profile.auth_methods.contains(&AuthMethod::None) {
            return Err(Invalid::new(
                "secret",
                format!("{} has no public clients, so this one needs a secret", self.name),
            ));
        }
        Ok(())
    }

    /// Finds what a client's record asks for and will not get, here or in production.
    pub fn client_warnings(&self, client: &Client) -> Vec<Invalid> {
        let mut warnings = Vec::new();
        if !client.claims.is_empty() && !self.profile.user_claims {
            let cause = format!(
                "they are left out, since {0}'s tokens have no claims of your own. To add them, set user_claims = true under [providers.{0}]",
                self.name
            );
            warnings.push(Invalid::new("claims", cause));
        }
        for name in client.claims.keys().filter(|name| PROTOCOL_CLAIMS.contains(&name.as_str())) {
            let cause = "it is left out, since the provider sets it. A scenario at `access_token` can change it";
            warnings.push(Invalid::new(name, cause).within("claims"));
        }
        if client.is_public() && !self.profile.public_clients {
            warnings.push(Invalid::new("secret", format!("in production, {} gives every partner one", self.name)));
        }
        warnings
    }

    /// Finds settings and credentials that the mock takes, and that production would never give a client.
    pub fn check_like_production(&self, client: &Client) -> Result<(), Invalid> {
        if let Some((field, _)) = client.logout_uris().next().filter(|_| !self.profile.single_logout) {
            let cause = format!(
                "it is never called, since {0} tells no app of a logout. To change that, set single_logout = true under [providers.{0}]",
                self.name
            );
            return Err(Invalid::new(field, cause));
        }
        if self.profile.client_id_is_uuid && !is_uuid(&client.id) {
            return Err(Invalid::new("id", format!("in production, {}'s client ids are UUIDs", self.name)));
        }
        let Some([least, most]) = self.profile.credential_length else { return Ok(()) };
        let fields =
            [("id", Some(&client.id)), ("secret", client.secret.as_ref()), ("old_secret", client.old_secret.as_ref())];
        match fields
            .into_iter()
            .find(|(_, value)| value.is_some_and(|value| !(least..=most).contains(&value.chars().count())))
        {
            Some((field, _)) => {
                Err(Invalid::new(field, format!("in production, {} demands {least} to {most} characters", self.name)))
            }
            None => Ok(()),
        }
    }

    /// Returns a user's `sub`, which depends on no key and so is the same on every machine. Apps store it, so this
    /// derivation must never change.
    pub(crate) fn subject(&self, user: &User, institution: Option<&Institution>, client_id: &str) -> String {
        if let Some(own) = user.claims.get("sub") {
            return mockidp_core::plain(own);
        }
        let client = if self.profile.subject_type == SubjectType::Pairwise { client_id } else { "" };
        let identity =
            [self.name.as_str(), institution.map_or("", |institution| &institution.id), &user.id, client].join("\0");
        self.profile.formats.subject.spell(&Digest::Sha512.of(identity.as_bytes()))
    }

    fn base_url(&self, root: &str, addresses: &Addresses) -> String {
        if self.is_hosted_at(&addresses.requested) {
            addresses.requested.clone()
        } else {
            format!("{root}{}", self.base_path)
        }
    }
}

pub(crate) fn is_uuid(text: &str) -> bool {
    text.split('-').map(str::len).eq([8, 4, 4, 4, 12]) && text.chars().all(|c| c == '-' || c.is_ascii_hexdigit())
}
