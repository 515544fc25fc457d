//! The demo client's code flow.

use std::sync::Arc;

use base64::{
    Engine,
    engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD},
};
use mockidp_core::{
    Object, Params,
    api::Validation,
    directory::Client,
    object, plain,
    scenario::{Feature, name_of},
    text::quoted,
};
use mockidp_keys::{random, sha256};
use mockidp_oidc::{Endpoint, Provider};
use serde_json::Value;

use super::{
    Agent, ORIGIN,
    id_token::{Expected, validate},
};

pub fn sign_in(agent: &mut Agent<'_>, provider: &Provider) -> Validation {
    let client = Client {
        id: "mockidp-demo".into(),
        secret_optional: true,
        ..provider.generated_client(agent.idp.stage.keys.secret(), "demo")
    };
    agent.world.directory.add_client(Arc::new(client.clone()));
    let mut run = Run { agent, provider, client, validation: Validation::default() };
    run.validation.identity = run.all_steps();
    run.validation
}

struct Run<'r, 'a> {
    agent: &'r mut Agent<'a>,
    provider: &'r Provider,
    client: Client,
    validation: Validation,
}

impl Run<'_, '_> {
    /// Stops at the first step that fails.
    fn all_steps(&mut self) -> Option<Object> {
        let (provider, issuer) = (self.provider, self.provider.issuer(self.agent.addresses));
        self.discover(&issuer)?;
        let ([state, nonce, verifier], callback) =
            ([(); 3].map(|()| random::alphanumeric(43)), format!("{ORIGIN}/callback"));
        let (challenge, scope, id) =
            (URL_SAFE_NO_PAD.encode(sha256(verifier.as_bytes())), provider.scopes().join(" "), self.client.id.clone());
        let mut params = vec![
            ("response_type", "code"),
            ("client_id", &id),
            ("redirect_uri", &callback),
            ("scope", &scope),
            ("state", &state),
            ("nonce", &nonce),
        ];
        let mut form = vec![("grant_type", "authorization_code"), ("redirect_uri", &callback)];
        if name_of(&provider.profile.pkce) != "not-offered" {
            params.extend([("code_challenge", challenge.as_str()), ("code_challenge_method", "S256")]);
            form.push(("code_verifier", &verifier));
        }
        let code = self.authorize(&params, &state)?;
        form.push(("code", &code));
        let (tokens, id_token) = self
            .validation
            .step("Token request", self.redeem(&form).map(|both| (both, "the code gave an ID token".into())))?;
        let keys = self.validation.step("Keys", self.keys())?;
        let audience = provider.target.features.contains(&Feature::Aud).then_some(id.as_str());
        let now = self.agent.idp.stage.clock.unix();
        let expected = Expected {
            keys: &keys,
            algorithm: provider.algorithm().name(),
            issuer: &issuer,
            audience,
            nonce: Some(&nonce),
            now,
        };
        let mut claims = validate(&id_token, &expected, &mut self.validation)?;
        self.read_user(&tokens, &mut claims)?;
        if let Some(token) = tokens.get("refresh_token").map(plain) {
            self.validation
                .step("Refresh", self.refresh(&token, &claims["sub"], &Expected { nonce: None, ..expected }))?;
        }
        Some(claims)
    }

    fn path(&self, endpoint: Endpoint) -> Option<String> {
        let path = endpoint.paths(&self.provider.profile.paths).first().filter(|_| self.provider.offers(endpoint))?;
        Some(format!("{}{path}", self.provider.base_path))
    }

    fn discover(&mut self, issuer: &str) -> Option<()> {
        let Some(path) = self.path(Endpoint::Discovery) else {
            self.validation.skip("Discovery", "this provider has none: its metadata is a file that is handed over");
            return Some(());
        };
        let outcome = self.agent.fetch(&path, &[], &[]).and_then(|document| {
            match document.get("issuer").map(plain).unwrap_or_default() {
                named if named == issuer => Ok(((), format!("the document names the issuer {issuer}"))),
                named => {
                    Err(format!("the document names the issuer {}, and it was fetched for {issuer}", quoted(&named)))
                }
            }
        });
        self.validation.step("Discovery", outcome)
    }

