//! The clock, keys, minting and reset.

use mockidp_api::{Advance, Advanced, Mint, Rotate, Rotated};
use mockidp_core::{Invalid, Object, limits};
use mockidp_keys::{Family, OldKeys};

use super::operation::{Context, Json};
use crate::{state::Minted, wire::Problem};

pub fn advance(context: &Context<'_>, Json(Advance { seconds }): Json<Advance>) -> Result<Json<Advanced>, Problem> {
    if !(0..=limits::SPAN_SECONDS).contains(&seconds) {
        return Err(Invalid::new("seconds", "it must be from 0 to 200 years. Only a reset turns the clock back").into());
    }
    Ok(Json(Advanced { advanced: context.idp.stage.clock.advance(seconds) }))
}

pub fn rotate(
    context: &Context<'_>,
    Json(Rotate { provider, keep_old }): Json<Rotate>,
) -> Result<Json<Rotated>, Problem> {
    let world = context.idp.world();
    world.target(&provider).map_err(Invalid::at("provider"))?;
    let oidc = world.providers.get(&provider);
    let old = if keep_old == Some(false) { OldKeys::Withdrawn } else { OldKeys::StayPublished };
    let (store, family) = (&context.idp.stage.keys, oidc.map_or(Family::Rsa, |oidc| oidc.algorithm().family()));
    if store.keys(&provider, family)?.all().count() >= limits::KEYS {
        let fix = "Reset, or with a state folder remove the provider's key file and restart";
        return Err(Problem::conflict(format!("{provider} has had {} keys. {fix}", limits::KEYS)));
    }
    let keys = store.rotate(&provider, family, old)?;
    let kid = keys.current_kid(oidc.and_then(|oidc| oidc.profile.kid.as_deref()));
    tracing::info!("{provider} now signs with the key {kid}");
    Ok(Json(Rotated { provider, kid }))
}

pub fn withdraw(context: &Context<'_>, (): ()) -> Result<(), Problem> {
    context.idp.world().target(context.id).map_err(Problem::not_found)?;
    context.idp.ledger.withdraw_announced_key(context.id);
    Ok(())
}

pub fn mint(context: &Context<'_>, Json(mint): Json<Mint>) -> Result<Json<Object>, Problem> {
    let Minted { mut response, warnings, .. } =
        context.idp.mint(mint, context.addresses).map_err(Problem::bad_request)?;
    if !warnings.is_empty() {
        response.insert("warnings".into(), warnings.into());
    }
    Ok(Json(response))
}

pub fn reset(context: &Context<'_>, (): ()) -> Result<(), Problem> {
    context.idp.reset();
    Ok(())
}
