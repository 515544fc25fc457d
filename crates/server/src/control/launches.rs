//! The stand-in for online banking: a session that the next browser takes up.

use mockidp_api::{LaunchOrder, SessionInfo};
use mockidp_core::{Invalid, Object, directory::Institution, sign_in::Launch};
use schemars::SchemaGenerator;

use super::{
    operation::{Context, Json, Output},
    references,
};
use crate::{
    logout::{self, Ended},
    state::Idp,
    wire::{Problem, Response},
};

/// How long a launch waits for its browser.
const LAUNCH_SECONDS: i64 = 120;

pub fn launch(context: &Context<'_>, Json(order): Json<LaunchOrder>) -> Result<Json<SessionInfo, 201>, Problem> {
    let (world, stage) = (context.idp.world(), &context.idp.stage);
    let target = world.target(&order.provider).map_err(Invalid::at("provider"))?;
    let profile = world.providers.get(&target.name).map(|provider| &provider.profile);
    let institution = profile
        .is_none_or(|profile| profile.institutions)
        .then(|| world.directory.institution(order.institution.as_deref()));
    let realm = institution
        .transpose()
        .map_err(Invalid::at("institution"))?
        .map(AsRef::as_ref)
        .map_or_else(|| target.name.clone(), Institution::realm);
    let user = world.user_at(target, order.user.as_deref()).map_err(Invalid::at("user"))?;
    let scenario =
        order.scenario.map(|name| world.scenario_for(target, &name)).transpose().map_err(Invalid::at("scenario"))?;
    if scenario.as_ref().is_some_and(|scenario| !scenario.acts_on_flows()) {
        return Err(
            Invalid::new("scenario", "it acts on discovery or the JWKS, which belong to no sign-in. Arm it").into()
        );
    }
    let (lifetime, now) =
        (profile.map_or(world.saml.session_lifetime, |profile| profile.lifetimes.session), stage.clock.now());
    let session = stage.sessions.begin(&realm, &user.id, lifetime.into(), now);
    let mut info = describe(context.idp, &session.id)?;
    info.warnings.extend(references::doubt_user(&world, &user.id));
    if let Some(id) = &order.client_id {
        info.warnings.extend(references::doubt_client(&world, id, Some(&target.name)));
    }
    if order.institution.is_some() && profile.is_some_and(|profile| !profile.institutions) {
        info.warnings.push(format!("{} has no institutions, so `institution` was ignored", target.name));
    }
    let launch = Launch { session, scenario, client_id: order.client_id, expires: now.plus(LAUNCH_SECONDS) };
    let replaced = stage.desk.expect_launch(&target.name, launch, now);
    if let Some(lost) = replaced.and_then(|launch| launch.scenario) {
        info.warnings.push(format!("it replaces a launch with the scenario {}, which no browser took", lost.name));
    }
    for warning in &info.warnings {
        tracing::warn!("a launch waits, but {warning}");
    }
    Ok(Json(info))
}

pub fn session(context: &Context<'_>, (): ()) -> Result<Json<SessionInfo>, Problem> {
    describe(context.idp, context.id).map(Json)
}

pub fn end_session(context: &Context<'_>, (): ()) -> Result<Ended, Problem> {
    let (stage, session) = (&context.idp.stage, describe(context.idp, context.id)?);
    Ok(Ended { sessions: stage.sessions.log_out(&session.id, stage.clock.now()), addresses: context.addresses.clone() })
}

/// The console finds the sessions in the response, and tells their apps before it sends that response.
impl Output for Ended {
    fn respond(self) -> Response {
        let mut response = ().respond();
        response.extensions_mut().insert(self);
        response
    }

    fn describe(generator: &mut SchemaGenerator) -> Object {
        <() as Output>::describe(generator)
    }
}

fn describe(idp: &Idp, id: &str) -> Result<SessionInfo, Problem> {
    let found = idp
        .stage
        .sessions
        .find(id)
        .ok_or_else(|| Problem::not_found("there is no such session, or not since the last reset"))?;
    let (session, now) = (&found.value, idp.stage.clock.now());
    let (keep_alives, last) = *session.keep_alives.lock();
    Ok(SessionInfo {
        id: session.id.clone(),
        user: session.user.clone(),
        live: found.expired_for(now).is_none(),
        expires_in: found.expires.seconds_since(now).max(0),
        lifetime: session.lifetime,
        keep_alives,
        last_keep_alive_ago: last.map(|last| now.seconds_since(last)),
        frontchannel_logout_urls: logout::frame_urls(idp, &idp.world(), &idp.stage.sessions.with_replaced(id)),
        warnings: Vec::new(),
    })
}
