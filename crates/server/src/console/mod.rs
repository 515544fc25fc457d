//! The console's port: pages, downloads and the way into the control API.

mod assets;
mod denied;

use std::sync::Arc;

use assets::{asset, content_type};
use http::Method;
use mockidp_core::{Addresses, Answer, Invalid, Params, Request, text};
use serde_json::json;

use crate::{
    access::{guard, turns::Turns},
    control, handover,
    logout::{self, Ended},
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

pub async fn respond(idp: Arc<Idp>, turns: &Turns, request: Request, scheme: Scheme) -> Response {
    let turn = turns.wait(&idp, &request).await;
    // A call may make a key or list many users, which must not hold up sign-ins.
    let work = tokio::task::spawn_blocking({
        let idp = idp.clone();
        move || {
            let _turn = turn;
            admit_and_answer(&idp, &request, scheme)
        }
    });
    let outcome = work.await.unwrap_or_else(|error| Err(Problem::new(500, error.to_string())));
    let mut response = outcome.unwrap_or_else(|problem| whole(problem.into_answer()));
    // The turn is over by now, so a slow app holds up no other call.
    if let Some(ended) = response.extensions_mut().remove::<Ended>() {
        logout::tell_apps(&idp, ended).await;
    }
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

fn admit_and_answer(idp: &Arc<Idp>, request: &Request, scheme: Scheme) -> Result<Response, Problem> {
    let world = idp.world();
    let addresses = idp.listeners.addresses_at_console(&world.settings, request, scheme);
    if let Err(denial) = guard::admit(&idp.listeners, &world, request) {
        return denied::answer(&world, request, &addresses, &denial).map(whole);
    }
    // The world is let go, since an edit must copy a world that someone still holds.
    drop(world);
    if request.path.starts_with("/control/") {
        return control::answer(idp, request, &addresses);
    }
    page_or_file(idp, request, &addresses).map(whole)
}

fn page_or_file(idp: &Arc<Idp>, request: &Request, addresses: &Addresses) -> Result<Answer, Problem> {
    let path = request.path.as_str();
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
    let params = request.query_params();
    check_download_parameters(name, &params)?;
    let addresses = idp.listeners.addresses_as_known_by(&world.settings, addresses, params.get("public_url"));
    let addresses = &addresses.map_err(Problem::bad_request)?;
    let content = match path.strip_prefix("/downloads/").map(|rest| rest.split_once('/')) {
        Some(Some((owner, name))) => handover::file(idp, &world, addresses, owner, name, &params)?,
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

/// Refuses an unknown parameter on a file that parameters shape, which would otherwise be someone else's file.
fn check_download_parameters(file: &str, params: &Params) -> Result<(), Invalid> {
    let known: &[&str] = match file {
        ".env" => &["client", "public_url"],
        "metadata.json" => &["fi", "public_url"],
        "metadata.xml" | "settings.json" => &["sp", "public_url"],
        "institutions.json" => &["public_url"],
        _ => return Ok(()),
    };
    match params.0.iter().find(|(name, _)| !known.contains(&name.as_str())) {
        Some((name, _)) => Err(Invalid::new(name, format!("{file} takes only {}", known.join(" and ")))),
        None => Ok(()),
    }
}
