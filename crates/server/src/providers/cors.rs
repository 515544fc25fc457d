//! Lets pages on any origin call the providers, as single-page apps do, except where production serves only back ends.

use mockidp_core::{Addresses, Answer, Call, Request, Trace, api::Endpoint, journal::Note, text};

use super::path::ProviderPath;
use crate::state::{Idp, World};

/// Answers a preflight. The journal gets only one that is turned down, since the page's own request will not follow it.
pub fn preflight(idp: &Idp, world: &World, request: &Request, addresses: &Addresses) -> Answer {
    if let Some(found) = world.routes.find(ProviderPath::new(&request.path).rest(), &addresses.requested) {
        let mut trace = Trace::default();
        trace.endpoint = found.endpoint.in_journal();
        trace.provider.clone_from(&found.provider.name);
        if !admits_pages(world, &mut idp.call(world, addresses, request, &mut trace)) {
            return idp.record(trace, request, addresses, Answer::empty(204));
        }
    }
    let mut answer = Answer::empty(204)
        .with("access-control-allow-methods", "GET, POST, HEAD, OPTIONS")
        .with("access-control-max-age", "600");
    if let Some(headers) = request.header("access-control-request-headers") {
        answer.set("access-control-allow-headers", headers);
    }
    if request.header("access-control-request-private-network").is_some() {
        answer.set("access-control-allow-private-network", "true");
    }
    echo(request, &mut answer);
    answer
}

/// Echoes the origin, unless the flow's client lists its origins and this is not one.
pub fn allow(world: &World, call: &mut Call<'_>, answer: &mut Answer) {
    let request = call.request;
    let Some(origin) = request.header("origin") else { return };
    if !admits_pages(world, call) {
        return;
    }
    let trace = &mut *call.trace;
    let flow = trace.flow().clone();
    let client = flow.parties.lock().client_id.as_ref().and_then(|id| world.directory.client(&flow.provider, id));
    if client.is_none_or(|client| client.web_origins.is_empty() || client.web_origins.iter().any(|own| own == origin)) {
        echo(request, answer);
    } else if request.header("sec-fetch-mode") != Some("navigate") {
        let cause = format!(
            "the origin {} is not among the client's, so a browser hides this answer from it",
            text::quoted(origin)
        );
        trace.warn(&Note::new("origin_not_listed", cause, "Add it to the client's web_origins."));
    }
}

/// Returns false if a page calls an endpoint that is for back ends, and the rules are strict. Production answers such a
/// request with no CORS headers, so the refusal is the browser's, and the journal gets a warning either way.
fn admits_pages(world: &World, call: &mut Call<'_>) -> bool {
    let (endpoint, provider) = (call.trace.endpoint, &call.trace.provider);
    let is_for_back_ends = matches!(endpoint, Endpoint::Token | Endpoint::Resource)
        && world.providers.get(provider).is_some_and(|provider| !provider.profile.cors);
    let Some(origin) = call.request.header("origin").filter(|_| is_for_back_ends) else { return true };
    let note = Note::new(
        "called_from_browser",
        format!(
            "a page at {} called the {endpoint} endpoint, which {provider} keeps for back ends",
            text::quoted(origin)
        ),
        "Call it from your server. In production the browser hides the answer, and a page cannot keep a secret.",
    );
    call.tolerate(note).inspect_err(|note| call.trace.warn(note)).is_ok()
}

fn echo(request: &Request, answer: &mut Answer) {
    if let Some(origin) = request.header("origin") {
        answer.set("access-control-allow-origin", origin);
        answer.set("access-control-allow-credentials", "true");
        answer.set("access-control-expose-headers", "WWW-Authenticate, Retry-After, X-Mockidp-Flow, X-Mockidp-Session");
        answer.set("vary", "Origin");
    }
}
