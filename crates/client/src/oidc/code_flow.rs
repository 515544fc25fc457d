//! The authorization code flow (OpenID Connect Core, section 3.1), then userinfo, an API call and a refresh.

use base64::{
    Engine,
    engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD},
};
use mockidp_core::{Object, Params, api::Validation, plain, text::quoted};
use mockidp_keys::{random, sha256};
use serde_json::Value;

use super::{
    Agent, ClientAuth, Registration,
    id_token::{Expected, validate},
};
use crate::Checked;

/// The length of `state`, `nonce` and the PKCE verifier. RFC 7636, section 4.1, allows no shorter verifier.
const RANDOM_LENGTH: usize = 43;

/// Signs in, and reports each step up to the first that fails.
pub fn sign_in(agent: &mut dyn Agent, registration: &Registration) -> Validation {
    let mut flow = CodeFlow { agent, registration, validation: Validation::default() };
    flow.validation.identity = flow.run();
    flow.validation
}

struct CodeFlow<'a> {
    agent: &'a mut dyn Agent,
    registration: &'a Registration,
    validation: Validation,
}

/// A token response, and the ID token in it.
struct Tokens {
    response: Object,
    id_token: String,
}

impl CodeFlow<'_> {
    /// Returns the user's claims, or `None` at the first step that fails.
    fn run(&mut self) -> Option<Object> {
        let registration = self.registration;
        match &registration.endpoints.discovery {
            Some(endpoint) => self.validation.step("Discovery", self.discover(endpoint))?,
            None => {
                self.validation.skip("Discovery", "this provider has none: its metadata is a file that is handed over")
            }
        }

        let state = random::alphanumeric(RANDOM_LENGTH);
        let nonce = random::alphanumeric(RANDOM_LENGTH);
        let verifier = random::alphanumeric(RANDOM_LENGTH);
        let authorized = self.authorize(&state, &nonce, &verifier);
        let (code, callback) = self.validation.step("Authorize", authorized)?;
        self.validation.step("State", check_state(&callback, &state))?;

        let tokens = self.validation.step("Token request", self.exchange_code(&code, &verifier))?;
        let keys = self.validation.step("Keys", self.keys())?;
        let expected = Expected {
            keys: &keys,
            algorithm: &registration.algorithm,
            issuer: &registration.issuer,
            audience: registration.expects_audience.then_some(&registration.client_id),
            nonce: Some(&nonce),
            now: self.agent.now(),
        };
        let mut claims = validate(&tokens.id_token, &expected, &mut self.validation)?;

        let headers = api_headers(&tokens);
        if let Some(endpoint) = &registration.endpoints.userinfo {
            let user = self.validation.step("Userinfo", self.userinfo(endpoint, &headers, &claims))?;
            claims.extend(user);
        }
        if let Some(endpoint) = &registration.endpoints.resource {
            self.validation.step("API call", self.call_api(endpoint, &headers))?;
        }
        if let Some(token) = tokens.response.get("refresh_token").map(plain) {
            let expected = Expected { nonce: None, ..expected };
            self.validation.step("Refresh", self.refresh(&token, &claims["sub"], &expected))?;
        }
        Some(claims)
    }

    /// The document must name the issuer that it was fetched for (OpenID Connect Discovery, section 4.3).
    fn discover(&self, endpoint: &str) -> Checked {
        let issuer = &self.registration.issuer;
        let document = self.agent.fetch(endpoint, &[], &[])?;
        let named = document.get("issuer").map(plain).unwrap_or_default();
        if named != *issuer {
            return Err(format!("the document names the issuer {}, and it was fetched for {issuer}", quoted(&named)));
        }
        Ok(((), format!("the document names the issuer {issuer}")))
    }

    /// Returns the code, and all of the callback's parameters.
    fn authorize(&mut self, state: &str, nonce: &str, verifier: &str) -> Checked<(String, Params)> {
        let registration = self.registration;
        let challenge = URL_SAFE_NO_PAD.encode(sha256(verifier.as_bytes()));
        let mut params = vec![
            ("response_type", "code"),
            ("client_id", &registration.client_id),
            ("redirect_uri", &registration.redirect_uri),
            ("scope", &registration.scope),
            ("state", state),
            ("nonce", nonce),
        ];
        if registration.uses_pkce {
            params.extend([("code_challenge", challenge.as_str()), ("code_challenge_method", "S256")]);
        }
        let location = self.agent.authorize(&registration.endpoints.authorize, &params)?;
        let query = location.split_once('?').map_or("", |(_, query)| query);
        let callback = Params::from_form(query.as_bytes());
        if let Some(error) = callback.get("error") {
            return Err(format!("the callback has the error {}", quoted(error)));
        }
        let code = callback.get("code").ok_or("the callback has no code")?.to_owned();
        Ok(((code, callback), "the browser came back with a code".into()))
    }

    fn exchange_code(&self, code: &str, verifier: &str) -> Checked<Tokens> {
        let mut form = vec![("grant_type", "authorization_code"), ("redirect_uri", &self.registration.redirect_uri)];
        if self.registration.uses_pkce {
            form.push(("code_verifier", verifier));
        }
        form.push(("code", code));
        Ok((self.request_tokens(&form)?, "the code gave an ID token".into()))
    }

    /// Adds the client's credentials to a grant's form, and posts it to the token endpoint.
    fn request_tokens(&self, grant: &[(&str, &str)]) -> Result<Tokens, String> {
        let Registration { client_id, client_auth, endpoints, .. } = self.registration;
        let mut headers = Vec::new();
        let mut form = grant.to_vec();
        form.push(("client_id", client_id));
        match client_auth {
            ClientAuth::SecretBasic(secret) => {
                headers.push(("authorization", format!("Basic {}", STANDARD.encode(format!("{client_id}:{secret}")))));
            }
            ClientAuth::SecretPost(secret) => form.push(("client_secret", secret)),
            ClientAuth::None => {}
        }
        let response = self.agent.fetch(&endpoints.token, &headers, &form)?;
        let id_token = response.get("id_token").map(plain).ok_or("the answer has no id_token")?;
        Ok(Tokens { response, id_token })
    }

    fn keys(&self) -> Checked<Value> {
        match &self.registration.endpoints.jwks {
            Some(endpoint) => Ok((self.agent.fetch(endpoint, &[], &[])?.into(), "fetched from the JWKS URL".into())),
            None => Ok((self.agent.handed_over_keys()?, "read from the JWKS file that was handed over".into())),
        }
    }

    /// The answer must have the ID token's `sub` (OpenID Connect Core, section 5.3.2).
    fn userinfo(&self, endpoint: &str, headers: &[(&'static str, String)], claims: &Object) -> Checked<Object> {
        let user = self.agent.fetch(endpoint, headers, &[])?;
        if user.get("sub") != claims.get("sub") {
            let other = user.get("sub").map(plain).unwrap_or_default();
            return Err(format!("it describes {}, who is not the ID token's subject", quoted(&other)));
        }
        Ok((user, "it describes the ID token's subject".into()))
    }

    fn call_api(&self, endpoint: &str, headers: &[(&'static str, String)]) -> Checked {
        self.agent.fetch(endpoint, headers, &[])?;
        Ok(((), format!("{endpoint} took the access token")))
    }

    /// The new ID token must be valid, and keep its subject (OpenID Connect Core, section 12.2).
    fn refresh(&self, token: &str, subject: &Value, expected: &Expected<'_>) -> Checked {
        let tokens = self.request_tokens(&[("grant_type", "refresh_token"), ("refresh_token", token)])?;
        let mut again = Validation::default();
        let Some(claims) = validate(&tokens.id_token, expected, &mut again) else {
            let failed = again.steps.last().expect("a failed validation ends with the step that failed");
            return Err(format!("the new ID token fails at {}: {}", failed.name, failed.detail));
        };
        if claims["sub"] != *subject {
            return Err(format!("the new ID token has the subject {}", claims["sub"]));
        }
        Ok(((), "the new ID token is valid, and has the same subject".into()))
    }
}

fn check_state(callback: &Params, sent: &str) -> Checked {
    match callback.get("state") {
        Some(state) if state == sent => Ok(((), "it is the one that this browser sent".into())),
        Some(other) => Err(format!("it is {}, which this browser never sent", quoted(other))),
        None => Err("the callback has none".into()),
    }
}

/// The headers for a request with the access token. Candescent's API also demands a `transactionId`.
fn api_headers(tokens: &Tokens) -> [(&'static str, String); 2] {
    let access_token = tokens.response.get("access_token").map(plain).unwrap_or_default();
    [("authorization", format!("Bearer {access_token}")), ("transactionid", random::spell_uuid(&random::bytes::<32>()))]
}
