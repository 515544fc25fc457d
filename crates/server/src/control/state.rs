//! The clock, minting and reset.

use mockidp_api::{Advance, Advanced, Mint};
use mockidp_core::{Invalid, Object, limits};

use super::operation::{Context, Json};
use crate::{state::Minted, wire::Problem};

pub fn advance(context: &Context<'_>, Json(Advance { seconds }): Json<Advance>) -> Result<Json<Advanced>, Problem> {
    if !(0..=limits::SPAN_SECONDS).contains(&seconds) {
        return Err(Invalid::new("seconds", "it must be from 0 to 200 years. Only a reset turns the clock back").into());
    }
    Ok(Json(Advanced { advanced: context.idp.stage.clock.advance(seconds) }))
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
