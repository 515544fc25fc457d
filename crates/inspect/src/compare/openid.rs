//! Compares an OpenID provider's messages with those that its mock makes.

use std::collections::BTreeSet;

use mockidp_core::{Object, Params, limits, object, plain, text::quoted};
use mockidp_keys::jws::{self, Decoded};
use mockidp_oidc::Profile;
use serde_json::{Value, json};

use super::{comparison::Comparison, shape::Shape};

/// The algorithms with which the mock can sign.
const ALGORITHMS: [&str; 3] = ["RS256", "PS256", "ES256"];
/// These have a comparison of their own, or depend on what the app asked for.
const COMPARED_APART: [&str; 6] = ["alg", "aud", "nonce", "id_token", "refresh_token", "scope"];
/// An app checks these against something else, so a made-up value would spoil the sign-in.
const CANNOT_BE_MADE_UP: [&str; 19] = [
    "iss",
    "sub",
    "exp",
    "iat",
    "azp",
    "at_hash",
    "c_hash",
    "s_hash",
    "kid",
    "x5t",
    "x5t#S256",
    "x5c",
    "x5u",
    "jku",
    "jwk",
    "crit",
    "typ",
    "token_type",
    "expires_in",
];

/// An OpenID provider's mock, and samples of what it sends.
pub struct OpenIdMock {
    /// The provider's name in the config.
    pub name: String,
    /// Its settings.
    pub profile: Profile,
    /// A token response with every scope.
    pub tokens: Object,
    /// Its metadata.
    pub metadata: Object,
}

impl OpenIdMock {
    /// Returns the issuer, unless that is only the mock's own address.
    pub(crate) fn fixed_issuer(&self) -> Option<&str> {
        Some(self.profile.issuer.as_str()).filter(|issuer| !issuer.is_empty())
    }

    pub(crate) fn compare_id_token(&self, found: &mut Comparison, real: &Decoded<'_>) {
        let Some(mock) = self.tokens.get("id_token").and_then(Value::as_str).and_then(jws::decode) else { return };
        self.compare_algorithms(found, Vec::from_iter(real.header.get("alg")));
        self.compare_key_ids(found, Vec::from_iter(real.header.get("kid")));
        compare_text(found, "id_token_header", "typ", &real.header, &mock.header);
        compare_fields(found, ("Header", "id_token_header"), &real.header, &mock.header, |_| false);
        self.compare_issuer(found, real.claims.get("iss"));
        compare_audience(found, real.claims.get("aud"), mock.claims.get("aud"));
        let lifetime = |claims: &Object| claims.get("exp")?.as_i64()?.checked_sub(claims.get("iat")?.as_i64()?);
        compare_lifetime(found, ("ID token's lifetime", "id_token"), lifetime(&real.claims), lifetime(&mock.claims));
        compare_shape(found, ("sub", "subject"), real.claims.get("sub"), mock.claims.get("sub"));
        self.compare_claims(found, &real.claims, &mock.claims);
    }

    /// The claims of a scope are there only if the app asked for that scope, and the user has them.
    fn compare_claims(&self, found: &mut Comparison, real: &Object, mock: &Object) {
        let is_of_scope = |name: &str| self.profile.scopes.values().flatten().any(|listed| listed == name);
        let lacking: Vec<_> =
            mock.keys().filter(|name| is_of_scope(name) && !real.contains_key(*name)).cloned().collect();
        if !lacking.is_empty() {
            let what = format!("Claims {}", lacking.join(", "));
            found.differs(&what, "absent, perhaps only for this scope or user", "present");
        }
        let is_optional = |name: &str| {
            is_of_scope(name) && self.profile.claims_in_id_token && real.contains_key(name) != mock.contains_key(name)
        };
        compare_fields(found, ("Claim", "id_token"), real, mock, is_optional);
    }

    pub(crate) fn compare_token_response(&self, found: &mut Comparison, real: &Object) {
        let mock = &self.tokens;
        let seconds = |tokens: &Object| plain(tokens.get("expires_in")?).parse().ok();
        compare_lifetime(found, ("expires_in", "access_token"), seconds(real), seconds(mock));
        compare_text(found, "token", "token_type", real, mock);
        for name in ["access_token", "refresh_token"] {
            compare_shape(found, (name, name), real.get(name), mock.get(name));
        }
        if found.field_differs("Field scope", real.get("scope"), mock.get("scope")) {
            found.configure(object! { "scope_in_response": real.contains_key("scope") });
        }
        found.field_differs("Field refresh_token", real.get("refresh_token"), mock.get("refresh_token"));
        compare_fields(found, ("Field", "token"), real, mock, |_| false);
        if let Some(seconds) = seconds(real).filter(|_| real.get("expires_in").is_some_and(Value::is_string)) {
            found.fault_at("token")["set"]["expires_in"] = seconds.to_string().into();
        }
    }

    pub(crate) fn compare_callback(&self, found: &mut Comparison, real: &Params) {
        let sample = Value::from(self.profile.formats.code.random());
        compare_shape(found, ("code", "code"), real.get("code").map(Value::from).as_ref(), Some(&sample));
        let (has_issuer, presence) = (real.get("iss").is_some(), |has| if has { "present" } else { "absent" });
        if found.differs("Parameter iss", presence(has_issuer), presence(self.profile.iss_in_response)) {
            found.configure(object! { "iss_in_response": has_issuer });
        }
    }

