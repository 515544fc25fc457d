//! A client's checks of an ID token (OpenID Connect Core, section 3.1.3.7).

use jsonwebtoken::{DecodingKey, jwk::Jwk};
use mockidp_core::{Object, api::Validation, plain, text::quoted};
use mockidp_keys::jws;
use serde_json::Value;

use crate::Checked;

/// The algorithms whose signatures can be verified with a public key.
pub const ALGORITHMS: [&str; 9] = ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "EdDSA"];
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
    if let Some(decoded) = jws::decode(token).filter(|decoded| decoded.header.contains_key("crit")) {
        validation.step("Header", check_header(&decoded.header))?;
    }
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

/// RFC 7515, section 4.1.11. This client knows no extension.
pub fn check_header(header: &Object) -> Checked {
    match header.get("crit") {
        Some(names) => Err(format!("crit demands extensions that this client does not know: {names}")),
        None => Ok(((), "it demands no extension".into())),
    }
}

pub fn check_claim(claims: &Object, name: &str, wanted: &str) -> Checked {
    let value = claim(claims, name)?;
    if value != wanted {
        return Err(format!("{name} is {value}, and {} was expected", quoted(wanted)));
    }
    Ok(((), format!("{name} is {value}")))
}

/// `aud` is the client's id, or a list that holds it.
pub fn check_audience(claims: &Object, client_id: &str) -> Checked {
    let value = claim(claims, "aud")?;
    if value.as_array().is_some_and(|list| list.iter().any(|each| each == client_id)) {
        return Ok(((), format!("aud is {value}")));
    }
    check_claim(claims, "aud", client_id)
}

/// Returns a time in Unix seconds. RFC 7519, section 2, allows a fraction.
pub fn time_in(claims: &Object, name: &str) -> Result<i64, String> {
    claim(claims, name)?.as_f64().map(|time| time as i64).ok_or_else(|| format!("{name} is not a number"))
}

fn check_lifetime(claims: &Object, now: i64) -> Checked {
    let seconds_to = |name: &str| time_in(claims, name).map(|time| time.saturating_sub(now));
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

pub fn check_subject(claims: &Object) -> Checked {
    let subject = claim(claims, "sub")?.as_str().ok_or("sub is not text")?;
    if subject.is_empty() {
        return Err("sub is empty".into());
    }
    Ok(((), format!("sub is {}", quoted(subject))))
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
    let keys = keys["keys"].as_array().ok_or("the JWKS has no list of keys")?;
    let key = match (header("kid"), keys.as_slice()) {
        (Some(kid), _) => {
            keys.iter().find(|key| key["kid"] == *kid).ok_or_else(|| format!("the JWKS has no key {}", quoted(&kid)))?
        }
        (None, [only]) => only,
        (None, _) => return Err("the token has no kid, and the JWKS does not have exactly one key".into()),
    };
    if !is_signed_by(token, key, algorithm).map_err(|cause| format!("the provider's key cannot verify it: {cause}"))? {
        return Err("it does not verify with the provider's key".into());
    }
    Ok((decoded.claims, format!("{algorithm} verifies with the provider's key")))
}

/// Whether a JWK made the token's signature, whatever the header and the claims hold. The error says why the key
/// cannot make such a signature at all.
pub fn is_signed_by(token: &str, key: &Value, algorithm: &str) -> Result<bool, String> {
    let (message, signature) = token.rsplit_once('.').ok_or("the token has no signature")?;
    let unfit = || format!("it is not a key for {algorithm}");
    let parsed = algorithm.parse().ok().filter(|_| ALGORITHMS.contains(&algorithm)).ok_or_else(unfit)?;
    // The library refuses a key for an unknown value in a member that verifying does not need.
    let material = ["kty", "crv", "n", "e", "x", "y"].map(|name| Some((name, key.get(name)?.clone())));
    let jwk: Jwk = serde_json::from_value(material.into_iter().flatten().collect()).map_err(|_| unfit())?;
    let key = DecodingKey::from_jwk(&jwk).map_err(|_| "it is damaged")?;
    jsonwebtoken::crypto::verify(signature, message.as_bytes(), &key, parsed).map_err(|_| unfit())
}
