//! Where a fault acts, what it does there, and the record of its having acted.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A place in a flow where a fault can act.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Point {
    /// The user's record, before anything is built from it.
    User,
    /// The bank session, just after the sign-in.
    Session,
    /// The parameters that go back to the redirect URI.
    Authorize,
    /// The client, when it authenticates.
    Client,
    /// The code, when it is redeemed.
    Code,
    /// The token endpoint's answer, for any grant.
    Token,
    /// The token endpoint's answer to a refresh.
    Refresh,
    /// The claims about the user, in the ID token and from userinfo.
    Claims,
    /// The claims and signature of every ID token.
    IdToken,
    /// The header of every ID token.
    IdTokenHeader,
    /// The ID token that a refresh returns.
    RefreshedIdToken,
    /// The access token when it is presented; for a JWT, also its claims and signature.
    AccessToken,
    /// The refresh token, when it is presented.
    RefreshToken,
    Userinfo,
    /// The vendor's own API: Institution-users or `customers/current`.
    Resource,
    Introspection,
    Revocation,
    /// The logout endpoint's answer: the parameters that go back to the app.
    EndSession,
    /// The claims and signature of a back-channel logout token.
    LogoutToken,
    Discovery,
    Jwks,
    /// The assertion's attributes, by name.
    SamlAttributes,
    SamlAssertion,
    SamlResponse,
    /// The form that the browser posts: `SAMLResponse` and `RelayState`.
    SamlPost,
    KeepAlive,
}

/// What a fault does. Each is named for its key in a scenario file, but for the three values of `connection`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Verb {
    Set,
    Remove,
    Shift,
    Repeat,
    Expired,
    Tamper,
    Sign,
    Encrypt,
    Forge,
    Spell,
    Replay,
    Age,
    Revoke,
    Error,
    Status,
    Headers,
    RemoveHeaders,
    Body,
    /// The answer is held back for a while.
    Delay,
    /// The connection is held open, and no answer ever comes. A hang's `delay` is its length, and is part of this verb.
    Hang,
    /// The connection is reset in place of an answer.
    Reset,
    /// The connection is closed halfway through the body.
    Truncate,
}

/// One change that a fault made to a message.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct AppliedFault {
    pub at: Point,
    pub verb: Verb,
    /// The change, in words for people. The words may differ from release to release.
    pub change: String,
    /// The scenario of an open window. It is left out for a fault of the flow's own scenario.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub scenario: String,
    /// Whether the fault is a window's.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub window: bool,
    /// How long a `delay` or a `hang` holds the answer back.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub seconds: Option<f64>,
}

impl Point {
    /// False for discovery and the JWKS, whose requests do not say which sign-in they serve.
    pub fn is_in_flow(self) -> bool {
        !matches!(self, Self::Discovery | Self::Jwks)
    }

    /// Whether a flow comes here only when its session is ended.
    pub fn is_at_logout(self) -> bool {
        matches!(self, Self::EndSession | Self::LogoutToken)
    }
}

impl Verb {
    /// Returns the key under which a scenario file asks for this verb.
    pub fn key(self) -> &'static str {
        match self {
            Self::Set => "set",
            Self::Remove => "remove",
            Self::Shift => "shift",
            Self::Repeat => "repeat",
            Self::Expired => "expired",
            Self::Tamper => "tamper",
            Self::Sign => "sign",
            Self::Encrypt => "encrypt",
            Self::Forge => "forge",
            Self::Spell => "spell",
            Self::Replay => "replay",
            Self::Age => "age",
            Self::Revoke => "revoke",
            Self::Error => "error",
            Self::Status => "status",
            Self::Headers => "headers",
            Self::RemoveHeaders => "remove_headers",
            Self::Body => "body",
            Self::Delay => "delay",
            Self::Hang | Self::Reset | Self::Truncate => "connection",
        }
    }
}
