//! The providers' port: hands each request to its engine.

mod choices;
mod cors;
mod json_authorize;
mod path;
mod prefix;
mod session_frame;

use http::Method;
use mockidp_core::{
    Addresses, Answer, Call, Request, Trace,
    api::Endpoint,
    object,
    sign_in::{self, PageResult},
};
use path::ProviderPath;
pub use prefix::remove_kept_prefix;

use crate::state::{Idp, World};

/// Answers one request, and records it in the journal. The caller delivers the answer.
pub fn answer_as_provider(idp: &Idp, world: &World, request: &Request, addresses: &Addresses) -> Answer {
    match (&request.method, request.path.as_str()) {
        (&Method::OPTIONS, _) => return cors::preflight(idp, world, request, addresses),
        (&Method::GET, path) if world.routes.is_session_frame(path, &addresses.requested) => {
            return session_frame::answer(&idp.stage, request);
        }
        (_, "/favicon.ico") => return Answer::empty(204),
        (_, "/") if world.routes.find("", &addresses.requested).is_none() => {
            return Answer::text(
                200,
                &format!("mockidp's providers are on this port. The console is at {}", addresses.console),
            );
        }
        _ => {}
    }
    let mut trace = idp.begin_trace(world);
    let mut answer = if request.method == Method::POST && world.routes.is_sign_in(&request.path) {
        trace.endpoint = Endpoint::SignIn;
        match sign_in::submit(&mut idp.call(world, addresses, request, &mut trace)) {
            Ok(first) => route(idp, world, &first.request, &first.addresses, &mut trace, Some(first.result)),
            Err(answer) => answer,
        }
    } else {
        route(idp, world, request, addresses, &mut trace, None)
    };
    choices::warn_of_ignored(world, request, &mut trace);
    cors::allow(world, &mut idp.call(world, addresses, request, &mut trace), &mut answer);
    idp.record(trace, request, addresses, answer)
}

fn route(
    idp: &Idp,
    world: &World,
    request: &Request,
    addresses: &Addresses,
    trace: &mut Trace,
    page_result: Option<PageResult>,
) -> Answer {
    let asked = ProviderPath::new(&request.path);
    let (institution, path) = (asked.institution(), asked.rest());
    let as_json = json_authorize::rules(world, path, request);
    let call = idp.call(world, addresses, request, trace);
    let call = &mut Call { page_result, rules: as_json.as_ref().unwrap_or(call.rules), ..call };
    if let Some(route) = mockidp_saml::Route::of(path) {
        return idp.saml(world, call).answer(route, institution);
    }
    let Some(found) = world.routes.find(path, &addresses.requested) else {
        call.trace.endpoint = Endpoint::Unknown;
        call.trace.refuse(&world.routes.explain_unknown(path, &addresses.public));
        return Answer::json(404, object! { "error": "not_found", "error_description": "Not found." });
    };
    let route = mockidp_oidc::Route { endpoint: found.endpoint, institution, item: found.item };
    let answer = mockidp_oidc::Engine { provider: found.provider, ledger: &idp.ledger, call }.answer(route);
    if as_json.is_some() { json_authorize::redirect_as_json(answer) } else { answer }
}
