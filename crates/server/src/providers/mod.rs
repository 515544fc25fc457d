//! The providers' port: hands each request to its engine.

mod choices;
mod cors;
mod json_authorize;

use std::borrow::Cow;

use http::Method;
use mockidp_core::{
    Addresses, Answer, Call, Request, Trace,
    api::Endpoint,
    journal::Note,
    object,
    sign_in::{self, PageResult},
};
use percent_encoding::percent_decode_str;

use crate::state::{Idp, SIGN_IN, World};

/// Answers one request, and records it in the journal. The caller delivers the answer.
pub fn answer_as_provider(idp: &Idp, world: &World, request: &Request, addresses: &Addresses) -> Answer {
    match (&request.method, request.path.as_str()) {
        (&Method::OPTIONS, _) => return cors::preflight(request),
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
    let mut answer = if request.path == SIGN_IN && request.method == Method::POST {
        trace.endpoint = Endpoint::SignIn;
        match sign_in::submit(&mut idp.call(world, addresses, request, &mut trace)) {
            Ok(first) => route(idp, world, &first.request, &first.addresses, &mut trace, Some(first.result)),
            Err(answer) => answer,
        }
    } else {
        route(idp, world, request, addresses, &mut trace, None)
    };
    choices::warn_of_ignored(world, request, &mut trace);
    cors::allow(world, request, &mut trace, &mut answer);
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
    let path = tidy(&request.path);
    let (institution, path) = match path.strip_prefix("/fi/").and_then(|rest| Some(rest.split_at(rest.find('/')?))) {
        Some((institution, path)) => (Some(institution), path),
        None => (None, &*path),
    };
    let as_json = json_authorize::rules(world, path, request);
    let call = idp.call(world, addresses, request, trace);
    let call = &mut Call { page_result, rules: as_json.as_ref().unwrap_or(call.rules), ..call };
    if let Some(route) = mockidp_saml::Route::of(path) {
        return idp.saml(world, call).answer(route, institution);
    }
    let Some(found) = world.routes.find(path, &addresses.requested) else {
        call.trace.endpoint = Endpoint::Unknown;
        call.trace.refuse(&Note::new(
            "unknown_path",
            world.routes.describe_unknown(path),
            "The console lists each provider's URLs.",
        ));
        return Answer::json(404, object! { "error": "not_found", "error_description": "Not found." });
    };
    let route = mockidp_oidc::Route { endpoint: found.endpoint, institution, item: found.item };
    let answer = mockidp_oidc::Engine { provider: found.provider, ledger: &idp.ledger, call }.answer(route);
    if as_json.is_some() { json_authorize::redirect_as_json(answer) } else { answer }
}

/// Returns the path decoded, and without the doubled or trailing slashes that come of joining URLs.
fn tidy(path: &str) -> Cow<'_, str> {
    let path = percent_decode_str(path).decode_utf8_lossy();
    if !path.contains("//") && !path.ends_with('/') {
        return path;
    }
    path.split('/').filter(|segment| !segment.is_empty()).flat_map(|segment| ["/", segment]).collect::<String>().into()
}
