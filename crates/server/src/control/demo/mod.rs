//! `POST demo`: a sign-in by the built-in client or service provider, for someone who has no app yet.
//!
//! `oidc` and `saml` register the relying parties of `mockidp_client` in a private copy of the world. `loopback`
//! carries their requests, which take the providers' ordinary path and reach the journal, but cross no socket.

mod loopback;
mod oidc;
mod saml;

use loopback::Loopback;
use mockidp_api::{DemoOrder, DemoOutcome, Validation};
use mockidp_core::Invalid;

use super::operation::{Context, Json};
use crate::{state::World, wire::Problem};

pub fn run(context: &Context<'_>, Json(order): Json<DemoOrder>) -> Result<Json<DemoOutcome>, Problem> {
    let mut world = World::clone(&context.idp.world());
    let target = world.target(&order.provider).map_err(Invalid::at("provider"))?;
    let user = world.user_at(target, order.user.as_deref()).map_err(Invalid::at("user"))?;
    let mut choices = vec![("mockidp_user", user.id.clone())];
    if let Some(name) = &order.scenario {
        let scenario = world.scenario_for(target, name).map_err(Invalid::at("scenario"))?;
        if scenario.acts_only_at_logout() {
            return Err(Invalid::new("scenario", "it acts at logout, and the built-in app only signs in").into());
        }
        if scenario.acts_on_flows() {
            choices.push(("mockidp_scenario", scenario.name.clone()));
        }
        // This copy of the world is the demo's alone, so faults on discovery and the JWKS reach nobody else.
        world.rules.scenario = Some(scenario);
    }
    world.settings.toolkit_compat = None;
    let mut loopback = Loopback { idp: context.idp, world, addresses: context.addresses, choices, flow: None };
    let Validation { steps, identity } = match loopback.world.providers.get(&order.provider).cloned() {
        Some(provider) => oidc::sign_in(&mut loopback, &provider),
        None => saml::sign_in(&mut loopback)?,
    };
    Ok(Json(DemoOutcome {
        provider: order.provider,
        flow: loopback.flow,
        accepted: identity.is_some(),
        identity,
        steps,
    }))
}
