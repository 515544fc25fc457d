//! What a provider says about a user, by scope.

use mockidp_core::{
    Object,
    directory::User,
    scenario::{Point, merge},
};
use serde_json::{Value, json};

use crate::{Engine, ledger::Grant, profile::Profile};

/// `updated_at` for users who have none of their own: 2024-01-01.
const UPDATED_AT: i64 = 1_704_067_200;

impl Engine<'_, '_> {
    /// The claims that a scope releases, `sub` aside. A claim with no value is left out, never null.
    pub(crate) fn user_claims(&mut self, grant: &Grant, scope: &str) -> Object {
        let (profile, mut claims) = (self.profile(), Object::new());
        let Some(user) = &grant.user else { return claims };
        let listed = || profile.scopes.values().flatten();
        let mut names: Vec<&String> = if profile.ignore_scope {
            listed().collect()
        } else {
            scope.split(' ').filter_map(|scope| of_scope(profile, scope)).flatten().collect()
        };
        if profile.user_claims {
            names.extend(user.claims.keys().filter(|name| *name != "sub" && !listed().any(|listed| listed == *name)));
        }
        for name in names {
            let value = self.claim(user, name);
            if !value.is_null() {
                claims.insert(name.clone(), value);
            }
        }
        self.call.trace.fire(Point::Claims).edit(&mut claims, &[], self.call.trace);
        claims
    }

    /// The user's own value, laid over the one from their record or else the profile's.
    fn claim(&self, user: &User, name: &str) -> Value {
        let profile = self.profile();
        let source = profile.claim_sources.get(name).map_or(name, String::as_str);
        let mut value = match source {
            "name" => json!(user.full_name()),
            "given_name" => json!(user.given_name),
            "middle_name" => json!(user.middle_name),
            "family_name" => json!(user.family_name),
            "preferred_username" => json!(user.username()),
            "birthdate" => json!(user.birthdate),
            "address" => json!(user.address),
            "email" => json!(user.email),
            "email_verified" => json!(user.email.as_ref().map(|_| true)),
            "phone_number" => json!(user.phone_number),
            "phone_number_verified" => json!(user.phone_number.as_ref().map(|_| true)),
            _ => match source.strip_prefix("age_over_").and_then(|years| years.parse::<i16>().ok()) {
                Some(years) => {
                    json!(user.birthdate.map(|born| born.years_until(self.call.stage.clock.today()) >= years))
                }
                None => Value::Null,
            },
        };
        if value.is_null() {
            value = profile
                .claims
                .get(source)
                .cloned()
                .unwrap_or_else(|| json!((source == "updated_at").then_some(UPDATED_AT)));
        }
        if let Some(own) = user.claims.get(name).or(user.claims.get(source)) {
            merge(&mut value, own.clone());
        }
        value
    }
}

/// The claims of a scope, if the provider knows it.
pub(crate) fn of_scope<'a>(profile: &'a Profile, scope: &str) -> Option<&'a Vec<String>> {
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
                None if of_scope(profile, other).is_some() => return None,
                _ => other.to_owned(),
            },
        })
    };
    scope.split_whitespace().filter_map(describe).collect()
}
