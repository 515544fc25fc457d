//! The rules for a JWT that a client signs, as its credential or as a grant (RFC 7523, section 3).

use mockidp_core::{directory::Client, limits, plain, text::quoted};
use mockidp_keys::{ClientKeys, jws::Decoded};
use serde_json::Value;

use crate::{engine::Engine, provider::Endpoint, refusal::Refusal};

/// How far the client's clock may be from the mock's, in seconds.
const LEEWAY: i64 = 30;

/// An assertion whose audience and times are sound. It may have been used before.
pub(crate) struct Assertion {
    /// The provider, the client and the `jti`, if it has one.
    pub name: Option<String>,
    seconds_left: i64,
    /// A flaw that production would refuse, and that the mock lets pass without `--strict`.
    flaw: Option<String>,
}

/// Refuses a JWT that none of a client's public keys signed. The error is the cause.
pub(crate) fn check_signature(token: &Decoded<'_>, public_key: &Value) -> Result<(), String> {
    let algorithm = token.header.get("alg").map(plain).unwrap_or_default();
    if !ClientKeys::ALGORITHMS.contains(&algorithm.as_str()) {
        return Err(format!(
            "its alg is {}, and must be one of {}",
            quoted(&algorithm),
            ClientKeys::ALGORITHMS.join(" ")
        ));
    }
    if ClientKeys::read(public_key)?.verify(token) {
        return Ok(());
    }
    let kid = token.header.get("kid").map(|kid| format!(" under the kid {}", quoted(&plain(kid))));
    Err(format!("the client's public_key did not sign it{}", kid.unwrap_or_default()))
}

impl Engine<'_, '_> {
    /// Checks the claims of an assertion whose signature is good. The error is the cause.
    pub(crate) fn read_assertion(&self, token: &Decoded<'_>, client: &Client) -> Result<Assertion, String> {
        let claim = |name: &str| token.claims.get(name).unwrap_or(&Value::Null);
        self.check_audience(claim("aud"))?;
        let now = self.call.stage.clock.unix();
        let seconds_until = |name: &str| claim(name).as_f64().map(|time| (time as i64).saturating_sub(now));
        let seconds_left = seconds_until("exp").ok_or("it has no exp in seconds")?;
        if seconds_left < -LEEWAY {
            return Err(format!("it expired {} s ago", seconds_left.unsigned_abs()));
        }
        if let Some(wait) = seconds_until("nbf").filter(|wait| *wait > LEEWAY) {
            return Err(format!("its nbf is {wait} s away"));
        }
        let malformed = ["nbf", "iat"].into_iter().find(|name| !claim(name).is_null() && !claim(name).is_number());
        let jti = claim("jti").as_str().filter(|jti| !jti.is_empty());
        Ok(Assertion {
            name: jti.map(|jti| [&self.provider.name, &client.id, jti].join("\0")),
            seconds_left,
            flaw: malformed.map(|name| format!("its {name} is {}, and not a number", quoted(&plain(claim(name))))),
        })
    }

    /// Marks an assertion as used. `refusal` words a cause for the parameter that held the assertion.
    pub(crate) fn spend_assertion(
        &mut self,
        assertion: &Assertion,
        refusal: fn(String) -> Refusal,
    ) -> Result<(), Refusal> {
        if let Some(flaw) = &assertion.flaw {
            self.call.tolerate(refusal(flaw.clone()))?;
        }
        let Some(name) = &assertion.name else { return Ok(()) };
        let (used, now) = (self.ledger.used_assertions.lock(), self.call.stage.clock.now());
        if used.get(name).is_some() {
            return Err(refusal("its jti was used before".into()));
        }
        used.insert(name, (), now.plus(assertion.seconds_left.min(limits::SPAN_SECONDS) + LEEWAY), now);
        Ok(())
    }

    /// Libraries name the issuer, the token endpoint, or the URL that they call.
    fn check_audience(&self, audience: &Value) -> Result<(), String> {
        let addresses = self.call.addresses;
        let issuer = self.provider.issuer(addresses);
        let called = format!("{}{}", addresses.requested, self.call.request.path);
        let token_endpoint = self.provider.url(Endpoint::Token, addresses).unwrap_or_default();
        let named = audience.as_array().map_or(std::slice::from_ref(audience), Vec::as_slice);
        if named.iter().any(|each| *each == issuer || *each == token_endpoint || *each == called) {
            return Ok(());
        }
        Err(format!("its aud is {}, and must be the issuer, {issuer}", quoted(&plain(audience))))
    }
}
