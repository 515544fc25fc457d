//! What an authorize response carries, and by which modes it may travel (OAuth 2.0 Multiple Response Type Encoding
//! Practices).

use mockidp_core::{ResponseMode, directory::GrantType};

use crate::profile::Profile;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ResponseType {
    Code,
    IdToken,
    CodeAndIdToken,
}

impl ResponseType {
    /// Returns the types that a profile's grants allow.
    pub fn offered_by(profile: &Profile) -> impl Iterator<Item = Self> {
        let all = [Self::Code, Self::IdToken, Self::CodeAndIdToken];
        all.into_iter().filter(|each| each.grants().iter().all(|grant| profile.grants.contains(grant)))
    }

    /// Returns the offered type that a request names. The order of its words does not matter (RFC 6749, section 3.1.1).
    pub fn find(profile: &Profile, sent: &str) -> Option<Self> {
        let sent = if sent == "id_token code" { "code id_token" } else { sent };
        Self::offered_by(profile).find(|each| each.name() == sent)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Code => "code",
            Self::IdToken => "id_token",
            Self::CodeAndIdToken => "code id_token",
        }
    }

    /// Returns the grants that the provider and the client need for it (OpenID Connect Registration, section 2).
    pub fn grants(self) -> &'static [GrantType] {
        match self {
            Self::Code => &[GrantType::AuthorizationCode],
            Self::IdToken => &[GrantType::Implicit],
            Self::CodeAndIdToken => &[GrantType::AuthorizationCode, GrantType::Implicit],
        }
    }

    pub fn has_code(self) -> bool {
        self != Self::IdToken
    }

    pub fn has_id_token(self) -> bool {
        self != Self::Code
    }

    pub fn default_mode(self) -> ResponseMode {
        if self.has_id_token() { ResponseMode::Fragment } else { ResponseMode::Query }
    }

    /// A token never travels in a query, which servers log (section 5).
    pub fn may_travel_by(self, mode: ResponseMode) -> bool {
        !(self.has_id_token() && mode == ResponseMode::Query)
    }
}
