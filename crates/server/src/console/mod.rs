//! The console's port: pages, downloads and the way into the control API.

mod assets;
mod denied;

use std::sync::Arc;

use assets::{asset, content_type};
use http::Method;
use mockidp_core::{Addresses, Answer, Request, text};
use serde_json::json;

use crate::{
    access::guard,
    control, handover,
    state::{Idp, Scheme},
    toolkit,
    wire::{Problem, Response, whole},
};

const PAGES: [(&str, &str); 6] = [
    ("/", "connect"),
    ("/launch", "launch"),
    ("/demo", "demo"),
    ("/flows", "flows"),
    ("/scenarios", "scenarios"),
    ("/check", "check"),
];
const POLICY: &str = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-src http: https:; \
    frame-ancestors 'none'; base-uri 'none'; form-action 'self'";

pub async fn respond(idp: Arc<Idp>, request: Request, scheme: Scheme) -> Response {
    let world = idp.world();
    let mut response = match guard::admit(&idp.listeners, &world, &request) {
        Ok(()) if control::is_event_stream(&request) => control::events(idp),
        verdict => {
            let addresses = idp.listeners.addresses_at_console(&world.settings, &request, scheme);
            // The world is let go, since an edit must copy a world that someone still holds.
            drop(world);
            // A call may make a key or read the whole journal, which must not hold up sign-ins.
            let answer = tokio::task::spawn_blocking(move || match verdict {
                Ok(()) => answer(&idp, &request, &addresses),
                Err(denial) => denied::answer(&idp.world(), &request, &addresses, &denial),
            });
            let answer = answer.await.unwrap_or_else(|error| Err(Problem::new(500, error.to_string())));
            whole(answer.unwrap_or_else(Problem::into_answer))
        }
    };
    let headers = [
        ("content-security-policy", POLICY),
        ("x-content-type-options", "nosniff"),
        ("referrer-policy", "same-origin"),
        ("cache-control", "no-store"),
    ];
    for (name, value) in headers {
        response.headers_mut().entry(name).or_insert(http::HeaderValue::from_static(value));
    }
    response
}

fn answer(idp: &Arc<Idp>, request: &Request, addresses: &Addresses) -> Result<Answer, Problem> {
    let path = request.path.as_str();
    if path.starts_with("/control/") {
        return control::answer(idp, request, addresses);
    }
    if path == "/unlock" {
        return Ok(Answer::empty(303).with("location", "/"));
    }
    if !matches!(request.method, Method::GET | Method::HEAD) {
        return Ok(Problem::new(405, "pages and downloads take GET").into_answer().with("allow", "GET, HEAD"));
    }
    if let Some((_, page)) = PAGES.into_iter().find(|(own, _)| *own == path) {
        return Ok(Answer::page(
            200,
            &format!("console/{page}.html"),
            &json!({ "page": page, "info": handover::info(idp, addresses) }),
        ));
    }
    if let Some(answer) = asset(path) {
        return Ok(answer);
    }
    let (world, name) = (idp.world(), path.rsplit('/').next().unwrap_or(path));
    let content = match path.strip_prefix("/downloads/").map(|rest| rest.split_once('/')) {
        Some(Some((owner, name))) => handover::file(idp, &world, addresses, owner, name, &request.query_params())?,
        Some(None) if name == "ca.pem" => {
            let pem = idp.ca_pem().map_err(|error| Problem::new(500, error.0))?;
            pem.ok_or_else(|| Problem::not_found("there is a local CA only with --tls and no certificate of your own"))?
                .to_owned()
        }
        _ => toolkit::console_file(idp, &world, addresses, path)
            .unwrap_or_else(|| Err(Problem::not_found(text::unknown("page", path, PAGES.map(|(path, _)| path)))))?,
    };
    Ok(Answer::bytes(200, content_type(name), content))
}
