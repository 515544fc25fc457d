//! A client's checks of an ID token (OpenID Connect Core, section 3.1.3.7).

use jsonwebtoken::{DecodingKey, jwk::JwkSet};
use mockidp_core::{Object, api::Validation, plain, text::quoted};
use mockidp_keys::jws;
use serde_json::Value;

use crate::Checked;

/// How far the provider's clock may be from the client's.
const LEEWAY_SECONDS: i64 = 60;

/// What an ID token is checked against.
#[derive(Clone, Copy)]
pub struct Expected<'a> {
    /// The provider's JWKS.
    pub keys: &'a Value,
    pub algorithm: &'a str,
    pub issuer: &'a str,
    /// The client's id, or `None` for a provider that sends no `aud`.
    pub audience: Option<&'a str>,
    pub nonce: Option<&'a str>,
    pub now: i64,
}

/// Records each check in `validation`. If all pass, returns the claims, which then include `sub`.
pub fn validate(token: &str, expected: &Expected<'_>, validation: &mut Validation) -> Option<Object> {
    let claims = validation.step("Signature", verify(token, expected.keys, expected.algorithm))?;
    validation.step("Issuer", check_claim(&claims, "iss", expected.issuer))?;
    match expected.audience {
        Some(audience) => validation.step("Audience", check_audience(&claims, audience))?,
        None => validation.skip("Audience", "this provider sends no aud"),
    }
    validation.step("Lifetime", check_lifetime(&claims, expected.now))?;
    validation.step("Subject", check_subject(&claims))?;
    if let Some(nonce) = expected.nonce {
        validation.step("Nonce", check_claim(&claims, "nonce", nonce))?;
    }
    Some(claims)
}

fn claim<'c>(claims: &'c Object, name: &str) -> Result<&'c Value, String> {
    claims.get(name).ok_or_else(|| format!("the token has no {name}"))
}

fn check_claim(claims: &Object, name: &str, wanted: &str) -> Checked {
    let value = claim(claims, name)?;
    if value != wanted {
        return Err(format!("{name} is {value}, and {} was expected", quoted(wanted)));
    }
    Ok(((), format!("{name} is {value}")))
}

/// `aud` is the client's id, or a list that holds it.
fn check_audience(claims: &Object, client_id: &str) -> Checked {
    let value = claim(claims, "aud")?;
    if value.as_array().is_some_and(|list| list.iter().any(|each| each == client_id)) {
        return Ok(((), format!("aud is {value}")));
    }
    check_claim(claims, "aud", client_id)
}

fn check_lifetime(claims: &Object, now: i64) -> Checked {
    let seconds_to = |name: &str| match claim(claims, name)?.as_i64() {
        Some(time) => Ok(time.saturating_sub(now)),
        None => Err(format!("{name} is not a number")),
    };
    let left = seconds_to("exp")?;
    let ahead = seconds_to("iat")?;
    if left < -LEEWAY_SECONDS {
        return Err(format!("the token expired {} s ago", left.unsigned_abs()));
    }
    if ahead > LEEWAY_SECONDS {
        return Err(format!("iat is {ahead} s in the future"));
    }
    Ok(((), format!("the token expires in {left} s")))
}

fn check_subject(claims: &Object) -> Checked {
    let subject = plain(claim(claims, "sub")?);
    if subject.is_empty() {
        return Err("sub is empty".into());
    }
    Ok(((), format!("sub is {}", quoted(&subject))))
}

/// Verifies the signature alone, and returns the claims. The other checks are steps of their own.
pub fn verify(token: &str, keys: &Value, algorithm: &str) -> Checked<Object> {
    let decoded = jws::decode(token).ok_or("the ID token is not a JWT")?;
    let header = |name| decoded.header.get(name).map(plain);
    if header("alg").as_deref() != Some(algorithm) {
        return Err(format!(
            "alg is {}, and this provider uses {algorithm}",
            quoted(&header("alg").unwrap_or_default())
        ));
    }
    let keys: JwkSet =
        serde_json::from_value(keys.clone()).map_err(|error| format!("the JWKS cannot be read: {error}"))?;
    let key = match (header("kid"), keys.keys.as_slice()) {
        (Some(kid), _) => keys.find(&kid).ok_or_else(|| format!("the JWKS has no key {}", quoted(&kid)))?,
        (None, [only]) => only,
        (None, _) => return Err("the token has no kid, and the JWKS does not have exactly one key".into()),
    };
    let check = || {
        let mut signature_alone = jsonwebtoken::Validation::new(algorithm.parse()?);
        signature_alone.required_spec_claims.clear();
        (signature_alone.validate_exp, signature_alone.validate_aud) = (false, false);
        jsonwebtoken::decode::<Object>(token, &DecodingKey::from_jwk(key)?, &signature_alone)
    };
    let verified = check().map_err(|error| format!("it does not verify with the provider's key: {error}"))?;
    Ok((verified.claims, format!("{algorithm} verifies with the provider's key")))
}
