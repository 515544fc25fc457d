//! A provider as data.

mod format;

pub use format::{Format, TokenFormat};
use indexmap::IndexMap;
pub use mockidp_api::{JwtAlgorithm, PkceRule};
use mockidp_core::{Object, ResponseMode, Seconds, directory::GrantType, json_object, sign_in::Page};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The values of `prompt` in OpenID Connect Core, section 3.1.2.1.
pub(crate) const PROMPTS: [&str; 4] = ["none", "login", "consent", "select_account"];

/// How one OpenID provider behaves.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Profile {
    /// For a new provider: the one whose settings it starts from.
    pub extends: Option<String>,
    /// Shown on pages.
    pub title: String,
    /// What its paths start with. The default is `/NAME`.
    pub base_path: Option<String>,
    /// Host names at which it is served with no base path, as in production.
    pub hosts: Vec<String>,
    /// Kept exactly as written. Empty means the base URL.
    pub issuer: String,
    /// Each institution has its own authorize URL and sessions.
    pub institutions: bool,
    /// Serves discovery, a JWKS and userinfo.
    pub discovery: bool,
    /// Also serves the discovery document at `/.well-known/oauth-authorization-server` (RFC 8414).
    pub oauth_metadata: bool,
    /// Serves the frame by which a page watches the session. Left out, it does where refresh tokens are JWTs, since
    /// keycloak-js needs both.
    pub session_frame: Option<bool>,
    /// Tells clients when a session ends, by back-channel and front-channel logout. ID tokens then have `sid`.
    pub single_logout: bool,
    /// Production lets pages call the token endpoint and the vendor's own API.
    pub cors: bool,
    pub algorithm: JwtAlgorithm,
    /// A fixed key id. The default is the key's thumbprint.
    pub kid: Option<String>,
    /// ID tokens have `aud`.
    pub audience: bool,
    /// The `typ` in the header of a JWT access token.
    pub access_token_type: String,
    /// Its rules demand that apps verify the ID token's signature.
    pub signature_check_required: bool,
    pub subject_type: SubjectType,
    pub grants: Vec<GrantType>,
    pub auth_methods: Vec<AuthMethod>,
    /// The default client may leave out its secret, and so act as a public client.
    pub default_secret_optional: bool,
    /// Production lets a partner's client go without a secret.
    pub public_clients: bool,
    /// Production's client ids are UUIDs.
    pub client_id_is_uuid: bool,
    /// The least and the most characters in production's client ids and secrets.
    pub credential_length: Option<[usize; 2]>,
    pub response_modes: Vec<ResponseMode>,
    /// Production takes only `https` redirect URIs.
    pub https_redirects: bool,
    /// A redirect URI at `http://127.0.0.1` or `http://[::1]` matches on any port, for native apps (RFC 8252).
    pub any_loopback_port: bool,
    pub pkce: PkceRule,
    pub pkce_methods: Vec<PkceMethod>,
    pub state: StateRule,
    /// The values of `prompt` that it acts on.
    pub prompts: Vec<String>,
    /// Tokens have the first of a request's `acr_values` as their `acr`.
    pub acr: bool,
    /// Authorize responses have `iss` (RFC 9207).
    pub iss_in_response: bool,
    /// Each scope and the claims that it releases. A name that ends in `*` matches by prefix.
    pub scopes: IndexMap<String, Vec<String>>,
    pub required_scopes: Vec<String>,
    pub unknown_scopes: UnknownScopes,
    /// Values of claims for users who have none of their own.
    #[serde(deserialize_with = "json_object")]
    pub claims: Object,
    /// Claims that take another claim's value, such as `birthday = "birthdate"`.
    pub claim_sources: IndexMap<String, String>,
    /// The metadata's list, where it is not simply every claim.
    pub claims_supported: Option<Vec<String>>,
    /// Claims about the user are in the ID token, as well as in userinfo.
    pub claims_in_id_token: bool,
    /// Releases a user's own `claims` that no scope lists, in access tokens too, where a client's `claims` join them.
    pub user_claims: bool,
    /// Releases every scope's claims, whatever was asked for.
    pub ignore_scope: bool,
    /// The token endpoint also reads a JSON body, under any content type.
    pub json_token_requests: bool,
    /// A token request may send `scope` more than once.
    pub repeated_scope: bool,
    /// Parameters that a token request may leave out.
    pub token_optional: Vec<TokenParameter>,
    /// The status of a successful token response.
    pub token_status: u16,
    pub scope_in_response: bool,
    pub rotate_refresh_tokens: bool,
    /// A code that partners send on purpose, to test their credentials.
    pub test_code: Option<String>,
    /// The sign-in pages, in order.
    pub journey: Vec<Page>,
    /// What the `bank` page offers.
    pub banks: Vec<String>,
    /// Who signs in when nobody is named, if there is such a user.
    pub default_user: Option<String>,
    /// The vendor's own API, served at `paths.resource`.
    pub resource: Option<Resource>,
    pub paths: Paths,
    pub lifetimes: Lifetimes,
    pub formats: Formats,
    pub errors: Errors,
}

