//! The calls under `/armed`. The Rust library makes them too, without a request.

use std::sync::Arc;

use mockidp_api::{Arm, ArmedFilter, ArmedInfo};
use mockidp_core::{
    Invalid,
    arming::{Armed, Extent, Order},
    limits,
    scenario::{Scenario, ScenarioFile},
    text,
};
use mockidp_keys::random;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use super::{
    operation::{Context, Json, Query},
    references,
};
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

/// Arms a scenario with no request. `order` is the body that `POST /control/v1/armed` takes.
pub fn arm(idp: &Idp, order: Value) -> Result<ArmedInfo, String> {
    let arm = from_value(order).map_err(|invalid| Problem::from(invalid).detail)?;
    add(idp, arm, None).map_err(|problem| problem.detail)
}

/// Returns every entry, oldest first, with the warnings that hold for it now.
pub fn armed(idp: &Idp) -> Vec<Armed> {
    let world = idp.world();
    idp.stage.arming.settle_users(&world.directory.users, idp.stage.clock.now());
    idp.stage.arming.list(idp.stage.clock.now()).into_iter().map(|armed| with_warnings(&world, armed)).collect()
}

/// Removes one entry.
pub fn disarm(idp: &Idp, id: &str) -> Result<(), String> {
    match idp.stage.arming.disarm(idp.stage.clock.now(), |armed| armed.id == id) {
        0 => Err(format!("nothing is armed under the id {}", text::quoted(id))),
        _ => Ok(()),
    }
}

pub fn post(context: &Context<'_>, Json(arm): Json<Arm<Unread>>) -> Result<Json<ArmedInfo, 201>, Problem> {
    add(context.idp, arm, context.lease).map(Json)
}

pub fn list(context: &Context<'_>, Query(filter): Query<ArmedFilter>) -> Result<Json<Vec<ArmedInfo>>, Problem> {
    let entries: Vec<_> = armed(context.idp).into_iter().map(|armed| armed.info).collect();
    let world = context.idp.world();
    let filter = resolved(&world, &entries, filter)?;
    check_parties(&world, &entries, &filter)?;
    Ok(Json(entries.into_iter().filter(|entry| matches(&filter, entry)).collect()))
}

pub fn get(context: &Context<'_>, (): ()) -> Result<Json<ArmedInfo>, Problem> {
    let found = armed(context.idp).into_iter().find(|armed| armed.info.id == context.id);
    let unknown = || Problem::not_found(format!("nothing is armed under the id {}", text::quoted(context.id)));
    Ok(Json(found.ok_or_else(unknown)?.info))
}

pub fn delete_matching(context: &Context<'_>, Query(filter): Query<ArmedFilter>) -> Result<(), Problem> {
    let (world, stage) = (context.idp.world(), &context.idp.stage);
    let entries: Vec<_> = armed(context.idp).into_iter().map(|armed| armed.info).collect();
    let filter = resolved(&world, &entries, filter)?;
    // A test may clean up after a user or a client that it has deleted, so an unknown one is no error.
    if let Err(unknown) = check_parties(&world, &entries, &filter) {
        tracing::warn!("nothing was disarmed: {}", text::printable(&unknown.to_string()));
    }
    stage.arming.disarm(stage.clock.now(), |entry| matches(&filter, entry));
    Ok(())
}

pub fn delete(context: &Context<'_>, (): ()) -> Result<(), Problem> {
    disarm(context.idp, context.id).map_err(Problem::not_found)
}

/// Refuses an unknown provider or scenario, and puts a user's id in place of their other names.
fn resolved(world: &World, entries: &[ArmedInfo], filter: ArmedFilter) -> Result<ArmedFilter, Invalid> {
    if let Some(provider) = &filter.provider {
        world.target(provider).map_err(Invalid::at("provider"))?;
    }
    if let Some(name) = &filter.scenario
        && !entries.iter().any(|entry| entry.scenario == *name)
    {
        world.catalog.get(name).map_err(Invalid::at("scenario"))?;
    }
    Ok(ArmedFilter { user: filter.user.map(|name| references::user_id(world, name)), ..filter })
}

/// Refuses a user or a client that neither the mock nor an entry knows. An empty list would pass for "all have fired".
fn check_parties(world: &World, entries: &[ArmedInfo], filter: &ArmedFilter) -> Result<(), Invalid> {
    if let Some(user) = &filter.user
        && !entries.iter().any(|entry| entry.user == filter.user)
    {
        world.directory.user(user).map_err(Invalid::at("user"))?;
    }
    if let Some(id) = &filter.client_id
        && !entries.iter().any(|entry| entry.client_id == filter.client_id)
    {
        references::check_client(world, id, filter.provider.as_deref()).map_err(Invalid::at("client_id"))?;
    }
    Ok(())
}

