/// What a partner is told when their app is registered with a provider.
pub struct Registration {
    pub issuer: String,
    pub endpoints: Endpoints,
    pub client_id: String,
    pub client_auth: ClientAuth,
    pub redirect_uri: String,
    /// The scopes to ask for, with spaces between.
    pub scope: String,
    /// The one `alg` that an ID token may have.
    pub algorithm: String,
    pub uses_pkce: bool,
    /// Whether the provider puts `aud` in its ID tokens. Some banks do not.
    pub expects_audience: bool,
}

/// Where the provider's endpoints are, as the [`Agent`](super::Agent) takes them. `None` is one that it lacks.
pub struct Endpoints {
    pub discovery: Option<String>,
    pub authorize: String,
    pub token: String,
    pub jwks: Option<String>,
    pub userinfo: Option<String>,
    /// The vendor's own API behind the access token.
    pub resource: Option<String>,
}

/// How the client authenticates at the token endpoint (OpenID Connect Core, section 9), and with which secret.
pub enum ClientAuth {
    SecretBasic(String),
    SecretPost(String),
    None,
}
