//! The calls under `/keys`. The Rust library makes them too, without a request.

use mockidp_api::{Activate, Rotate, Rotated};
use mockidp_core::{Invalid, limits};
use mockidp_keys::{Family, KeyError, OldKeys};

use super::operation::{Context, Json};
use crate::{
    state::{Idp, World},
    wire::Problem,
};

pub fn rotate(context: &Context<'_>, Json(order): Json<Rotate>) -> Result<Json<Rotated>, Problem> {
    rotate_keys(context.idp, order).map(Json)
}

pub fn activate(context: &Context<'_>, Json(order): Json<Activate>) -> Result<Json<Rotated>, Problem> {
    activate_key(context.idp, order).map(Json)
}

pub fn withdraw(context: &Context<'_>, (): ()) -> Result<(), Problem> {
    context.idp.world().target(context.id).map_err(Problem::not_found)?;
    context.idp.ledger.withdraw_announced_key(context.id);
    Ok(())
}

/// Gives a provider a new key, which signs at once or waits for [`activate_key`].
pub fn rotate_keys(idp: &Idp, Rotate { provider, keep_old, activate }: Rotate) -> Result<Rotated, Problem> {
    let (world, store) = (idp.world(), &idp.stage.keys);
    let (family, fixed_kid) = kind_of_key(&world, &provider)?;
    if store.keys(&provider, family)?.all().count() >= limits::KEYS {
        let fix = "Reset, or with a state folder remove the provider's key file and restart";
        return Err(Problem::conflict(format!("{provider} has had {} keys. {fix}", limits::KEYS)));
    }
    if activate != Some(false) {
        let kid = store.rotate(&provider, family, old_keys(keep_old)).map_err(refusal)?.current_kid(fixed_kid);
        tracing::info!("{provider} now signs with the key {kid}");
        return Ok(Rotated { provider, kid });
    }
    if keep_old == Some(false) {
        let cause = "the old key must stay published while it still signs. Give keep_old to keys/activate";
        return Err(Invalid::new("keep_old", cause).into());
    }
    let kid = store.publish_next(&provider, family).map_err(refusal)?.newest_kid(fixed_kid);
    tracing::info!("{provider} now publishes the key {kid}, and does not sign with it yet");
    Ok(Rotated { provider, kid })
}

/// Makes a provider sign with the key that it has published ahead.
pub fn activate_key(idp: &Idp, Activate { provider, keep_old }: Activate) -> Result<Rotated, Problem> {
    let world = idp.world();
    let (family, fixed_kid) = kind_of_key(&world, &provider)?;
    let keys = idp.stage.keys.activate_next(&provider, family, old_keys(keep_old)).map_err(refusal)?;
    let kid = keys.current_kid(fixed_kid);
    tracing::info!("{provider} now signs with the key {kid}");
    Ok(Rotated { provider, kid })
}

/// Returns the family of a provider's keys, and the key id that its profile fixes, if it does.
fn kind_of_key<'w>(world: &'w World, provider: &str) -> Result<(Family, Option<&'w str>), Invalid> {
    world.target(provider).map_err(Invalid::at("provider"))?;
    Ok(match world.providers.get(provider) {
        Some(oidc) => (oidc.algorithm().family(), oidc.profile.kid.as_deref()),
        None => (Family::Rsa, None),
    })
}

fn old_keys(keep_old: Option<bool>) -> OldKeys {
    if keep_old == Some(false) { OldKeys::Withdrawn } else { OldKeys::StayPublished }
}

fn refusal(error: KeyError) -> Problem {
    match error {
        KeyError::NextKeyWaits => Problem::conflict(format!("{error}. Activate it first, with keys/activate")),
        KeyError::NoNextKey => {
            Problem::conflict(format!("{error}. Publish one first, with keys/rotate and \"activate\": false"))
        }
        other => other.into(),
    }
}
