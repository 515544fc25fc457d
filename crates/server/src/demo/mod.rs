//! A client and a service provider that are built in, to show a sign-in to someone who has no app yet.
//!
//! Their requests take the providers' ordinary path and reach the journal, but cross no socket.

mod id_token;
mod oidc;

use std::{sync::OnceLock, time::Duration};

use http::{HeaderValue, Method};
use mockidp_core::{
    Addresses, Answer, Invalid, Object, Request,
    api::{Validation, ValidationStep},
    scenario::Connection,
};
use mockidp_saml::DemoServiceProvider;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Idp, World, control::Problem};

const ORIGIN: &str = "https://demo-app.example";
const TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct Demo {
    service_provider: OnceLock<DemoServiceProvider>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "DemoOrder")]
pub struct Order {
    provider: String,
    user: Option<String>,
    scenario: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "DemoOutcome")]
pub struct Outcome {
    provider: String,
    /// Its id in the journal.
    flow: Option<String>,
    accepted: bool,
    identity: Option<Object>,
    steps: Vec<ValidationStep>,
}

pub fn run(idp: &Idp, addresses: &Addresses, order: &Order) -> Result<Outcome, Problem> {
    let mut world = World::clone(&idp.world());
    let target = world.target(&order.provider).map_err(Invalid::at("provider"))?;
    let user = world.user_at(target, order.user.as_deref()).map_err(Invalid::at("user"))?;
    let mut choices = vec![("mockidp_user", user.id.clone())];
    let scenario = order
        .scenario
        .as_ref()
        .map(|name| world.scenario_for(target, name))
        .transpose()
        .map_err(Invalid::at("scenario"))?;
    if let Some(scenario) = scenario {
        choices.extend(scenario.acts_on_flows().then(|| ("mockidp_scenario", scenario.name.clone())));
        // This copy of the world is the demo's alone, so faults on discovery and the JWKS reach nobody else.
        world.rules.scenario = Some(scenario);
    }
    world.settings.toolkit_compat = None;
    let mut agent = Agent { idp, world, addresses, choices, flow: None };
    let validation = match agent.world.providers.get(&order.provider).cloned() {
        Some(provider) => oidc::sign_in(&mut agent, &provider),
        None => saml_sign_in(&mut agent)?,
    };
    let Validation { steps, identity } = validation;
    Ok(Outcome { provider: order.provider.clone(), flow: agent.flow, accepted: identity.is_some(), identity, steps })
}

/// Plays both the browser and the app.
struct Agent<'a> {
    idp: &'a Idp,
    world: World,
    addresses: &'a Addresses,
    /// The parameters that pick the user and the scenario.
    choices: Vec<(&'static str, String)>,
    flow: Option<String>,
}

impl Agent<'_> {
    /// The browser's first request, which begins the flow.
    fn visit(&mut self, path: &str, params: &[(&str, &str)]) -> Result<Answer, String> {
        let mut query = form_urlencoded::Serializer::new(String::new());
        let request = Request {
            path: path.to_owned(),
            query: query.extend_pairs(params).extend_pairs(&self.choices).finish(),
            ..Request::default()
        };
        let answer = self.idp.answer_as_provider(&self.world, &request, self.addresses);
        self.flow = answer.headers.get("x-mockidp-flow").and_then(|id| id.to_str().ok()).map(str::to_owned);
        arrive(answer)
    }

    /// A GET, or with a form a POST, that must give a JSON object.
    fn fetch(&self, path: &str, headers: &[(&'static str, String)], form: &[(&str, &str)]) -> Result<Object, String> {
        let mut request = Request { path: path.to_owned(), ..Request::default() };
        if !form.is_empty() {
            request.method = Method::POST;
            request.body = form_urlencoded::Serializer::new(String::new()).extend_pairs(form).finish().into();
            request.headers.insert("content-type", HeaderValue::from_static("application/x-www-form-urlencoded"));
        }
        for (name, value) in headers {
            request
                .headers
                .insert(*name, value.parse().map_err(|_| format!("the value for {name} cannot go in a header"))?);
        }
        let body = arrive(self.idp.answer_as_provider(&self.world, &request, self.addresses))?.body.into_bytes();
        serde_json::from_slice(&body).map_err(|error| format!("the answer is not a JSON object: {error}"))
    }
}

/// What a client with a timeout makes of an answer.
fn arrive(answer: Answer) -> Result<Answer, String> {
    if answer.delivery.delay > TIMEOUT {
        return Err(format!("no answer would come within the timeout of {} s", TIMEOUT.as_secs()));
    }
    std::thread::sleep(answer.delivery.delay);
    match answer.delivery.connection {
        Some(Connection::Hang) => Err("the connection closed with no answer".into()),
        Some(Connection::Reset) => Err("the connection was reset".into()),
        Some(Connection::Truncate) => Err("the answer stopped before its end".into()),
        None if answer.status.as_u16() < 400 => Ok(answer),
        None => {
            let body = String::from_utf8_lossy(&answer.body.into_bytes()).into_owned();
            Err(format!("the answer is {}: {}", answer.status, mockidp_core::text::shortened(&body, 200)))
        }
    }
}

fn saml_sign_in(agent: &mut Agent<'_>) -> Result<Validation, Problem> {
    let (idp, cell) = (agent.idp, &agent.idp.demo.service_provider);
    let app = match cell.get() {
        Some(app) => app,
        None => DemoServiceProvider::new(&format!("{ORIGIN}/saml/acs")).map(|app| cell.get_or_init(|| app))?,
    };
    let provider = app.provider();
    agent.world.service_providers.insert(provider.file.name.clone(), provider.clone());
    let keys = mockidp_saml::keys(&idp.stage.keys)?;
    let certificates =
        keys.published(None).map(|(_, key)| key.certificate().cloned()).collect::<Result<Vec<_>, _>>()?;
    let sign_in = |agent: &mut Agent<'_>| {
        let posted = agent.visit("/saml/launch", &[("sp", &provider.file.name)]).and_then(|answer| {
            let page = String::from_utf8_lossy(&answer.body.into_bytes()).into_owned();
            let value = page.split_once("name=\"SAMLResponse\" value=\"").and_then(|(_, rest)| rest.split('"').next());
            Ok((
                value.ok_or("the page posts no SAMLResponse")?.to_owned(),
                format!("the browser posted a response to {}", provider.acs_url),
            ))
        });
        let mut validation = Validation::default();
        if let Some(response) = validation.step("Launch", posted) {
            let judged = app.validate(&response, &agent.world.saml.entity_id, &certificates, idp.stage.clock.unix());
            validation.steps.extend(judged.steps);
            validation.identity = judged.identity;
        }
        validation
    };
    // A replay needs a response before it, which the first try provides.
    let replays =
        agent.world.rules.scenario.as_ref().is_some_and(|scenario| scenario.faults.iter().any(|fault| fault.replay));
    let first = sign_in(agent);
    Ok(if replays && first.identity.is_some() { sign_in(agent) } else { first })
}
