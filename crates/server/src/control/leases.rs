//! The calls under `/leases`, and the header with which any other call names its lease.

use mockidp_api::{LEASE_HEADER, LeaseInfo, LeaseOrder, TurnOrder};
use mockidp_core::{Invalid, Request};

use super::operation::{Context, Json};
use crate::{
    state::{Idp, unknown_lease},
    wire::{Problem, Response},
};

pub fn begin(context: &Context<'_>, Json(order): Json<LeaseOrder>) -> Result<Json<LeaseInfo, 201>, Problem> {
    context.idp.world().target(&order.provider).map_err(Invalid::at("provider"))?;
    context.idp.leases.begin(order.provider).map(Json).map_err(Problem::conflict)
}

pub fn list(context: &Context<'_>, (): ()) -> Result<Json<Vec<LeaseInfo>>, Problem> {
    Ok(Json(context.idp.leases.list()))
}

pub fn renew(context: &Context<'_>, (): ()) -> Result<Json<LeaseInfo>, Problem> {
    context.idp.leases.renew(context.id).map(Json).map_err(Problem::not_found)
}

pub fn queue(context: &Context<'_>, Json(order): Json<TurnOrder>) -> Result<Json<LeaseInfo>, Problem> {
    context.idp.leases.queue_for(context.id, order.turn).map(Json).map_err(Problem::not_found)
}

pub fn end(context: &Context<'_>, (): ()) -> Result<(), Problem> {
    match context.idp.end_leases(|lease| lease.id == context.id) {
        0 => Err(Problem::not_found(unknown_lease(context.id))),
        _ => Ok(()),
    }
}

/// Makes a call under the lease that its request names, if it names one. A lease that has ended can make no call.
pub fn under_lease(
    idp: &Idp,
    request: &Request,
    call: impl FnOnce(Option<&str>) -> Result<Response, Problem>,
) -> Result<Response, Problem> {
    let Some(header) = request.headers.get(LEASE_HEADER) else { return call(None) };
    let id = String::from_utf8_lossy(header.as_bytes());
    idp.leases.renew(&id).map_err(Problem::conflict)?;
    let response = call(Some(&id));
    // The lease may have ended while the call was adding something.
    if idp.leases.renew(&id).is_err() {
        idp.take_back(&id);
    }
    response
}
