//! Reading a back-channel request and authenticating its client (RFC 6749, section 2.3).

use std::sync::Arc;

use base64::{Engine as _, engine::general_purpose::STANDARD};
use mockidp_core::{
    Params,
    api::Endpoint,
    directory::{Client, GrantType},
    journal::Note,
    scenario::Point,
};
use mockidp_keys::{jws, same_secret};

use crate::{
    assertion::Assertion, client_assertion::claimed_client, engine::Engine, parameters::check_parameters,
    profile::AuthMethod, refusal::Refusal,
};

pub(crate) struct Authenticated {
    pub client: Arc<Client>,
    pub method: AuthMethod,
    assertion: Option<Assertion>,
    sent_old_secret: bool,
}

impl Engine<'_, '_> {
    pub(crate) fn read_body(&self) -> Result<Params, Refusal> {
        let request = self.call.request;
        let is_json = request.body.trim_ascii_start().starts_with(b"{");
        let mut params = if is_json && self.profile().json_token_requests {
            Params::from_json(
                &serde_json::from_slice(&request.body).map_err(|error| Refusal::BadJson(error.to_string()))?,
            )
        } else if is_json {
            return Err(Refusal::JsonBody);
        } else if request.body.is_empty() || request.media_type() == "application/x-www-form-urlencoded" {
            Params::from_form(&request.body)
        } else {
            return Err(Refusal::WrongContentType { sent: request.media_type() });
        };
        if self.profile().repeated_scope {
            join_scopes(&mut params);
        }
        check_parameters(&params)?;
        Ok(params)
    }

    /// Returns a parameter of the body. If it was sent in the query, a common slip, the refusal says so.
    pub(crate) fn required<'p>(&self, params: &'p Params, name: &'static str) -> Result<&'p str, Refusal> {
        params
            .get(name)
            .ok_or_else(|| if self.is_in_query(name) { Refusal::InQuery(name) } else { Refusal::Missing(name) })
    }

    pub(crate) fn is_in_query(&self, name: &str) -> bool {
        self.call.request.query_params().get(name).is_some()
    }

    pub(crate) fn authenticate(&mut self, params: &Params) -> Result<Authenticated, Refusal> {
        let known = self.identify(params).map_err(|refusal| self.name_misplaced_credentials(refusal))?;
        match &known.assertion {
            Some(assertion) => self.spend_assertion(assertion, Refusal::BadAssertion)?,
            None if params.get("client_assertion").is_some() => self.call.tolerate(Refusal::AssertionUnchecked)?,
            None => {}
        }
        if known.sent_old_secret {
            self.call.trace.warn(&Note::new(
                "old_secret",
                "the client authenticated with its old_secret",
                "Give the app the new secret before the old one is withdrawn.",
            ));
        }
        Ok(known)
    }

    /// Gives the true cause where credentials seem to be missing because they were sent in the query.
    fn name_misplaced_credentials(&self, refusal: Refusal) -> Refusal {
        let missing: &[&'static str] = match refusal {
            Refusal::NoCredentials => &["client_id", "client_assertion"],
            Refusal::SecretMissing => &["client_secret"],
            Refusal::AssertionMissing => &["client_assertion"],
            _ => &[],
        };
        missing.iter().find(|name| self.is_in_query(name)).map_or(refusal, |name| Refusal::CredentialInQuery(name))
    }

    /// Checks a request's credentials, and leaves a client assertion unspent.
    pub(crate) fn identify(&mut self, params: &Params) -> Result<Authenticated, Refusal> {
        let Credentials { mut ids, secrets, mut method } = self.credentials(params)?;
        let has_credentials = !secrets.is_empty() || params.get("client_assertion").is_some();
        let grant_issuer = if has_credentials { None } else { self.issuer_of_bearer_grant(params) };
        if ids.is_empty() {
            ids.extend(claimed_client(params)?.or(grant_issuer.clone()));
        }
        let known = ids.iter().find(|id| self.call.directory.client(&self.provider.name, id).is_some());
        let client = self.find_client(known.or(ids.first()).ok_or(Refusal::NoCredentials)?)?;
        if params.get("client_id").is_some_and(|id| id != client.id) {
            return Err(Refusal::TwoClientIds);
        }
        if client.disabled || self.call.trace.fire(Point::Client).wear(self.call.trace).revoked {
            return Err(Refusal::ClientDisabled);
        }
        if grant_issuer.is_some_and(|issuer| issuer == client.id) {
            // RFC 7523, section 3.1: the grant itself checks that this client signed it, so no more proof is needed.
            return Ok(Authenticated { client, method, assertion: None, sent_old_secret: false });
        }
        let relies_on_assertion = secrets.is_empty() && params.get("client_assertion").is_some();
        let mut assertion = None;
        match &client.public_key {
            Some(key) if relies_on_assertion => {
                assertion = Some(self.check_assertion(params, &client, key)?);
                method = AuthMethod::PrivateKeyJwt;
            }
            Some(_) if client.secret.is_none() => return Err(Refusal::AssertionMissing),
            _ => match check_secret(&client, &secrets) {
                Err(_) if relies_on_assertion => return Err(Refusal::AssertionUnchecked),
                checked => checked?,
            },
        }
        let offered = &self.profile().auth_methods;
        if !offered.contains(&method) {
            return Err(Refusal::AuthMethodNotOffered { used: method, offered: offered.clone() });
        }
        let sent_old_secret = client.old_secret.as_ref().is_some_and(|old| is_among(old, &secrets));
        Ok(Authenticated { client, method, assertion, sent_old_secret })
    }

