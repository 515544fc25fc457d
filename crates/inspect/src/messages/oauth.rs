//! A callback, and the token endpoint's answer (RFC 6749, sections 4.1.2, 5.1 and 5.2).

use mockidp_core::{Object, Params, plain, text::quoted};
use serde_json::Value;

use super::{run::Run, token};
use crate::report::Item;

/// The provider's own words about an error.
const EXPLANATIONS: [&str; 4] = ["error_description", "error_message", "message", "error_uri"];

/// What to do about each error. The `CMN_` codes are those of Candescent's gateway.
const FIXES: [(&[&str], &str); 10] = [
    (
        &["invalid_client", "CMN_90004"],
        "Check that the client id and secret are this environment's, and that they are sent by a method that the \
         provider takes. `base64` breaks long lines, which spoils a Basic header.",
    ),
    (
        &["invalid_grant"],
        "The code or refresh token has expired, was used before, or is another client's or environment's. Redeem a code \
         at once, with the redirect_uri and the PKCE verifier of its authorize request.",
    ),
    (
        &["invalid_request"],
        "A parameter is missing, repeated or wrong. Send the same request to the mock with --strict, which names it.",
    ),
    (
        &["unsupported_grant_type", "CMN_90007"],
        "Post a form, not JSON, with a grant_type that the provider offers, such as authorization_code.",
    ),
    (&["unauthorized_client"], "Ask the provider to allow this grant or response type for your client."),
    (&["unsupported_response_type"], "Send response_type=code."),
    (&["invalid_scope"], "Ask only for scopes that the provider has granted to your client."),
    (&["access_denied"], "The user or the provider declined. Show a message, and offer another try."),
    (
        &["login_required", "interaction_required", "consent_required", "account_selection_required"],
        "The user has no session at the provider, or must act there. Begin again without prompt=none.",
    ),
    (
        &["server_error", "temporarily_unavailable", "CMN_90000"],
        "The provider failed. Try again, and give it the time of the request if that goes on.",
    ),
];

pub fn callback(run: &mut Run<'_>, parameters: &[(String, String)]) {
    // Whatever else was pasted along shows as a parameter with no value.
    let parameters = Params(parameters.iter().filter(|(_, value)| !value.is_empty()).cloned().collect());
    let fields: Object = parameters.0.iter().map(|(name, value)| (name.clone(), value.as_str().into())).collect();
    let mut item = Item::new("Callback", content(run, &fields));
    let has = |name: &str| fields.contains_key(name);
    if let Some(error) = parameters.get("error") {
        fail_with_error(run, &mut item, error);
    } else if has("code") || has("id_token") || has("access_token") {
        item.pass("Result", "the provider sent no error");
    } else {
        item.fail("Result", "the callback has no code, token or error", "Copy the whole URL, with any part after #.");
    }
    if let Some(name) = parameters.repeated(&[]) {
        item.fail("Parameters", format!("{} is there twice", quoted(name)), "Your app must refuse this callback.");
    }
    if has("code") {
        item.skip("Code", "only the token endpoint can judge a code");
    }
    check_state(run, &mut item, parameters.get("state"));
    run.add(item);
    if let Some(mock) = run.openid_mock() {
        mock.compare_callback(&mut run.comparison, &parameters);
    }
    if let Some(compact) = parameters.get("id_token") {
        token::inspect(run, compact);
    }
}

fn check_state(run: &Run<'_>, item: &mut Item, state: Option<&str>) {
    match (run.context.asked_with("state"), state) {
        (Some(sent), Some(state)) if sent == state => item.pass("State", "it is the one that the app sent"),
        (Some(_), _) => item.fail(
            "State",
            "the callback does not have the state that the app sent",
            "Check how the app encodes the state in the URL. Letters, digits, - and _ always come back unchanged.",
        ),
        (None, Some(_)) => item.skip("State", "only your app knows the state that it sent"),
        (None, None) => item.warn("State", "the callback has no state", "Send a random state, and check it on return."),
    }
}

pub fn token_answer(run: &mut Run<'_>, answer: &Object) {
    let text = |name: &str| answer.get(name).and_then(Value::as_str).filter(|text| !text.is_empty());
    let gateway_code = answer.get("code").filter(|_| answer.contains_key("message"));
    if let Some(error) = answer.get("error").or(answer.get("error_code")).or(gateway_code).filter(|it| !it.is_null()) {
        let mut item = Item::new("Token error", content(run, answer));
        fail_with_error(run, &mut item, &plain(if error.is_object() { &Value::Null } else { error }));
        return run.add(item);
    }
    let mut item = Item::new("Token response", content(run, answer));
    if text("access_token").is_some() {
        item.skip("Access token", "only the provider's API can judge an access token");
        check_token_type(&mut item, text("token_type"));
    } else if answer.len() > 1 || text("id_token").is_none() {
        item.fail("Access token", "the response has no access_token", "Copy the whole response.");
    }
    if answer.get("expires_in").is_some_and(|seconds| !seconds.is_u64()) {
        item.warn("Expiry", "expires_in is not a whole number", "Have your app take a number or text.");
    }
    if text("id_token").is_none() {
        item.warn("ID token", "the response has no id_token", "To sign a user in, ask for the scope openid.");
    }
    run.add(item);
    if let Some(mock) = run.openid_mock().filter(|_| text("access_token").is_some()) {
        mock.compare_token_response(&mut run.comparison, answer);
    }
    if let Some(compact) = text("id_token") {
        token::inspect(run, compact);
    }
}

fn check_token_type(item: &mut Item, token_type: Option<&str>) {
    match token_type {
        Some(name) if name.eq_ignore_ascii_case("bearer") => item.pass("Token type", "it is a bearer token"),
        Some(name) => item.warn("Token type", format!("it is {}", quoted(name)), "Most libraries take only Bearer."),
        None => item.fail("Token type", "the response has no token_type", "Libraries demand it. Tell the provider."),
    }
}

pub fn unanswered(run: &mut Run<'_>) {
    let mut item = Item::new("Authorize request", Object::new());
    let fix = "A provider stays on its own page if it does not know the client id or the redirect URI. Check that both \
               are registered in this environment, letter for letter, or record until the sign-in ends.";
    item.unverified("Callback", "the recording has no callback for this request", fix);
    run.add(item);
}

pub fn unrecorded(run: &mut Run<'_>) {
    let mut item = Item::new("Token response", Object::new());
    let fix = "Look at that request's status in the browser, or save the HAR file with its content.";
    item.unverified("Body", "the recording has no JSON for the token endpoint's answer", fix);
    run.add(item);
}

fn content(run: &Run<'_>, fields: &Object) -> Object {
    let mut content = run.mask.fields(fields);
    for name in EXPLANATIONS {
        if let Some(words) = fields.get(name).and_then(Value::as_str) {
            content.insert(name.into(), run.mask.prose(words).into());
        }
    }
    // The check of the result names the error.
    content.shift_remove("error");
    content
}

fn fail_with_error(run: &Run<'_>, item: &mut Item, error: &str) {
    let known = FIXES.iter().find(|(errors, _)| errors.contains(&error));
    let fix = known.map_or("Ask the provider what this error means.", |(_, fix)| fix);
    item.fail("Result", format!("the provider answered with the error {}", quoted(&run.mask.prose(error))), fix);
}
