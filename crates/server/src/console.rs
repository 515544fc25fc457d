//! The console's port: pages, downloads and the way into the control API.

use std::sync::Arc;

use http::Method;
use mockidp_core::{Addresses, Answer, Request, text};
use mockidp_keys::same_secret;
use serde_json::json;

use crate::{
    Idp, World,
    addresses::Scheme,
    connection::{Response, whole},
    control::{self, Problem},
    guard::{self, Denial},
    toolkit,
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
    let mut response = match idp.guard(&world, &request) {
        Ok(()) if control::is_event_stream(&request) => control::events(idp),
        verdict => {
            let addresses = idp.addresses_at_console(&world.settings, &request, scheme);
            // Without this the world would be copied at each change that the request makes.
            drop(world);
            // A call may make a key or read the whole journal, which must not hold up sign-ins.
            let answer = tokio::task::spawn_blocking(move || match verdict {
                Ok(()) => answer(&idp, &request, &addresses),
                Err(denial) => denied(&idp.world(), &request, &addresses, &denial),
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
            &json!({ "page": page, "info": idp.info(addresses) }),
        ));
    }
    if let Some(answer) = asset(path) {
        return Ok(answer);
    }
    let (world, name) = (idp.world(), path.rsplit('/').next().unwrap_or(path));
    let content = match path.strip_prefix("/downloads/").map(|rest| rest.split_once('/')) {
        Some(Some((owner, name))) => idp.file(&world, addresses, owner, name, &request.query_params())?,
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

/// All that a browser without the admin token gets is the page that asks for it.
fn denied(world: &World, request: &Request, addresses: &Addresses, denial: &Denial) -> Result<Answer, Problem> {
    let unlock_page = |wrong: bool| Answer::page(401, "console/unlock.html", &json!({ "wrong": wrong }));
    let answer = match (denial, &world.settings.admin_token) {
        (Denial::NoToken, Some(token)) if request.path == "/unlock" && request.method == Method::POST => {
            if request.params().get("token").is_some_and(|sent| same_secret(sent.trim(), token)) {
                let secure = if addresses.console.starts_with("https:") { "; Secure" } else { "" };
                let cookie = format!(
                    "{}={}; Path=/; HttpOnly; SameSite=Strict{secure}",
                    guard::COOKIE,
                    guard::cookie_value(token)
                );
                return Ok(Answer::empty(303).with("location", "/").with("set-cookie", &cookie));
            }
            unlock_page(true)
        }
        (Denial::NoToken, _) => match asset(&request.path) {
            Some(asset) => return Ok(asset),
            None if request.prefers_html() => unlock_page(false),
            None => Problem::new(denial.status(), denial.cause()).into_answer(),
        },
        (Denial::Foreign(cause), _) => {
            tracing::warn!("refused a request to the console: {cause}");
            return Err(Problem::new(denial.status(), cause));
        }
    };
    Ok(answer.with("www-authenticate", "Bearer"))
}

fn asset(path: &str) -> Option<Answer> {
    if path == "/favicon.ico" {
        return Some(Answer::empty(204));
    }
    let file = mockidp_assets::web_file(path.strip_prefix('/').filter(|path| path.starts_with("assets/"))?)?;
    Some(Answer::bytes(200, content_type(path), file))
}

fn content_type(name: &str) -> &'static str {
    match name.rsplit('.').next() {
        Some("json") => "application/json",
        Some("xml") => "application/samlmetadata+xml",
        Some("pem") => "application/x-pem-file",
        Some("css") => "text/css; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/plain; charset=utf-8",
    }
}