    pub(crate) fn compare_keys(&self, found: &mut Comparison, keys: &[&Value]) {
        self.compare_algorithms(found, keys.iter().filter_map(|key| key.get("alg")).collect());
        self.compare_key_ids(found, keys.iter().filter_map(|key| key.get("kid")).collect());
    }

    pub(crate) fn compare_metadata(&self, found: &mut Comparison, real: &Object) {
        const SIGNING: &str = "id_token_signing_alg_values_supported";
        self.compare_issuer(found, real.get("issuer"));
        self.compare_algorithms(found, real.get(SIGNING).and_then(Value::as_array).into_iter().flatten().collect());
        let names: BTreeSet<_> = real.keys().chain(self.metadata.keys()).filter(|name| *name != SIGNING).collect();
        for name in names {
            let both = [real, &self.metadata].map(|metadata| metadata.get(name).filter(|value| *value != ""));
            if name.ends_with("_endpoint") || name == "jwks_uri" {
                let [real, mock] = both.map(|url| if url.is_some() { "present" } else { "absent" });
                found.differs(name, real, mock);
            } else if let [Some(Value::Array(real)), Some(Value::Array(mock))] = both {
                let listed = |list: &[Value]| Vec::from_iter(list.iter().map(plain).collect::<BTreeSet<_>>());
                if found.differs(name, listed(real).join(", "), listed(mock).join(", ")) && name == "claims_supported" {
                    found.configure(object! { "claims_supported": listed(real) });
                }
            }
        }
    }

    fn compare_issuer(&self, found: &mut Comparison, real: Option<&Value>) {
        if let Some((real, mock)) = real.and_then(Value::as_str).zip(self.fixed_issuer())
            && found.differs("Issuer", quoted(real), quoted(mock))
        {
            found.configure(object! { "issuer": real });
        }
    }

    fn compare_algorithms(&self, found: &mut Comparison, real: Vec<&Value>) {
        let (real, mock): (Vec<_>, _) = (real.into_iter().map(plain).collect(), plain(&json!(self.profile.algorithm)));
        if !real.is_empty() && !real.contains(&mock) {
            found.differs("Algorithm", real.join(", "), mock);
            if let Some(algorithm) = real.iter().find(|name| ALGORITHMS.contains(&name.as_str())) {
                found.configure(object! { "algorithm": algorithm });
            }
        }
    }

    /// A key id matters only where the mock's is fixed, since an app may then have it in its code.
    fn compare_key_ids(&self, found: &mut Comparison, real: Vec<&Value>) {
        if let Some((mock, first)) = self.profile.kid.as_deref().zip(real.first())
            && real.iter().all(|kid| *kid != mock)
        {
            found.differs("Key id", quoted(&plain(first)), quoted(mock));
            found.configure(object! { "kid": plain(first) });
        }
    }
}

fn compare_audience(found: &mut Comparison, real: Option<&Value>, mock: Option<&Value>) {
    found.field_differs("Claim aud", real, mock);
    if real.is_some() != mock.is_some() {
        found.configure(object! { "audience": real.is_some() });
    }
    if real.is_some_and(Value::is_array) {
        found.fault_at("id_token")["set"]["aud"] = json!(["${value}"]);
    }
}

/// `key` is the lifetime's key in the config.
fn compare_lifetime(found: &mut Comparison, (what, key): (&str, &str), real: Option<i64>, mock: Option<i64>) {
    if let Some((real, mock)) = real.zip(mock)
        && found.differs(what, format!("{real} s"), format!("{mock} s"))
        && (1..=limits::SPAN_SECONDS).contains(&real)
    {
        found.configure(object! { "lifetimes": { key: real } });
    }
}

/// `key` is the format's key in the config.
fn compare_shape(found: &mut Comparison, (name, key): (&str, &str), real: Option<&Value>, mock: Option<&Value>) {
    let [Some(real), Some(mock)] = [real, mock].map(|value| value?.as_str().map(Shape::of)) else { return };
    let jwt = (real == Shape::Jwt && key.ends_with("_token")).then(|| "jwt".to_owned());
    if found.differs(&format!("Shape of {name}"), &real, mock)
        && let Some(format) = real.format().or(jwt)
    {
        found.configure(object! { "formats": { key: format } });
    }
}

/// Compares a field whose value is about the protocol.
fn compare_text(found: &mut Comparison, point: &str, name: &str, real: &Object, mock: &Object) {
    if let [Some(real), Some(mock)] = [real, mock].map(|fields| fields.get(name).and_then(Value::as_str))
        && found.differs(name, quoted(real), quoted(mock))
    {
        found.fault_at(point)["set"][name] = real.into();
    }
}

/// Compares the names and types of the fields. `point` is where a scenario changes them.
fn compare_fields(
    found: &mut Comparison,
    (noun, point): (&str, &str),
    real: &Object,
    mock: &Object,
    is_optional: impl Fn(&str) -> bool,
) {
    let names = real.keys().chain(mock.keys());
    for name in names.filter(|name| !COMPARED_APART.contains(&name.as_str()) && !is_optional(name)) {
        let value = real.get(name);
        let is_new = found.field_differs(&format!("{noun} {name}"), value, mock.get(name));
        if is_new && (value.is_none() || !CANNOT_BE_MADE_UP.contains(&name.as_str())) {
            found.imitate_field(point, name, value);
        }
    }
}
