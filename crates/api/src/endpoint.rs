use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The part of a provider that a request reached.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Endpoint {
    Authorize,
    Token,
    Userinfo,
    Jwks,
    Discovery,
    EndSession,
    /// The mock's own call to an app, to say that a session has ended. The request's URL is the app's.
    BackchannelLogout,
    /// An app's front-channel logout URL that the mock could hand to no browser.
    FrontchannelLogout,
    Introspection,
    Revocation,
    /// Where a device asks for its codes.
    DeviceAuthorization,
    /// The page on which a user enters a device's code.
    DeviceVerification,
    /// The vendor's own API behind the access token.
    Resource,
    /// Where a Candescent Aspect gets its code.
    Aspect,
    /// A SAML sign-in that the bank begins.
    Launch,
    /// A SAML sign-in that the app begins, with an `AuthnRequest`.
    Sso,
    /// A SAML logout that the browser carries.
    SingleLogout,
    /// The SAML identity provider's metadata.
    Metadata,
    /// The URL by which a SAML app keeps the bank's session alive.
    KeepAlive,
    /// A sign-in page's form, when posting it did not finish the sign-in.
    SignIn,
    /// A path that no provider serves.
    #[default]
    Unknown,
}

impl Endpoint {
    /// Returns the name that the endpoint has in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Authorize => "authorize",
            Self::Token => "token",
            Self::Userinfo => "userinfo",
            Self::Jwks => "jwks",
            Self::Discovery => "discovery",
            Self::EndSession => "end_session",
            Self::BackchannelLogout => "backchannel_logout",
            Self::FrontchannelLogout => "frontchannel_logout",
            Self::Introspection => "introspection",
            Self::Revocation => "revocation",
            Self::DeviceAuthorization => "device_authorization",
            Self::DeviceVerification => "device_verification",
            Self::Resource => "resource",
            Self::Aspect => "aspect",
            Self::Launch => "launch",
            Self::Sso => "sso",
            Self::SingleLogout => "single_logout",
            Self::Metadata => "metadata",
            Self::KeepAlive => "keep_alive",
            Self::SignIn => "sign_in",
            Self::Unknown => "unknown",
        }
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}
