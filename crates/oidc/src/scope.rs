//! Scopes: which are granted, and what each stands for (RFC 6749, section 3.3).

use indexmap::IndexSet;

use crate::{
    engine::Engine,
    profile::{Profile, UnknownScopes},
    refusal::Refusal,
};

/// The most warnings that one request gets. Without a bound, each of its unknown scopes would add one.
const MOST_WARNINGS: usize = 10;

impl Engine<'_, '_> {
    /// Returns the part of the asked scope that the provider grants.
    pub(crate) fn read_scope(&mut self, asked: &str) -> Result<String, Refusal> {
        let (profile, mut granted) = (self.profile(), IndexSet::new());
        for scope in asked.split(' ').filter(|scope| !scope.is_empty()) {
            let unknown =
                || Refusal::ScopeUnknown { sent: scope.to_owned(), known: profile.scopes.keys().cloned().collect() };
            if profile.grants_scope(scope) {
                granted.insert(scope);
            } else if profile.unknown_scopes == UnknownScopes::Refuse {
                return Err(unknown());
            } else if self.call.trace.warnings.len() < MOST_WARNINGS {
                self.call.trace.warn(&unknown());
            }
        }
        Ok(Vec::from_iter(granted).join(" "))
    }

    /// Does as [`Engine::read_scope`], for a request that a user will be asked about. It must have the required scopes.
    pub(crate) fn read_sign_in_scope(&mut self, asked: &str) -> Result<String, Refusal> {
        match self.profile().required_scopes.iter().find(|scope| !has_scope(asked, scope)) {
            Some(missing) => Err(Refusal::ScopeMissing(missing.clone())),
            None => self.read_scope(asked),
        }
    }

    /// Returns the scope of a refresh, which may not be wider than the grant's (RFC 6749, section 6). Unknown scopes are
    /// dropped first, because libraries repeat all that they first asked for.
    pub(crate) fn narrow_scope(&mut self, asked: &str, granted: &str) -> Result<String, Refusal> {
        let scope = self.read_scope(asked)?;
        match scope.split_terminator(' ').find(|each| !has_scope(granted, each)) {
            Some(wider) => Err(Refusal::ScopeWidened(wider.to_owned())),
            None => Ok(scope),
        }
    }
}

pub(crate) fn has_scope(scope: &str, wanted: &str) -> bool {
    scope.split(' ').any(|each| each == wanted)
}

/// Describes each scope in a line for the consent page.
pub(crate) fn describe_scope(profile: &Profile, scope: &str) -> Vec<String> {
    let describe = |scope: &str| {
        Some(match scope {
            "openid" => "An identifier for you".to_owned(),
            "profile" => "Your name".to_owned(),
            "date_of_birth" => "Your date of birth".to_owned(),
            "address" => "Your address".to_owned(),
            "email" => "Your email address".to_owned(),
            "phone" => "Your phone number".to_owned(),
            "age_over_18" => "Whether you are over 18".to_owned(),
            "fraud" => "The result of a fraud check".to_owned(),
            "business" => "Your company and your role in it".to_owned(),
            "accounts" | "accounts.read" => "Your accounts and balances".to_owned(),
            "transactions" => "Your transactions".to_owned(),
            "identity" => "Your name and contact details".to_owned(),
            "offline_access" => "Access while you are away".to_owned(),
            other => match profile.scopes.get(other) {
                Some(claims) if !claims.is_empty() => format!("{other} ({})", claims.join(", ")),
                None if profile.claims_of(other).is_some() => return None,
                _ => other.to_owned(),
            },
        })
    };
    scope.split_whitespace().filter_map(describe).collect()
}
