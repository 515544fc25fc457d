use std::sync::Arc;

use mockidp_api::{Arm, ArmedInfo, OfProvider, ScenarioInfo};
use mockidp_core::{
    Invalid,
    arming::Armed,
    scenario::{Scenario, ScenarioFile},
    text,
};
use mockidp_keys::random;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use super::operation::{Context, Json, Query};
use crate::{
    state::{Idp, World},
    wire::{Problem, from_value},
};

/// The `scenario` of an order, which is read later so that an error can name the field at fault.
#[derive(Deserialize, JsonSchema)]
#[serde(transparent)]
pub struct Unread(#[schemars(with = "NameOrInline")] Value);

#[derive(JsonSchema)]
#[schemars(untagged)]
enum NameOrInline {
    Name(String),
    Inline(Box<ScenarioFile>),
}

pub fn list(context: &Context<'_>, Query(query): Query<OfProvider>) -> Result<Json<Vec<ScenarioInfo>>, Problem> {
    Ok(Json(context.idp.world().scenarios(query.provider.as_deref()).map_err(Invalid::at("provider"))?))
}

pub fn get(context: &Context<'_>, (): ()) -> Result<Json<ScenarioInfo>, Problem> {
    let world = context.idp.world();
    Ok(Json(world.catalog.get(context.id).map_err(Problem::not_found)?.info(&world.targets)))
}

pub fn post_armed(context: &Context<'_>, Json(arm): Json<Arm<Unread>>) -> Result<Json<ArmedInfo, 201>, Problem> {
    add_armed(context.idp, arm).map(Json)
}

/// Arms a scenario with no request. `order` is the body that `POST /control/v1/armed` takes.
pub fn arm(idp: &Idp, order: Value) -> Result<ArmedInfo, String> {
    let arm = from_value(order).map_err(|invalid| Problem::from(invalid).detail)?;
    add_armed(idp, arm).map_err(|problem| problem.detail)
}

fn add_armed(idp: &Idp, arm: Arm<Unread>) -> Result<ArmedInfo, Problem> {
    let world = idp.world();
    let scenario = find_scenario(&world, arm.scenario.0).map_err(|invalid| invalid.within("scenario"))?;
    let times = Some(arm.times.unwrap_or(1))
        .filter(|times| *times > 0)
        .ok_or_else(|| Invalid::new("times", "it must be at least 1"))?;
    if arm.user.is_some() && !scenario.acts_on_flows() {
        return Err(Invalid::new(
            "user",
            "this scenario acts on discovery or the JWKS, and those requests name no user",
        )
        .into());
    }
    let mut providers: Vec<&str> = arm.provider.iter().map(String::as_str).collect();
    if let (None, Some(id)) = (&arm.provider, &arm.client_id) {
        providers.extend(world.directory.clients_named(id).map(|client| client.provider.as_str()));
        providers.extend(world.service_providers.contains_key(id).then_some(mockidp_saml::NAME));
    }
    let targets = providers
        .iter()
        .map(|name| world.target(name))
        .collect::<Result<Vec<_>, _>>()
        .map_err(Invalid::at("provider"))?;
    targets
        .iter()
        .map(|target| scenario.fits(target))
        .reduce(Result::or)
        .transpose()
        .map_err(Invalid::at("scenario"))?;
    let info = ArmedInfo {
        id: random::alphanumeric(12),
        scenario: scenario.name.clone(),
        // Discovery and JWKS requests name no client, so its provider is all that can narrow them.
        provider: Some(&providers).filter(|providers| providers.len() == 1).map(|providers| providers[0].to_owned()),
        client_id: arm.client_id,
        user: arm.user.map(|name| world.directory.user(&name).map_or(name.clone(), |user| user.id.clone())),
        times,
        fired: 0,
        remaining: times,
    };
    idp.stage.arming.arm(Armed { info: info.clone(), scenario }).map_err(Problem::conflict)?;
    Ok(info)
}

pub fn armed(context: &Context<'_>, (): ()) -> Result<Json<Vec<ArmedInfo>>, Problem> {
    Ok(Json(context.idp.stage.arming.list()))
}

pub fn disarm_all(context: &Context<'_>, (): ()) -> Result<(), Problem> {
    context.idp.stage.arming.disarm(|_| true);
    Ok(())
}

pub fn disarm(context: &Context<'_>, (): ()) -> Result<(), Problem> {
    match context.idp.stage.arming.disarm(|armed| armed.id == context.id) {
        0 => Err(Problem::not_found(format!("nothing is armed under the id {}", text::quoted(context.id)))),
        _ => Ok(()),
    }
}

fn find_scenario(world: &World, written: Value) -> Result<Arc<Scenario>, Invalid> {
    let here = |cause| Invalid { path: Vec::new(), cause };
    let choice = match written {
        Value::String(name) => NameOrInline::Name(name),
        Value::Object(_) => NameOrInline::Inline(from_value(written)?),
        _ => return Err(here("it must be a name, or a scenario as an object".into())),
    };
    match choice {
        NameOrInline::Name(name) => world.catalog.get(&name).cloned().map_err(here),
        NameOrInline::Inline(file) => world.catalog.inline(*file, &world.targets),
    }
}
