//! Lets pages on any origin call the providers, as single-page apps do. Nothing else here allows that.

use mockidp_core::{Answer, Request, Trace, journal::Note, text};

use crate::state::World;

pub fn preflight(request: &Request) -> Answer {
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
pub fn allow(world: &World, request: &Request, trace: &mut Trace, answer: &mut Answer) {
    let Some(origin) = request.header("origin") else { return };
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

fn echo(request: &Request, answer: &mut Answer) {
    if let Some(origin) = request.header("origin") {
        answer.set("access-control-allow-origin", origin);
        answer.set("access-control-allow-credentials", "true");
        answer.set("access-control-expose-headers", "WWW-Authenticate, Retry-After, X-Mockidp-Flow, X-Mockidp-Session");
        answer.set("vary", "Origin");
    }
}
