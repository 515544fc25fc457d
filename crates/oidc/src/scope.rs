//! Scopes: which are granted, and what each stands for (RFC 6749, section 3.3).

use indexmap::IndexSet;

use crate::{
    Engine,
    profile::{Profile, UnknownScopes},
    refusal::Refusal,
};

/// One request can name any number of unknown scopes.
const MOST_WARNINGS: usize = 10;

impl Engine<'_, '_> {
    /// The scope that is granted for the one that was asked.
    pub(crate) fn read_scope(&mut self, asked: &str) -> Result<String, Refusal> {
        let (profile, mut granted) = (self.profile(), IndexSet::new());
        for scope in asked.split(' ').filter(|scope| !scope.is_empty()) {
            let unknown =
                || Refusal::ScopeUnknown { sent: scope.to_owned(), known: profile.scopes.keys().cloned().collect() };
            if grants_scope(profile, scope) {
                granted.insert(scope);
            } else if profile.unknown_scopes == UnknownScopes::Refuse {
                return Err(unknown());
            } else if self.call.trace.warnings.len() < MOST_WARNINGS {
                self.call.trace.warn(&unknown());
            }
        }
        Ok(Vec::from_iter(granted).join(" "))
    }

    /// The scope of a refresh (RFC 6749, section 6). Libraries repeat what they first asked for, unknown scopes too.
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

pub(crate) fn grants_scope(profile: &Profile, scope: &str) -> bool {
    profile.unknown_scopes == UnknownScopes::Keep || claims_of(profile, scope).is_some()
}

/// The claims of a scope, if the provider knows it.
pub(crate) fn claims_of<'a>(profile: &'a Profile, scope: &str) -> Option<&'a Vec<String>> {
    let by_prefix = || {
        profile.scopes.iter().find(|(name, _)| name.strip_suffix('*').is_some_and(|prefix| scope.starts_with(prefix)))
    };
    profile.scopes.get(scope).or_else(|| by_prefix().map(|(_, claims)| claims))
}

/// The lines of a consent page.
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
                None if claims_of(profile, other).is_some() => return None,
                _ => other.to_owned(),
            },
        })
    };
    scope.split_whitespace().filter_map(describe).collect()
}
