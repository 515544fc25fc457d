//! `private_key_jwt`: a client proves who it is with a JWT that it signs (RFC 7523, section 3, and OpenID Connect Core,
//! section 9).

use mockidp_core::{Params, directory::Client};
use mockidp_keys::jws;
use serde_json::Value;

use crate::{
    assertion::{Assertion, check_signature},
    engine::Engine,
    refusal::Refusal,
};

const ASSERTION_TYPE: &str = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer";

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
        check_signature(&token, key).map_err(bad)?;
        let is_the_clients = |name: &str| token.claims.get(name).is_some_and(|value| *value == client.id);
        if let Some(name) = ["iss", "sub"].into_iter().find(|name| !is_the_clients(name)) {
            return Err(bad(format!("its {name} is not the client's id")));
        }
        let assertion = self.read_assertion(&token, client).map_err(bad)?;
        if assertion.name.is_some() { Ok(assertion) } else { Err(bad("it has no jti")) }
    }
}

fn bad(cause: impl Into<String>) -> Refusal {
    Refusal::BadAssertion(cause.into())
}