    /// Returns the unchecked `iss` of the assertion, if this is a token request by the JWT bearer grant.
    fn issuer_of_bearer_grant(&self, params: &Params) -> Option<String> {
        if self.call.trace.endpoint != Endpoint::Token || params.get("grant_type") != Some(GrantType::JwtBearer.name())
        {
            return None;
        }
        Some(jws::decode(params.get("assertion")?)?.claims.get("iss")?.as_str()?.to_owned())
    }

    fn credentials(&self, params: &Params) -> Result<Credentials, Refusal> {
        let (request, posted) = (self.call.request, params.get("client_secret"));
        let Some(encoded) = request.authorization("basic") else {
            if request.header("authorization").is_some() && params.get("client_id").is_none() {
                return Err(Refusal::MalformedBasic);
            }
            return Ok(Credentials {
                ids: params.get("client_id").into_iter().map(str::to_owned).collect(),
                secrets: posted.into_iter().map(str::to_owned).collect(),
                method: if posted.is_some() { AuthMethod::ClientSecretPost } else { AuthMethod::None },
            });
        };
        if posted.is_some() {
            return Err(Refusal::TwoAuthMethods);
        }
        let bytes = STANDARD.decode(encoded).map_err(|_| Refusal::MalformedBasic)?;
        // Some libraries write the header in Latin-1.
        let decoded =
            String::from_utf8(bytes).unwrap_or_else(|error| error.as_bytes().iter().copied().map(char::from).collect());
        let (id, secret) = decoded.split_once(':').ok_or(Refusal::MalformedBasic)?;
        Ok(match secret {
            "" => Credentials { ids: readings(id), secrets: Vec::new(), method: AuthMethod::None },
            _ => Credentials { ids: readings(id), secrets: readings(secret), method: AuthMethod::ClientSecretBasic },
        })
    }
}

/// `sent` has each reading of the secret that was sent.
fn check_secret(client: &Client, sent: &[String]) -> Result<(), Refusal> {
    match (&client.secret, sent.first()) {
        (None, Some(_)) => Err(Refusal::SecretUnexpected),
        (Some(_), None) if !client.secret_optional => Err(Refusal::SecretMissing),
        (Some(expected), Some(raw)) if !client.secrets().any(|secret| is_among(secret, sent)) => {
            Err(Refusal::WrongSecret { hint: hint(raw, expected) })
        }
        _ => Ok(()),
    }
}

fn is_among(secret: &str, readings: &[String]) -> bool {
    readings.iter().any(|reading| same_secret(reading, secret))
}

/// Makes one `scope` of all that were sent, as a form encoder sends a list.
fn join_scopes(params: &mut Params) {
    let scope = params.all("scope").collect::<Vec<_>>().join(" ");
    params.0.retain(|(name, _)| name != "scope");
    params.0.push(("scope".into(), scope));
}

/// The id and the secret that were sent, each in all of its [`readings`].
struct Credentials {
    ids: Vec<String>,
    secrets: Vec<String>,
    method: AuthMethod,
}

/// Returns a part of a Basic header both raw and form-decoded. RFC 6749 wants it encoded, but many libraries do not.
fn readings(sent: &str) -> Vec<String> {
    let mut readings = vec![sent.to_owned()];
    if sent.contains(['%', '+']) {
        readings.push(percent_encoding::percent_decode_str(&sent.replace('+', " ")).decode_utf8_lossy().into_owned());
    }
    readings
}

/// Names the usual slips without showing either secret.
fn hint(sent: &str, expected: &str) -> String {
    if sent.trim() == expected {
        ": it has a space or a line break at one end (echo needs -n)".into()
    } else if sent.trim_matches(['"', '\'']) == expected {
        ": it is wrapped in quotes".into()
    } else if sent.replace(' ', "+") == expected {
        ": a + in it became a space, so it was not form-encoded".into()
    } else if sent.len() != expected.len() {
        format!(": it has {} characters, and the right one has {}", sent.chars().count(), expected.chars().count())
    } else {
        String::new()
    }
}
