//! The calls that list the scenarios.

use mockidp_api::{OfProvider, ScenarioInfo};
use mockidp_core::Invalid;

use super::operation::{Context, Json, Query};
use crate::wire::Problem;

pub fn list(context: &Context<'_>, Query(query): Query<OfProvider>) -> Result<Json<Vec<ScenarioInfo>>, Problem> {
    Ok(Json(context.idp.world().scenarios(query.provider.as_deref()).map_err(Invalid::at("provider"))?))
}

pub fn get(context: &Context<'_>, (): ()) -> Result<Json<ScenarioInfo>, Problem> {
    let world = context.idp.world();
    Ok(Json(world.catalog.get(context.id).map_err(Problem::not_found)?.info(&world.targets)))
}
