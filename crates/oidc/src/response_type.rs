//! What an authorize response carries, and by which modes it may travel (OAuth 2.0 Multiple Response Type Encoding
//! Practices).

use mockidp_core::{ResponseMode, directory::GrantType};

use crate::profile::Profile;

/// A response type, by its registered name: some of the words `code`, `id_token` and `token`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ResponseType(&'static str);

impl ResponseType {
    pub const CODE: Self = Self("code");

    /// Returns the types that a profile's grants allow.
    pub fn offered_by(profile: &Profile) -> impl Iterator<Item = Self> {
        let all = ["code", "id_token", "code id_token", "token", "id_token token", "code token", "code id_token token"];
        all.into_iter().map(Self).filter(|each| each.grants().all(|grant| profile.grants.contains(&grant)))
    }

    /// Returns the offered type that a request names. The order of its words does not matter (RFC 6749, section 3.1.1).
    pub fn find(profile: &Profile, sent: &str) -> Option<Self> {
        let mut words: Vec<_> = sent.split(' ').collect();
        words.sort_unstable();
        Self::offered_by(profile).find(|each| each.0.split(' ').eq(words.iter().copied()))
    }

    pub fn name(self) -> &'static str {
        self.0
    }

    /// Returns the grants that the provider and the client need for it (OpenID Connect Registration, section 2).
    pub fn grants(self) -> impl Iterator<Item = GrantType> {
        let implicit = (self != Self::CODE).then_some(GrantType::Implicit);
        self.has_code().then_some(GrantType::AuthorizationCode).into_iter().chain(implicit)
    }

    pub fn has_code(self) -> bool {
        self.has("code")
    }

    pub fn has_id_token(self) -> bool {
        self.has("id_token")
    }

    pub fn has_access_token(self) -> bool {
        self.has("token")
    }

    pub fn default_mode(self) -> ResponseMode {
        if self == Self::CODE { ResponseMode::Query } else { ResponseMode::Fragment }
    }

    /// A token never travels in a query, which servers log (section 5).
    pub fn may_travel_by(self, mode: ResponseMode) -> bool {
        self == Self::CODE || mode != ResponseMode::Query
    }

    fn has(self, word: &str) -> bool {
        self.0.split(' ').any(|each| each == word)
    }
}