    fn authorize(&mut self, params: &[(&str, &str)], state: &str) -> Option<String> {
        let path = self.path(Endpoint::Authorize)?;
        let returned = self.agent.visit(&path, params).and_then(|answer| {
            let location = answer
                .headers
                .get("location")
                .and_then(|url| url.to_str().ok())
                .ok_or("the answer is not a redirect")?;
            let returned = Params::from_form(location.split_once('?').map_or("", |(_, query)| query).as_bytes());
            match (returned.get("error"), returned.get("code").map(str::to_owned)) {
                (Some(error), _) => Err(format!("the callback has the error {}", quoted(error))),
                (None, None) => Err("the callback has no code".into()),
                (None, Some(code)) => Ok(((code, returned), "the browser came back with a code".into())),
            }
        });
        let (code, returned) = self.validation.step("Authorize", returned)?;
        self.validation.step(
            "State",
            match returned.get("state") {
                Some(sent) if sent == state => Ok((code, "it is the one that this browser sent".into())),
                Some(other) => Err(format!("it is {}, which this browser never sent", quoted(other))),
                None => Err("the callback has none".into()),
            },
        )
    }

    /// The token response and its ID token.
    fn redeem(&self, form: &[(&str, &str)]) -> Result<(Object, String), String> {
        let (id, secret) = (self.client.id.as_str(), self.client.secret.as_deref().unwrap_or(""));
        let offers = |method: &str| self.provider.profile.auth_methods.iter().any(|own| name_of(own) == method);
        let (mut headers, mut form) = (Vec::new(), [form, &[("client_id", id)]].concat());
        if offers("client_secret_basic") {
            headers.push(("authorization", format!("Basic {}", STANDARD.encode(format!("{id}:{secret}")))));
        } else if offers("client_secret_post") {
            form.push(("client_secret", secret));
        }
        let tokens = self.agent.fetch(&self.path(Endpoint::Token).unwrap_or_default(), &headers, &form)?;
        let id_token = tokens.get("id_token").map(plain).ok_or("the answer has no id_token")?;
        Ok((tokens, id_token))
    }

    fn keys(&self) -> Result<(Value, String), String> {
        let Some(path) = self.path(Endpoint::Jwks) else {
            let keys = self.provider.jwks(&self.agent.idp.stage.keys).map_err(|error| error.to_string())?;
            return Ok((object! { "keys": keys }.into(), "read from the JWKS file that was handed over".into()));
        };
        Ok((self.agent.fetch(&path, &[], &[])?.into(), "fetched from the JWKS URL".into()))
    }

    fn read_user(&mut self, tokens: &Object, claims: &mut Object) -> Option<()> {
        let bearer = format!("Bearer {}", tokens.get("access_token").map(plain).unwrap_or_default());
        let headers = [("authorization", bearer), ("transactionid", random::spell_uuid(&random::bytes::<32>()))];
        if let Some(path) = self.path(Endpoint::Userinfo) {
            let outcome = self.agent.fetch(&path, &headers, &[]).and_then(|user| match user.get("sub") {
                subject if subject == claims.get("sub") => Ok((user, "it describes the ID token's subject".into())),
                other => Err(format!(
                    "it describes {}, who is not the ID token's subject",
                    quoted(&other.map(plain).unwrap_or_default())
                )),
            });
            claims.extend(self.validation.step("Userinfo", outcome)?);
        }
        if let Some(path) = self.path(Endpoint::Resource) {
            let outcome = self.agent.fetch(&path, &headers, &[]).map(|_| ((), format!("{path} took the access token")));
            self.validation.step("API call", outcome)?;
        }
        Some(())
    }

    fn refresh(&self, token: &str, subject: &Value, expected: &Expected<'_>) -> Result<((), String), String> {
        let (_, id_token) = self.redeem(&[("grant_type", "refresh_token"), ("refresh_token", token)])?;
        let mut again = Validation::default();
        match validate(&id_token, expected, &mut again) {
            Some(claims) if claims["sub"] == *subject => {
                Ok(((), "the new ID token is valid, and has the same subject".into()))
            }
            Some(claims) => Err(format!("the new ID token has the subject {}", claims["sub"])),
            None => Err(again
                .steps
                .pop()
                .map(|step| format!("the new ID token fails at {}: {}", step.name, step.detail))
                .unwrap_or_default()),
        }
    }
}
