use std::sync::Arc;

use mockidp_client::oidc::{Agent, ClientAuth, Endpoints, Registration};
use mockidp_core::{
    Object,
    api::{PkceRule, Validation},
    directory::Client,
    scenario::{Feature, name_of},
};
use mockidp_oidc::{Endpoint, Provider};
use serde_json::{Value, json};

use super::loopback::{Loopback, ORIGIN};

/// Registers the demo's client with the provider, and signs in with it.
pub fn sign_in(loopback: &mut Loopback<'_>, provider: &Provider) -> Validation {
    let generated = provider.generated_client(loopback.idp.stage.keys.secret(), "demo");
    let client = Client { id: "mockidp-demo".into(), secret_optional: true, ..generated };
    let registration = Registration {
        issuer: provider.issuer(loopback.addresses),
        endpoints: endpoints(provider),
        client_id: client.id.clone(),
        client_auth: client_auth(provider, &client),
        redirect_uri: format!("{ORIGIN}/callback"),
        scope: provider.scopes().join(" "),
        algorithm: provider.algorithm().name().into(),
        uses_pkce: provider.profile.pkce != PkceRule::NotOffered,
        expects_audience: provider.target.features.contains(&Feature::Aud),
    };
    loopback.world.directory.add_client(Arc::new(client));
    mockidp_client::oidc::sign_in(&mut DemoAgent { loopback, provider }, &registration)
}

/// Returns the endpoints as paths, which is how [`Loopback`] takes them.
fn endpoints(provider: &Provider) -> Endpoints {
    let path = |endpoint: Endpoint| {
        let path = endpoint.paths(&provider.profile.paths).first()?;
        provider.offers(endpoint).then(|| format!("{}{path}", provider.base_path))
    };
    Endpoints {
        discovery: path(Endpoint::Discovery),
        authorize: path(Endpoint::Authorize).unwrap_or_default(),
        token: path(Endpoint::Token).unwrap_or_default(),
        jwks: path(Endpoint::Jwks),
        userinfo: path(Endpoint::Userinfo),
        resource: path(Endpoint::Resource),
    }
}

fn client_auth(provider: &Provider, client: &Client) -> ClientAuth {
    let offers = |method: &str| provider.profile.auth_methods.iter().any(|own| name_of(own) == method);
    let secret = client.secret.clone().unwrap_or_default();
    if offers("client_secret_basic") {
        ClientAuth::SecretBasic(secret)
    } else if offers("client_secret_post") {
        ClientAuth::SecretPost(secret)
    } else {
        ClientAuth::None
    }
}

struct DemoAgent<'r, 'a> {
    loopback: &'r mut Loopback<'a>,
    provider: &'r Provider,
}

impl Agent for DemoAgent<'_, '_> {
    fn authorize(&mut self, path: &str, params: &[(&str, &str)]) -> Result<String, String> {
        let answer = self.loopback.visit(path, params)?;
        let location = answer.headers.get("location").and_then(|url| url.to_str().ok());
        Ok(location.ok_or("the answer is not a redirect")?.to_owned())
    }

    fn fetch(&self, path: &str, headers: &[(&'static str, String)], form: &[(&str, &str)]) -> Result<Object, String> {
        self.loopback.fetch(path, headers, form)
    }

    fn handed_over_keys(&self) -> Result<Value, String> {
        let keys = self.provider.jwks(&self.loopback.idp.stage.keys).map_err(|error| error.to_string())?;
        Ok(json!({ "keys": keys }))
    }

    fn now(&self) -> i64 {
        self.loopback.idp.stage.clock.unix()
    }
}