/// Each is a path or a list of them, after the base path. The first is advertised; an empty list turns it off.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Paths {
    pub authorize: PathList,
    pub token: PathList,
    pub userinfo: PathList,
    pub jwks: PathList,
    pub discovery: PathList,
    pub end_session: PathList,
    pub introspection: PathList,
    pub revocation: PathList,
    pub resource: PathList,
    /// Where a Candescent Aspect gets its code.
    pub aspect: PathList,
    /// Where a device asks for its codes.
    pub device_authorization: PathList,
    /// The page on which a user enters a device's code.
    pub device_verification: PathList,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "a path such as \"/token\", or a list of paths")]
pub enum PathList {
    One(String),
    Many(Vec<String>),
}

/// In seconds.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Lifetimes {
    pub code: Seconds,
    pub id_token: Seconds,
    pub access_token: Seconds,
    pub refresh_token: Seconds,
    pub session: Seconds,
    pub device_code: Seconds,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Formats {
    pub code: Format,
    pub access_token: TokenFormat,
    pub refresh_token: TokenFormat,
    pub subject: Format,
    pub client_id: Format,
    pub client_secret: Format,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Errors {
    pub shape: ErrorShape,
    /// The status of the page that turns away an unknown or disabled client.
    pub bad_client_page_status: u16,
    /// Error redirects have `error_description`.
    pub describe_redirects: bool,
    /// More parameters for error redirects, by error. `*` is for all other errors.
    pub redirect_params: IndexMap<String, IndexMap<String, String>>,
    /// The body that refuses an access token, in place of OAuth's.
    pub invalid_token_body: Option<Object>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ErrorShape {
    /// `error` and `error_description`; 401 for `invalid_client`.
    Oauth,
    /// `error_code` as well; 400 for `invalid_client`.
    ErrorCode,
    /// `message`, `error` and `statusCode`. A bad authorize request does not redirect.
    StatusCode,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum SubjectType {
    Public,
    Pairwise,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum AuthMethod {
    ClientSecretBasic,
    ClientSecretPost,
    None,
    PrivateKeyJwt,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum PkceMethod {
    S256,
    #[serde(rename = "plain")]
    Plain,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum StateRule {
    Optional,
    /// Production requires it. Here its absence is a warning, and a refusal under `--strict`.
    Expected,
    Required,
    /// Required, and only letters, digits, `-` and `_`.
    UrlSafe,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum UnknownScopes {
    Keep,
    Ignore,
    Refuse,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum TokenParameter {
    GrantType,
    RedirectUri,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Resource {
    InstitutionUsers,
    FdxCustomer,
}

impl Profile {
    pub fn has_session_frame(&self) -> bool {
        self.session_frame.unwrap_or(matches!(self.formats.refresh_token, TokenFormat::Jwt))
    }

    pub(crate) fn grants_scope(&self, scope: &str) -> bool {
        self.unknown_scopes == UnknownScopes::Keep || self.claims_of(scope).is_some()
    }

    /// Returns the claims that a scope releases, or `None` if the provider does not know the scope.
    pub(crate) fn claims_of(&self, scope: &str) -> Option<&Vec<String>> {
        if let Some(claims) = self.scopes.get(scope) {
            return Some(claims);
        }
        let is_prefix = |name: &str| name.strip_suffix('*').is_some_and(|prefix| scope.starts_with(prefix));
        self.scopes.iter().find(|(name, _)| is_prefix(name)).map(|(_, claims)| claims)
    }
}

impl PathList {
    pub fn all(&self) -> &[String] {
        match self {
            Self::One(path) => std::slice::from_ref(path),
            Self::Many(paths) => paths,
        }
    }
}

impl Default for Profile {
    fn default() -> Self {
        Self {
            extends: None,
            title: String::new(),
            base_path: None,
            hosts: Vec::new(),
            issuer: String::new(),
            institutions: false,
            discovery: true,
            oauth_metadata: false,
            session_frame: None,
            single_logout: false,
            cors: true,
            algorithm: JwtAlgorithm::Rs256,
            kid: None,
            audience: true,
            access_token_type: "at+jwt".into(),
            signature_check_required: false,
            subject_type: SubjectType::Public,
            grants: vec![GrantType::AuthorizationCode],
            auth_methods: vec![AuthMethod::ClientSecretBasic, AuthMethod::ClientSecretPost],
            default_secret_optional: false,
            public_clients: true,
            client_id_is_uuid: false,
            credential_length: None,
            response_modes: vec![ResponseMode::Query],
            https_redirects: false,
            any_loopback_port: false,
            pkce: PkceRule::Optional,
            pkce_methods: vec![PkceMethod::S256],
            state: StateRule::Optional,
            prompts: PROMPTS.map(String::from).into(),
            acr: false,
            iss_in_response: false,
            scopes: IndexMap::new(),
            required_scopes: vec!["openid".into()],
            unknown_scopes: UnknownScopes::Ignore,
            claims: Object::new(),
            claim_sources: IndexMap::new(),
            claims_supported: None,
            claims_in_id_token: true,
            user_claims: false,
            ignore_scope: false,
            json_token_requests: false,
            repeated_scope: false,
            token_optional: Vec::new(),
            token_status: 200,
            scope_in_response: false,
            rotate_refresh_tokens: false,
            test_code: None,
            journey: vec![Page::User],
            banks: Vec::new(),
            default_user: None,
            resource: None,
            paths: Paths::default(),
            lifetimes: Lifetimes::default(),
            formats: Formats::default(),
            errors: Errors::default(),
        }
    }
}

impl Default for Paths {
    fn default() -> Self {
        let (one, off) = (|path: &str| PathList::One(path.into()), || PathList::Many(Vec::new()));
        Self {
            authorize: one("/authorize"),
            token: one("/token"),
            userinfo: one("/userinfo"),
            jwks: one("/.well-known/jwks.json"),
            discovery: one("/.well-known/openid-configuration"),
            end_session: off(),
            introspection: off(),
            revocation: off(),
            resource: off(),
            aspect: off(),
            device_authorization: off(),
            device_verification: off(),
        }
    }
}

impl Default for Lifetimes {
    fn default() -> Self {
        let [code, id_token, access_token, refresh_token, session, device_code] =
            [60, 3600, 3600, 30 * 86_400, 1800, 600].map(Seconds::new);
        Self { code, id_token, access_token, refresh_token, session, device_code }
    }
}

impl Default for Formats {
    fn default() -> Self {
        Self {
            code: Format::alphanumeric(32),
            access_token: TokenFormat::Opaque(Format::alphanumeric(40)),
            refresh_token: TokenFormat::Opaque(Format::alphanumeric(48)),
            subject: Format::uuid(),
            client_id: Format::alphanumeric(20),
            client_secret: Format::alphanumeric(32),
        }
    }
}

impl Default for Errors {
    fn default() -> Self {
        Self {
            shape: ErrorShape::Oauth,
            bad_client_page_status: 400,
            describe_redirects: true,
            redirect_params: IndexMap::new(),
            invalid_token_body: None,
        }
    }
}