fn matches(filter: &ArmedFilter, entry: &ArmedInfo) -> bool {
    let pairs =
        [(&filter.provider, &entry.provider), (&filter.client_id, &entry.client_id), (&filter.user, &entry.user)];
    pairs.into_iter().all(|(wanted, actual)| wanted.is_none() || wanted == actual)
        && filter.scenario.as_ref().is_none_or(|wanted| *wanted == entry.scenario)
}

fn add(idp: &Idp, arm: Arm<Unread>, lease: Option<&str>) -> Result<ArmedInfo, Problem> {
    let world = idp.world();
    let scenario = find_scenario(&world, arm.scenario.0).map_err(|invalid| invalid.within("scenario"))?;
    let extent = extent(arm.times, arm.seconds)?;
    for (field, name) in [("user", &arm.user), ("client_id", &arm.client_id)] {
        if name.as_ref().is_some_and(|name| name.len() > limits::ARMED_NAME_BYTES) {
            return Err(Invalid::new(field, format!("it is longer than {} bytes", limits::ARMED_NAME_BYTES)).into());
        }
    }
    if arm.user.is_some() && !scenario.acts_on_flows() {
        let cause = "this scenario acts on discovery or the JWKS, and those requests name no user";
        return Err(Invalid::new("user", cause).into());
    }
    let providers = match (&arm.provider, &arm.client_id) {
        (Some(provider), _) => vec![provider.as_str()],
        (None, Some(id)) => references::providers_of(&world, id),
        (None, None) => Vec::new(),
    };
    check_fits_one(&world, &scenario, &providers)?;
    // Discovery and JWKS requests name no client, so the client's provider is all that can narrow them.
    let provider = if let [only] = providers[..] { Some(only.to_owned()) } else { None };
    let user = arm.user.map(|name| references::user_id(&world, name));
    let (id, lease) = (random::alphanumeric(12), lease.map(str::to_owned));
    let order = Order { id, scenario, provider, client_id: arm.client_id, user, extent, lease };
    let armed = idp.stage.arming.arm(order, idp.stage.clock.now()).map_err(Problem::conflict)?;
    let info = with_warnings(&world, armed).info;
    for warning in &info.warnings {
        tracing::warn!("{}", text::printable(&format!("armed {}, but {warning}", info.scenario)));
    }
    Ok(info)
}

fn extent(times: Option<u32>, seconds: Option<i64>) -> Result<Extent, Invalid> {
    match (times, seconds) {
        (Some(_), Some(_)) => Err(Invalid::new("seconds", "a window hits every flow, so leave `times` out")),
        (Some(0), None) => Err(Invalid::new("times", "it must be at least 1")),
        (times, None) => Ok(Extent::Flows(times.unwrap_or(1))),
        (None, Some(seconds @ 1..=limits::SPAN_SECONDS)) => Ok(Extent::Seconds(seconds)),
        (None, Some(_)) => Err(Invalid::new("seconds", "it must be from 1 second to 200 years")),
    }
}

/// Refuses a scenario that can apply to none of these providers. With no providers, any will do.
fn check_fits_one(world: &World, scenario: &Scenario, providers: &[&str]) -> Result<(), Invalid> {
    let mut misfit = None;
    for name in providers {
        match scenario.fits(world.target(name).map_err(Invalid::at("provider"))?) {
            Ok(()) => return Ok(()),
            Err(cause) => misfit = Some(cause),
        }
    }
    misfit.map_or(Ok(()), |cause| Err(Invalid::new("scenario", cause)))
}

fn with_warnings(world: &World, mut armed: Armed) -> Armed {
    let info = &mut armed.info;
    if let Some(user) = &info.user {
        info.warnings.extend(references::doubt_user(world, user));
    }
    if let Some(client_id) = &info.client_id {
        info.warnings.extend(references::doubt_client(world, client_id, info.provider.as_deref()));
    }
    // An inline scenario has no source.
    let source = &armed.scenario.source;
    if !source.is_empty() && !world.catalog.get(&info.scenario).is_ok_and(|now| now.source == *source) {
        info.warnings.push("its file has changed, and this entry keeps the old version. Arm it again".into());
    }
    if info.seconds.is_some() && armed.scenario.faults.is_empty() {
        info.warnings.push("the scenario has no faults, so its window changes nothing and spares no flow".into());
    }
    if info.seconds.is_none() && info.taken == 0 && armed.scenario.acts_only_on_issued_tokens() {
        info.warnings.push(
            "it waits for a new sign-in, and acts when that sign-in's tokens are used. To reach tokens that are \
             already issued, arm it with `seconds`, or call grants/revoke or grants/expire"
                .into(),
        );
    }
    info.warnings.extend(armed.scenario.doubts.iter().take(10).map(|doubt| text::shortened(&doubt.to_string(), 500)));
    armed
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
