//! `private_key_jwt`: a client proves who it is with a JWT that it signs (RFC 7523, section 3, and OpenID Connect Core,
//! section 9).

use mockidp_core::{Params, directory::Client, text::quoted};
use mockidp_keys::{ClientKeys, jws};
use serde_json::Value;

use crate::{engine::Engine, provider::Endpoint, refusal::Refusal};

const ASSERTION_TYPE: &str = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer";
/// How far the client's clock may be from the mock's, in seconds.
const LEEWAY: i64 = 30;

/// An assertion that is sound, and may have been used before.
pub(crate) struct Assertion {
    /// The provider, the client and the `jti`.
    name: String,
    seconds_left: i64,
}

/// Returns the client that a request's assertion claims to be from.
pub(crate) fn claimed_client(params: &Params) -> Result<Option<String>, Refusal> {
    let Some(text) = params.get("client_assertion") else { return Ok(None) };
    let token = jws::decode(text).ok_or_else(|| bad("it is not a signed JWT"))?;
    Ok(Some(token.claims.get("sub").and_then(Value::as_str).ok_or_else(|| bad("it has no sub"))?.to_owned()))
}

impl Engine<'_, '_> {
    pub(crate) fn check_assertion(&self, params: &Params, client: &Client, key: &Value) -> Result<Assertion, Refusal> {
        if params.get("client_assertion_type") != Some(ASSERTION_TYPE) {
            return Err(bad(format!("client_assertion_type is not {ASSERTION_TYPE}")));
        }
        let token =
            params.get("client_assertion").and_then(jws::decode).ok_or_else(|| bad("it is not a signed JWT"))?;
        if !ClientKeys::read(key).map_err(bad)?.verify(&token) {
            let algorithms = ClientKeys::ALGORITHMS.join(" ");
            return Err(bad(format!("the client's public_key did not sign it, under its kid and one of {algorithms}")));
        }
        let claim = |name: &str| token.claims.get(name).unwrap_or(&Value::Null);
        if let Some(name) = ["iss", "sub"].into_iter().find(|name| *claim(name) != client.id) {
            return Err(bad(format!("its {name} is not the client's id")));
        }
        self.check_audience(claim("aud"))?;
        let now = self.call.stage.clock.unix();
        let seconds_until = |name: &str| claim(name).as_f64().map(|time| (time as i64).saturating_sub(now));
        let seconds_left = seconds_until("exp").ok_or_else(|| bad("it has no exp in seconds"))?;
        if seconds_left < -LEEWAY {
            return Err(bad(format!("it expired {} s ago", seconds_left.unsigned_abs())));
        }
        if let Some(wait) = seconds_until("nbf").filter(|wait| *wait > LEEWAY) {
            return Err(bad(format!("its nbf is {wait} s away")));
        }
        let jti = claim("jti").as_str().filter(|jti| !jti.is_empty()).ok_or_else(|| bad("it has no jti"))?;
        Ok(Assertion { name: [&self.provider.name, &client.id, jti].join("\0"), seconds_left })
    }

    /// Marks an assertion as used.
    pub(crate) fn spend_assertion(&self, assertion: &Assertion) -> Result<(), Refusal> {
        let (used, now) = (self.ledger.used_assertions.lock(), self.call.stage.clock.now());
        if used.get(&assertion.name).is_some() {
            return Err(bad("its jti was used before"));
        }
        let kept_for = assertion.seconds_left.min(mockidp_core::limits::SPAN_SECONDS) + LEEWAY;
        used.insert(&assertion.name, (), now.plus(kept_for), now);
        Ok(())
    }

    /// Libraries name the issuer, the token endpoint, or the URL that they call.
    fn check_audience(&self, audience: &Value) -> Result<(), Refusal> {
        let addresses = self.call.addresses;
        let issuer = self.provider.issuer(addresses);
        let called = format!("{}{}", addresses.requested, self.call.request.path);
        let token_endpoint = self.provider.url(Endpoint::Token, addresses).unwrap_or_default();
        let named = audience.as_array().map_or(std::slice::from_ref(audience), Vec::as_slice);
        if named.iter().any(|each| *each == issuer || *each == token_endpoint || *each == called) {
            return Ok(());
        }
        Err(bad(format!("its aud is {}, and must be the issuer, {issuer}", quoted(&mockidp_core::plain(audience)))))
    }
}

fn bad(cause: impl Into<String>) -> Refusal {
    Refusal::BadAssertion(cause.into())
}
