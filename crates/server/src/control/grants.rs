//! The calls under `/grants`, which act on tokens that are already issued. The Rust library makes them too.

use mockidp_api::{AffectedTokens, GrantFilter};
use mockidp_core::{Invalid, text};

use super::{
    operation::{Context, Json},
    references,
};
use crate::{state::Idp, wire::Problem};

pub fn revoke(context: &Context<'_>, Json(filter): Json<GrantFilter>) -> Result<Json<AffectedTokens>, Problem> {
    revoke_grants(context.idp, filter).map(Json)
}

pub fn expire(context: &Context<'_>, Json(filter): Json<GrantFilter>) -> Result<Json<AffectedTokens>, Problem> {
    expire_access_tokens(context.idp, filter).map(Json)
}

/// Ends the codes, access tokens and refresh tokens that match.
pub fn revoke_grants(idp: &Idp, filter: GrantFilter) -> Result<AffectedTokens, Problem> {
    let affected = idp.ledger.revoke_grants(&resolved(idp, filter)?, idp.stage.clock.now());
    Ok(warn_if_none(affected, "nothing was revoked, since no code or token that still works matches"))
}

/// Makes the access tokens that match expire now. Refresh tokens keep working.
pub fn expire_access_tokens(idp: &Idp, filter: GrantFilter) -> Result<AffectedTokens, Problem> {
    let affected = idp.ledger.expire_access_tokens(&resolved(idp, filter)?, idp.stage.clock.now());
    Ok(warn_if_none(affected, "nothing was expired, since no access token that still works matches"))
}

/// Puts a user's id in place of their other names, and refuses a name that is neither in the config nor on a token.
fn resolved(idp: &Idp, filter: GrantFilter) -> Result<GrantFilter, Invalid> {
    let (world, any) = (idp.world(), GrantFilter::default);
    let filter = GrantFilter { user: filter.user.map(|name| references::user_id(&world, name)), ..filter };
    if let Some(provider) = &filter.provider {
        if provider == mockidp_saml::NAME {
            return Err(Invalid::new("provider", "SAML issues no tokens. End the session, or disable the user"));
        }
        world.provider(provider).map_err(Invalid::at("provider"))?;
    }
    if let Some(user) = &filter.user
        && let Err(unknown) = world.directory.user(user)
        && !idp.ledger.has_issued_to(&GrantFilter { user: Some(user.clone()), ..any() })
    {
        return Err(Invalid::new("user", unknown));
    }
    if let Some(id) = &filter.client_id
        && let Err(unknown) = references::check_client(&world, id, filter.provider.as_deref())
        && !idp.ledger.has_issued_to(&GrantFilter { user: None, ..filter.clone() })
    {
        return Err(Invalid::new("client_id", unknown));
    }
    Ok(filter)
}

fn warn_if_none(mut affected: AffectedTokens, warning: &str) -> AffectedTokens {
    if affected.codes + affected.access_tokens + affected.refresh_tokens == 0 {
        tracing::warn!("{}", text::printable(warning));
        affected.warnings.push(warning.to_owned());
    }
    affected
}
