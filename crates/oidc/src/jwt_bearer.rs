//! The JWT bearer grant (RFC 7523, section 2.1).
//!
//! The assertion is a JWT in which the client names a user or itself. It can also be a token of this provider, as when
//! an API asks for another token on behalf of its caller.

use mockidp_core::{Params, directory::Client, plain, text::quoted};
use mockidp_keys::jws::{self, Decoded};

use crate::{
    assertion::{Assertion, check_signature},
    client_auth::Authenticated,
    engine::Engine,
    profile::AuthMethod,
    refusal::Refusal,
    vouched::Vouched,
};

impl Engine<'_, '_> {
    /// Checks the assertion, and returns whom it vouches for. One that the client signed is returned too, to be spent.
    pub(crate) fn read_bearer_grant(
        &mut self,
        params: &Params,
        known: &Authenticated,
    ) -> Result<(Vouched, Option<Assertion>), Refusal> {
        let (text, client) = (self.required(params, "assertion")?, &known.client);
        let token = jws::decode(text).ok_or_else(|| Refusal::BadGrantAssertion("it is not a signed JWT".into()))?;
        let claim = |name: &str| token.claims.get(name).map(plain).unwrap_or_default();
        if claim("iss") != client.id {
            return Ok((self.read_token_of_caller(text, &claim("iss"), known.method)?, None));
        }
        check_signed_by(client, &token).map_err(Refusal::BadGrantAssertion)?;
        let assertion = self.read_assertion(&token, client).map_err(Refusal::BadGrantAssertion)?;
        let subject = claim("sub");
        let vouched = match self.call.directory.user(&subject) {
            _ if subject.is_empty() => return Err(Refusal::BadGrantAssertion("it has no sub".into())),
            _ if subject == client.id => Vouched { subject, ..Vouched::default() },
            Ok(user) => self.vouched_for(user, self.institution(None)?, &subject)?,
            Err(_) => self.vouched_by_subject(&subject, &client.id)?,
        };
        Ok((vouched, Some(assertion)))
    }

    fn read_token_of_caller(&mut self, text: &str, issuer: &str, method: AuthMethod) -> Result<Vouched, Refusal> {
        if method == AuthMethod::None {
            return Err(Refusal::PublicClientNotAllowed);
        }
        self.read_vouching_token(text).map_err(|cause| match cause {
            Refusal::Unknown { .. } | Refusal::WrongKind { .. } => Refusal::BadGrantAssertion(format!(
                "its iss, {}, is not the client's id, and it is no token that this provider knows",
                quoted(issuer)
            )),
            cause => Refusal::Traded { parameter: "assertion", cause: Box::new(cause) },
        })
    }
}

/// Refuses an assertion that the client signed neither with its key nor, by HS256, with its secret.
fn check_signed_by(client: &Client, token: &Decoded<'_>) -> Result<(), String> {
    if token.header.get("alg").is_none_or(|algorithm| algorithm != "HS256") {
        return check_signature(
            token,
            client.public_key.as_ref().ok_or("the client has no public_key to check it with")?,
        );
    }
    let is_signed = client.secrets().any(|secret| token.is_signed_by_hs256(secret.as_bytes()));
    if is_signed { Ok(()) } else { Err("the client's secret did not sign it".into()) }
}
