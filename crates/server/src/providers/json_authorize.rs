//! Candescent's toolkit answers its authorize route with JSON in place of a redirect. Scripts rely on that.

use mockidp_core::{Answer, Request, Rules, object, sign_in::LoginMode};

use crate::state::World;

const AUTHORIZE: &str = "/api/auth/authorize";

/// The rules for an authorize request that is answered with JSON. Nobody is there to see a page.
pub fn rules(world: &World, path: &str, request: &Request) -> Option<Rules> {
    let asks_for_json = || request.accepts("application/json") > 0.0 && request.accepts("text/html") == 0.0;
    (path == AUTHORIZE && (world.settings.toolkit_compat == Some(true) || asks_for_json()))
        .then(|| Rules { login: LoginMode::Auto, ..world.rules.clone() })
}

pub fn redirect_as_json(answer: Answer) -> Answer {
    match answer.headers.get("location").filter(|_| answer.status.is_redirection()) {
        Some(url) => Answer {
            delivery: answer.delivery,
            ..Answer::json(200, object! { "redirectUrl": String::from_utf8_lossy(url.as_bytes()) })
        },
        None => answer,
    }
}
