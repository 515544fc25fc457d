//! The demo client's checks of an ID token (OpenID Connect Core, section 3.1.3.7).

use jsonwebtoken::{DecodingKey, jwk::JwkSet};
use mockidp_core::{Object, api::Validation, plain, text::quoted};
use mockidp_keys::jws;
use serde_json::Value;

const LEEWAY_SECONDS: i64 = 60;

#[derive(Clone, Copy)]
pub struct Expected<'a> {
    pub keys: &'a Value,
    pub algorithm: &'a str,
    pub issuer: &'a str,
    /// `None` for a provider that sends none.
    pub audience: Option<&'a str>,
    pub nonce: Option<&'a str>,
    pub now: i64,
}

/// The claims, with `sub` among them, if every step passes.
pub fn validate(token: &str, expected: &Expected<'_>, validation: &mut Validation) -> Option<Object> {
    let claims = validation.step("Signature", verify(token, expected))?;
    let claim = |name: &str| claims.get(name).ok_or_else(|| format!("the token has no {name}"));
    let holds = |name: &str, wanted: &str| match claim(name)? {
        value
            if value == wanted
                || (name == "aud" && value.as_array().is_some_and(|list| list.iter().any(|each| each == wanted))) =>
        {
            Ok(((), format!("{name} is {value}")))
        }
        value => Err(format!("{name} is {value}, and {} was expected", quoted(wanted))),
    };
    validation.step("Issuer", holds("iss", expected.issuer))?;
    match expected.audience {
        Some(audience) => validation.step("Audience", holds("aud", audience))?,
        None => validation.skip("Audience", "this provider sends no aud"),
    }
    let seconds_to = |name: &str| {
        claim(name)?
            .as_i64()
            .map(|time| time.saturating_sub(expected.now))
            .ok_or_else(|| format!("{name} is not a number"))
    };
    let times = seconds_to("exp").and_then(|left| match seconds_to("iat")? {
        _ if left < -LEEWAY_SECONDS => Err(format!("the token expired {} s ago", left.unsigned_abs())),
        ahead if ahead > LEEWAY_SECONDS => Err(format!("iat is {ahead} s in the future")),
        _ => Ok(((), format!("the token expires in {left} s"))),
    });
    validation.step("Lifetime", times)?;
    let subject = claim("sub").map(plain).and_then(|sub| {
        if sub.is_empty() { Err("sub is empty".into()) } else { Ok(((), format!("sub is {}", quoted(&sub)))) }
    });
    validation.step("Subject", subject)?;
    if let Some(nonce) = expected.nonce {
        validation.step("Nonce", holds("nonce", nonce))?;
    }
    Some(claims)
}

fn verify(token: &str, expected: &Expected<'_>) -> Result<(Object, String), String> {
    let decoded = jws::decode(token).ok_or("the ID token is not a JWT")?;
    let header = |name| decoded.header.get(name).map(plain);
    if header("alg").as_deref() != Some(expected.algorithm) {
        return Err(format!(
            "alg is {}, and this provider uses {}",
            quoted(&header("alg").unwrap_or_default()),
            expected.algorithm
        ));
    }
    let keys: JwkSet =
        serde_json::from_value(expected.keys.clone()).map_err(|error| format!("the JWKS cannot be read: {error}"))?;
    let key = match (header("kid"), keys.keys.as_slice()) {
        (Some(kid), _) => keys.find(&kid).ok_or_else(|| format!("the JWKS has no key {}", quoted(&kid)))?,
        (None, [only]) => only,
        (None, _) => return Err("the token has no kid, and the JWKS does not have exactly one key".into()),
    };
    let check = || {
        let mut signature_alone = jsonwebtoken::Validation::new(expected.algorithm.parse()?);
        signature_alone.required_spec_claims.clear();
        (signature_alone.validate_exp, signature_alone.validate_aud) = (false, false);
        jsonwebtoken::decode::<Object>(token, &DecodingKey::from_jwk(key)?, &signature_alone)
    };
    let verified = check().map_err(|error| format!("it does not verify with the provider's key: {error}"))?;
    Ok((verified.claims, format!("{} verifies with the provider's key", expected.algorithm)))
}
