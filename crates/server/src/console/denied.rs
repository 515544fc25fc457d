//! What the console answers to a request that the guard turned away, and the page that unlocks it.

use http::Method;
use mockidp_core::{Addresses, Answer, Request};
use mockidp_keys::same_secret;
use serde_json::json;

use super::assets::asset;
use crate::{
    access::guard::{self, Denial},
    state::World,
    wire::Problem,
};

/// Answers a request that was turned away. A browser without the admin token gets only the page that asks for it.
pub fn answer(world: &World, request: &Request, addresses: &Addresses, denial: &Denial) -> Result<Answer, Problem> {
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
