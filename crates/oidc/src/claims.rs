//! What a provider says about a user, by scope.

use mockidp_core::{
    Object,
    directory::{Client, User},
    scenario::{Point, merge},
};
use serde_json::{Value, json};

use crate::{engine::Engine, ledger::Grant, provider::PROTOCOL_CLAIMS};

/// `updated_at` for users who have none of their own: 2024-01-01.
const UPDATED_AT: i64 = 1_704_067_200;

impl Engine<'_, '_> {
    /// Returns the claims that a scope releases, other than `sub`. A claim with no value is left out, never null.
    pub(crate) fn user_claims(&mut self, grant: &Grant, scope: &str) -> Object {
        let (profile, mut claims) = (self.profile(), Object::new());
        let Some(user) = &grant.user else { return claims };
        let listed = || profile.scopes.values().flatten();
        let mut names: Vec<&String> = if profile.ignore_scope {
            listed().collect()
        } else {
            scope.split(' ').filter_map(|scope| profile.claims_of(scope)).flatten().collect()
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

    /// Returns what an access token and its introspection say beyond the protocol: the client's own claims, and over
    /// them the user's own that no scope lists.
    pub(crate) fn access_claims(&self, grant: &Grant, client: Option<&Client>) -> Object {
        let (profile, mut claims) = (self.profile(), Object::new());
        if !profile.user_claims {
            return claims;
        }
        if let Some(client) = client {
            claims.extend(client.claims.clone());
        }
        for (name, value) in grant.user.iter().flat_map(|user| &user.claims) {
            // A user's own `aud` is meant for their ID token.
            if name != "aud" && !profile.scopes.values().flatten().any(|listed| listed == name) {
                claims.insert(name.clone(), value.clone());
            }
        }
        claims.retain(|name, value| !value.is_null() && !PROTOCOL_CLAIMS.contains(&name.as_str()));
        claims
    }

    /// Returns one claim's value: from the user's record, or else from the profile, with the user's own `claims` on top.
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
