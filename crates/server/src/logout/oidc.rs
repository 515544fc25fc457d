//! Posts a logout token to a client (OpenID Connect Back-Channel Logout 1.0, section 2.5).

use http::StatusCode;
use mockidp_api::{Endpoint, Note};
use mockidp_core::{Addresses, Channel, Request, object};
use mockidp_oidc::{Engine, Provider, SignedInClient};

use super::app_call::AppCall;
use crate::state::{Idp, World};

/// Tells one client, unless it has been told already.
pub async fn tell(idp: &Idp, world: &World, addresses: &Addresses, provider: &Provider, to: SignedInClient) {
    let Some(uri) = &to.client.backchannel_logout_uri else { return note_missing_browser(idp, world, &to) };
    if !to.participant.claim(Channel::Back) {
        return;
    }
    let mut call = AppCall::new(idp, world, &to.participant.flow, Endpoint::BackchannelLogout, uri);
    let Some(line) = call.open_line().await else { return call.record() };
    let no_request = Request::default();
    let engine_call = &mut idp.call(world, addresses, &no_request, &mut call.trace);
    let token = match (Engine { provider, ledger: &idp.ledger, call: engine_call }).logout_token(&to) {
        Ok(token) => token,
        Err(error) => return call.give_up(&Note::new("key_failure", error.to_string(), "See the state folder.")),
    };
    call.set_form(&object! { "logout_token": token });
    call.trace.documents.push(("logout_token", token));
    // Section 2.8. An app is right to refuse a token that a scenario has changed.
    if let Some(status) = call.send(line, false).await.map(|reply| reply.status)
        && !matches!(status, StatusCode::OK | StatusCode::NO_CONTENT)
        && call.trace.faults.is_empty()
    {
        call.trace.warn(&Note::new(
            "logout_refused",
            format!("the app answered {status} to a valid logout token"),
            "End the session that its sid names, and answer 200. The request has no cookie and no CSRF token.",
        ));
    }
    call.record();
}

/// Says in the journal that a client which only a browser can tell has not been told.
fn note_missing_browser(idp: &Idp, world: &World, to: &SignedInClient) {
    if let Some(url) = to.frame_url()
        && to.participant.claim(Channel::Back)
        && !to.participant.is_claimed(Channel::Front)
    {
        AppCall::new(idp, world, &to.participant.flow, Endpoint::FrontchannelLogout, &url).give_up(&Note::new(
            "logout_needs_browser",
            "the session did not end at this provider's logout page, so the mock gave no browser this URL to load",
            "Load it in the browser, as the console does, or register a backchannel_logout_uri.",
        ));
    }
}
