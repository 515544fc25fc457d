//! Every reason to turn a request down, and what production would send for it.

mod device;
mod explain;
mod institution_users;
mod uri_difference;
mod wrong_address;

use http::StatusCode;
use mockidp_core::{Answer, Object, object, scenario::Point, sign_in::NoSession};
use mockidp_keys::KeyError;

pub(crate) use self::{device::DeviceRefusal, wrong_address::WrongAddress};
use crate::{
    ledger::Kind,
    profile::{AuthMethod, ErrorShape, Profile, Resource},
};

#[derive(Debug)]
pub(crate) enum Refusal {
    NotInProduction { endpoint: &'static str, provider: String, files: String },
    WrongMethod { sent: String, allowed: &'static str },
    WrongContentType { sent: String },
    JsonBody,
    BadJson(String),
    Missing(&'static str),
    InQuery(&'static str),
    Repeated(String),
    TooLong(String),
    UnknownInstitution(String),
    Key(KeyError),

    WrongAddress(WrongAddress),
    SecretExposed(&'static str),

    UnknownClient { id: String, provider: String },
    ClientOfOtherProvider { id: String, owner: String },
    SecretAsId,
    ClientDisabled,
    NoCredentials,
    CredentialInQuery(&'static str),
    MalformedBasic,
    TwoAuthMethods,
    TwoClientIds,
    AuthMethodNotOffered { used: AuthMethod, offered: Vec<AuthMethod> },
    SecretMissing,
    SecretUnexpected,
    WrongSecret { hint: String },
    AssertionMissing,
    AssertionUnchecked,
    BadAssertion(String),
    GrantNotAllowed(&'static str),
    PublicClientNotAllowed,
    PublicClientUnlikeProduction(String),
    NotItsToken { owner: String },

    BadRedirectUri(String),
    RedirectNotRegistered { parameter: &'static str, sent: String, registered: Vec<String> },
    InsecureRedirect { scheme: String },
    ResponseType { sent: String, offered: Vec<&'static str> },
    ResponseMode { sent: String, response_type: &'static str, offered: Vec<&'static str> },
    RequestObject(&'static str),
    NoState,
    StateCharacters(String),
    ScopeMissing(String),
    ScopeUnknown { sent: String, known: Vec<String> },
    ScopeWidened(String),
    PromptConflict,
    MaxAge(String),
    PkceRequired,
    PkceMethod { sent: String, offered: String },
    MalformedPkce { parameter: &'static str, flaw: String },
    LoginRequired(NoSession),
    Cancelled,
    SignInOfDisabledUser(String),

    GrantType { sent: String, offered: String },
    CredentialTest,
    UnknownUsername,
    WrongPassword { user: String },
    GrantOfDisabledUser(String),
    Unknown { kind: Kind, overflow: String },
    WrongKind { kind: Kind, actual: &'static str },
    OtherProvider { kind: Kind, issuer: String },
    OtherClient { kind: Kind, owner: String },
    Expired { kind: Kind, ago: i64, lifetime: i64 },
    Replayed { kind: Kind, ago: i64 },
    Revoked { kind: Kind, reason: &'static str },
    UserDisabled { kind: Kind, user: String },
    UserDeleted { kind: Kind, user: String },
    CodeForfeit,
    RedirectChanged { sent: String, authorized: String },
    VerifierMissing,
    VerifierInQuery,
    VerifierUnexpected,
    VerifierWrong { expected: String, actual: String },

    Device(DeviceRefusal),
    BadGrantAssertion(String),
    Traded { parameter: &'static str, cause: Box<Refusal> },
    TokenType { parameter: &'static str, sent: String, offered: Vec<&'static str> },
    IdTokenExpired { ago: i64 },
    UnknownSubject(String),
    TooManyActors(usize),

    NoAccessToken { hint: &'static str },
    TokenSentTwice,
    TokenInUnreadBody,
    NoUser,
    TransactionId(Option<String>),
    BadQuery(String),
    AnotherUser,
    NoSuchUser(String),
    NoAccountDetails,
    BadIdTokenHint,
    LogoutUnconfirmed(&'static str),
}

impl From<KeyError> for Refusal {
    fn from(error: KeyError) -> Self {
        Self::Key(error)
    }
}

impl From<DeviceRefusal> for Refusal {
    fn from(refusal: DeviceRefusal) -> Self {
        Self::Device(refusal)
    }
}

impl Refusal {
    /// Returns the OAuth error code.
    pub fn error(&self) -> &str {
        use Refusal::*;
        match self {
            NotInProduction { .. } | UnknownInstitution(_) | WrongAddress(_) | NoSuchUser(_) | NoAccountDetails => {
                "not_found"
            }
            Key(_) => "server_error",
            Device(refusal) => refusal.error(),
            BadGrantAssertion(_)
            | Traded { parameter: "assertion", .. }
            | IdTokenExpired { .. }
            | UnknownSubject(_) => "invalid_grant",
            // RFC 8693, section 2.2.2.
            Traded { .. } | TokenType { .. } | TooManyActors(_) => "invalid_request",
            UnknownClient { .. }
            | ClientOfOtherProvider { .. }
            | SecretAsId
            | ClientDisabled
            | NoCredentials
            | CredentialInQuery(_)
            | MalformedBasic
            | AuthMethodNotOffered { .. }
            | SecretMissing
            | SecretUnexpected
            | AssertionMissing
            | AssertionUnchecked
            | BadAssertion(_)
            | PublicClientUnlikeProduction(_)
            | WrongSecret { .. } => "invalid_client",
            GrantNotAllowed(_) | PublicClientNotAllowed | NotItsToken { .. } => "unauthorized_client",
            ResponseType { .. } => "unsupported_response_type",
            RequestObject("request") => "request_not_supported",
            RequestObject(_) => "request_uri_not_supported",
            ScopeMissing(_) | ScopeUnknown { .. } | ScopeWidened(_) => "invalid_scope",
            LoginRequired(_) => "login_required",
            Cancelled | SignInOfDisabledUser(_) => "access_denied",
            GrantType { .. } => "unsupported_grant_type",
            NoAccessToken { .. } => "invalid_token",
            Unknown { kind, .. }
            | WrongKind { kind, .. }
            | OtherProvider { kind, .. }
            | OtherClient { kind, .. }
            | Expired { kind, .. }
            | Replayed { kind, .. }
            | UserDisabled { kind, .. }
            | UserDeleted { kind, .. }
            | Revoked { kind, .. } => {
                if *kind == Kind::AccessToken {
                    "invalid_token"
                } else {
                    "invalid_grant"
                }
            }
            CredentialTest
            | UnknownUsername
            | WrongPassword { .. }
            | GrantOfDisabledUser(_)
            | CodeForfeit
            | RedirectChanged { .. }
            | VerifierMissing
            | VerifierInQuery
            | VerifierUnexpected
            | VerifierWrong { .. }
            | MalformedPkce { parameter: "code_verifier", .. } => "invalid_grant",
            NoUser | AnotherUser => "insufficient_scope",
            WrongMethod { .. }
            | WrongContentType { .. }
            | JsonBody
            | BadJson(_)
            | Missing(_)
            | InQuery(_)
            | Repeated(_)
            | TooLong(_)
            | TwoAuthMethods
            | TwoClientIds
            | BadRedirectUri(_)
            | RedirectNotRegistered { .. }
            | InsecureRedirect { .. }
            | ResponseMode { .. }
            | NoState
            | SecretExposed(_)
            | TokenSentTwice
            | TokenInUnreadBody
            | LogoutUnconfirmed(_)
            | StateCharacters(_)
            | PromptConflict
            | MaxAge(_)
            | PkceRequired
            | PkceMethod { .. }
            | MalformedPkce { .. }
            | TransactionId(_)
            | BadQuery(_)
            | BadIdTokenHint => "invalid_request",
        }
    }

    /// Returns the description that production would send, which names the broken rule but no values.
    pub fn description(&self) -> String {
        match self {
            Self::Missing(parameter) => format!("The {parameter} parameter is missing."),
            Self::NoState => "The state parameter is missing.".into(),
            Self::BadRedirectUri(_) | Self::InsecureRedirect { .. } => {
                "The redirect_uri is not valid for this client.".into()
            }
            Self::RedirectNotRegistered { parameter, .. } => format!("The {parameter} is not valid for this client."),
            _ => describe(self.error()).into(),
        }
    }

    /// Answers a request that carries no credentials, so that a bad client is a 400 and not a 401.
    pub fn answer_without_challenge(&self, profile: &Profile) -> Answer {
        match self.error() {
            "invalid_client" => json_error(profile, 400, self.error(), "The client_id is not valid."),
            _ => self.answer(profile, None),
        }
    }

    pub fn answer(&self, profile: &Profile, endpoint: Option<Point>) -> Answer {
        let own_shape = is_institution_users(profile, endpoint);
        let mut answer = match self {
            Self::TransactionId(_) if own_shape => institution_users::bad_transaction_id(),
            Self::NoAccessToken { .. } if own_shape => institution_users::no_access_token(),
            _ if own_shape => institution_users::error(self.error()),
            Self::WrongMethod { .. } => json_error(profile, 405, self.error(), &self.description()),
            _ => json_error(profile, status(profile, self.error()), self.error(), &self.description()),
        };
        match self {
            // RFC 6750, section 3: a challenge has at least one parameter, and for a request with no token no error.
            Self::NoAccessToken { .. } => answer.set("www-authenticate", "Bearer realm=\"api\""),
            Self::TokenSentTwice | Self::TokenInUnreadBody => {
                answer.set("www-authenticate", "Bearer error=\"invalid_request\"");
            }
            _ => {}
        }
        answer
    }
}

/// Builds the answer that a scenario's `error` asks for.
pub(crate) fn scripted_error(profile: &Profile, endpoint: Option<Point>, error: &str) -> Answer {
    if is_institution_users(profile, endpoint) {
        return institution_users::error(error);
    }
    json_error(profile, status(profile, error), error, describe(error))
}

/// Returns the parameters of an error redirect. The caller adds `state` and `iss`.
pub(crate) fn redirect_params(profile: &Profile, error: &str, description: &str) -> Object {
    let mut params = object! { "error": error };
    if profile.errors.describe_redirects {
        params.insert("error_description".into(), description.into());
    }
    let extra = &profile.errors.redirect_params;
    params.extend(
        extra
            .get(error)
            .or(extra.get("*"))
            .into_iter()
            .flatten()
            .map(|(name, value)| (name.clone(), value.as_str().into())),
    );
    params
}

pub(crate) fn describe(error: &str) -> &'static str {
    match error {
        "invalid_request" => "The request is not valid.",
        "invalid_client" => "Client authentication failed.",
        "invalid_grant" => "The grant is invalid, expired or revoked.",
        "invalid_scope" => "The scope is not valid.",
        "invalid_token" => "The access token is missing, invalid or expired.",
        "insufficient_scope" => "The access token does not allow this.",
        "unauthorized_client" => "The client may not use this grant.",
        "unsupported_grant_type" => "The grant type is not supported.",
        "unsupported_response_type" => "The response type is not supported.",
        "access_denied" => "The user did not allow the request.",
        "login_required" => "The user must sign in.",
        "temporarily_unavailable" => "The service is unavailable for now.",
        "authorization_pending" => "The user has not answered yet.",
        "slow_down" => "The requests come too often.",
        "expired_token" => "The device code has expired.",
        "not_found" => "Not found.",
        _ => "The request could not be completed.",
    }
}

fn is_institution_users(profile: &Profile, endpoint: Option<Point>) -> bool {
    endpoint == Some(Point::Resource) && profile.resource == Some(Resource::InstitutionUsers)
}

fn status(profile: &Profile, error: &str) -> u16 {
    match error {
        "invalid_client" if profile.errors.shape != ErrorShape::ErrorCode => 401,
        "invalid_token" => 401,
        "insufficient_scope" => 403,
        "not_found" => 404,
        "server_error" => 500,
        "temporarily_unavailable" => 503,
        _ => 400,
    }
}

fn json_error(profile: &Profile, status: u16, error: &str, description: &str) -> Answer {
    let body = match (&profile.errors.invalid_token_body, profile.errors.shape) {
        (Some(body), _) if error == "invalid_token" => body.clone(),
        (_, ErrorShape::Oauth) => object! { "error": error, "error_description": description },
        (_, ErrorShape::ErrorCode) => object! { "error": error, "error_code": error, "error_description": description },
        (_, ErrorShape::StatusCode) => {
            let reason = StatusCode::from_u16(status).ok().and_then(|status| status.canonical_reason());
            object! { "message": description, "error": reason, "statusCode": status }
        }
    };
    let answer = Answer::json(status, body);
    match error {
        "invalid_client" if status == 401 => answer.with("www-authenticate", "Basic realm=\"token\""),
        "invalid_token" | "insufficient_scope" => answer.with("www-authenticate", &format!("Bearer error=\"{error}\"")),
        _ => answer,
    }
}
