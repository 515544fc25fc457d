//! Brings a `LogoutRequest` to a service provider in the browser's place, where a logout has no browser.

use http::header::LOCATION;
use mockidp_api::{Endpoint, Note};
use mockidp_core::{Addresses, Request};
use mockidp_saml::SignedInApp;

use super::app_call::AppCall;
use crate::state::{Idp, World};

pub async fn tell(idp: &Idp, world: &World, addresses: &Addresses, app: SignedInApp<'_>) {
    let mut call = AppCall::new(idp, world, &app.participant.flow, Endpoint::BackchannelLogout, &app.service.url);
    let Some(line) = call.open_line().await else { return call.record() };
    let no_request = Request::default();
    let request =
        idp.saml(world, &mut idp.call(world, addresses, &no_request, &mut call.trace)).direct_logout_request(&app);
    let request = match request {
        Ok(request) => request,
        Err(refusal) => return call.give_up(&refusal),
    };
    call.set_url(&request.url);
    if let Some(form) = &request.form {
        call.set_form(form);
    }
    let Some(reply) = call.send(line, true).await else { return call.record() };
    let status = reply.status;
    let location = reply.headers.get(LOCATION).and_then(|location| location.to_str().ok());
    let query = location.and_then(|location| Some(location.split_once('?')?.1.to_owned()));
    // Under the POST binding the response is in a form for the browser. The journal shows that page as it came.
    let has_form = status.is_success() && String::from_utf8_lossy(&reply.body).contains("SAMLResponse");
    if let Some(query) = query.filter(|query| query.contains("SAMLResponse=")) {
        let engine_call = &mut idp.call(world, addresses, &no_request, &mut call.trace);
        idp.saml(world, engine_call).read_direct_response(&app, &request.id, &query);
    } else if !has_form {
        call.trace.warn(&Note::new(
            "logout_refused",
            format!("the app answered {status} to a valid LogoutRequest, with no LogoutResponse"),
            "Find the session by NameID and SessionIndex, as this request has no cookie. Or open /saml/sign-out in the browser.",
        ));
    }
    call.record();
}
