use mockidp_keys::ClientKeys;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Invalid, Object, json_object, limits, text};

/// An app that is registered with one OpenID provider.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Client {
    /// `candescent`, `oneid`, `credicorp`, `plaid`, `standard`, or a provider of your own.
    pub provider: String,
    #[serde(default)]
    pub id: String,
    /// With neither this nor `public_key`, the client is public.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub secret: Option<String>,
    /// The secret before a rotation. It still works, and the journal warns of each use.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub old_secret: Option<String>,
    /// For `private_key_jwt`: a PEM public key, a certificate, a JWK or a JWKS, or in the config file a path to one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub public_key: Option<serde_json::Value>,
    /// Shown on consent pages.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// A request's redirect URI must equal one of these.
    #[serde(default)]
    pub redirect_uris: Vec<String>,
    /// Takes any redirect URI, as the default clients do.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub any_redirect_uri: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub post_logout_redirect_uris: Vec<String>,
    /// Where the provider posts a logout token when a session that this client signed in with ends.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub backchannel_logout_uri: Option<String>,
    /// What the provider's logout page loads in a frame, with `iss` and `sid`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frontchannel_logout_uri: Option<String>,
    /// If any are listed, only these origins may read answers to this client from a browser.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub web_origins: Vec<String>,
    /// Left out, it may use every grant that its provider offers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub grants: Option<Vec<GrantType>>,
    /// Claims for its access tokens and their introspection. A user's own `claims` win over these.
    #[serde(default, deserialize_with = "json_object", skip_serializing_if = "Object::is_empty")]
    pub claims: Object,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub disabled: bool,
    /// Whether the client may leave out its secret. Only a default client can.
    #[serde(skip)]
    pub secret_optional: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum GrantType {
    AuthorizationCode,
    RefreshToken,
    ClientCredentials,
    /// Tokens straight from the authorize endpoint.
    Implicit,
    Password,
    /// RFC 8628.
    #[serde(rename = "urn:ietf:params:oauth:grant-type:device_code")]
    DeviceCode,
    /// RFC 8693.
    #[serde(rename = "urn:ietf:params:oauth:grant-type:token-exchange")]
    TokenExchange,
    /// RFC 7523, section 2.1.
    #[serde(rename = "urn:ietf:params:oauth:grant-type:jwt-bearer")]
    JwtBearer,
}

impl GrantType {
    pub fn name(self) -> &'static str {
        match self {
            Self::AuthorizationCode => "authorization_code",
            Self::RefreshToken => "refresh_token",
            Self::ClientCredentials => "client_credentials",
            Self::Implicit => "implicit",
            Self::Password => "password",
            Self::DeviceCode => "urn:ietf:params:oauth:grant-type:device_code",
            Self::TokenExchange => "urn:ietf:params:oauth:grant-type:token-exchange",
            Self::JwtBearer => "urn:ietf:params:oauth:grant-type:jwt-bearer",
        }
    }
}

impl Client {
    /// Returns what pages call the app: its name, or else its id.
    pub fn title(&self) -> &str {
        self.name.as_deref().filter(|name| !name.trim().is_empty()).unwrap_or(&self.id)
    }

    /// Whether it has no way to prove who it is.
    pub fn is_public(&self) -> bool {
        self.secret.is_none() && self.public_key.is_none()
    }

    /// Returns the secrets that work: the current one, then the old one.
    pub fn secrets(&self) -> impl Iterator<Item = &str> {
        self.secret.iter().chain(&self.old_secret).map(String::as_str)
    }

    pub fn may_use(&self, grant: GrantType) -> bool {
        self.grants.as_ref().is_none_or(|grants| grants.contains(&grant))
    }

    /// Lists the URIs at which it wants to hear of a logout, each with the name of its field.
    pub fn logout_uris(&self) -> impl Iterator<Item = (&'static str, &String)> {
        [
            ("backchannel_logout_uri", &self.backchannel_logout_uri),
            ("frontchannel_logout_uri", &self.frontchannel_logout_uri),
        ]
        .into_iter()
        .filter_map(|(field, uri)| Some((field, uri.as_ref()?)))
    }

    pub fn validate(&self) -> Result<(), Invalid> {
        let credentials =
            [("id", Some(&self.id)), ("secret", self.secret.as_ref()), ("old_secret", self.old_secret.as_ref())];
        for (field, value) in credentials {
            if value.is_some_and(|value| value.is_empty() || value.trim() != value || value.contains(char::is_control))
            {
                return Err(Invalid::new(
                    field,
                    "it must be given, with no control characters and no space at either end",
                ));
            }
        }
        if self.old_secret.is_some() && (self.secret.is_none() || self.secret == self.old_secret) {
            return Err(Invalid::new("old_secret", "it needs a `secret` beside it that differs: the new one"));
        }
        self.public_key.as_ref().map(ClientKeys::read).transpose().map_err(Invalid::at("public_key"))?;
        for (field, uris) in
            [("redirect_uris", &self.redirect_uris), ("post_logout_redirect_uris", &self.post_logout_redirect_uris)]
        {
            for (index, uri) in uris.iter().enumerate() {
                let wildcard =
                    || format!("{} has a wildcard, and production matches exactly. List each URI", text::quoted(uri));
                let checked = if uri.contains('*') { Err(wildcard()) } else { check_redirect_uri(uri) };
                checked.map_err(|cause| Invalid::new(index, cause).within(field))?;
            }
        }
        for (field, uri) in self.logout_uris() {
            check_logout_url(uri).map_err(Invalid::at(field))?;
        }
        for (index, origin) in self.web_origins.iter().enumerate() {
            if text::web_url(origin).map(|url| url.origin().ascii_serialization()).as_ref() != Ok(origin) {
                let cause =
                    format!("{} must be an origin such as https://app.example, with no path", text::quoted(origin));
                return Err(Invalid::new(index, cause).within("web_origins"));
            }
        }
        Ok(())
    }
}

/// Accepts an HTTP or HTTPS URL to which a query can be added, and which the journal can show.
pub fn check_logout_url(url: &str) -> Result<(), String> {
    let parsed = text::web_url(url)?;
    if !parsed.username().is_empty() || parsed.password().is_some() {
        return Err("it holds a user name or a password. Leave them out".into());
    }
    if url.len() > limits::PARAMETER_BYTES {
        return Err(format!("it is longer than {} KiB", limits::PARAMETER_BYTES >> 10));
    }
    check_redirect_uri(url)
}

/// Accepts an absolute URI with no fragment (RFC 6749, section 3.1.2), unless a browser would run it.
pub fn check_redirect_uri(uri: &str) -> Result<(), String> {
    let problem = match url::Url::parse(uri) {
        _ if uri.contains(|c: char| c.is_control() || c.is_whitespace()) => "holds a space or a control character",
        Err(_) => "is not an absolute URI such as http://localhost:3000/callback",
        Ok(url) if matches!(url.scheme(), "javascript" | "data" | "vbscript" | "blob" | "file" | "about") => {
            "has a scheme that is never allowed"
        }
        Ok(url) if url.fragment().is_some() => "has a fragment",
        // `localhost:3000/callback` parses, with `localhost` as its scheme.
        Ok(url) if url.cannot_be_a_base() && url.path().starts_with(|c: char| c.is_ascii_digit()) => {
            "lacks http:// or https://"
        }
        Ok(_) => return Ok(()),
    };
    Err(format!("{} {problem}", text::quoted(uri)))
}
