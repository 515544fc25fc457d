//! Warns of a choice of scenario or user that the mock did not follow, because it was misspelt or came too late.

use mockidp_api::{Endpoint, Note};
use mockidp_core::{Params, Request, Trace, text};

use crate::state::World;

const CHOICES: [&str; 2] = ["scenario", "user"];

/// Looks at a request that has been answered.
pub fn warn_of_ignored(world: &World, request: &Request, trace: &mut Trace) {
    let (mut sent, mut misspelt) = (Vec::new(), Vec::new());
    for (name, value) in suspect_parameters(request) {
        match name.strip_prefix("mockidp_").filter(|choice| CHOICES.contains(choice)) {
            Some(choice) => sent.push((choice.to_owned(), value)),
            None if is_addressed_to_mock(&name) => misspelt.push(("parameter", name)),
            None if name == "scenario" && world.catalog.get(&value).is_ok() => misspelt.push(("parameter", name)),
            None => {}
        }
    }
    for name in request.headers.keys().map(|name| name.as_str()).filter(|name| is_addressed_to_mock(name)) {
        match name.strip_prefix("x-mockidp-").filter(|choice| CHOICES.contains(choice)) {
            Some(choice) => sent.push((choice.to_owned(), request.header(name).unwrap_or("").to_owned())),
            None => misspelt.push(("header", name.to_owned())),
        }
    }
    // A browser sends its cookies with every request, so a cookie is never too late, and counts only at a sign-in.
    if makes_choices(trace.endpoint) {
        misspelt.extend(misspelt_cookies(request).map(|name| ("cookie", name.to_owned())));
    } else {
        for (choice, value) in sent.iter().filter(|(_, value)| !value.is_empty()) {
            warn_if_not_followed(world, choice, value, trace);
        }
    }
    for (kind, name) in misspelt.iter().take(CHOICES.len()) {
        let choice = if name.to_lowercase().contains("us") { "user" } else { "scenario" };
        trace.warn(&Note::new(
            "choice_misspelt",
            format!("the {kind} {} means nothing to the mock, and was ignored", text::quoted(name)),
            format!("Send mockidp_{choice} as a parameter or a cookie, or the header X-Mockidp-{choice}, with the request that begins the flow."),
        ));
    }
}

fn warn_if_not_followed(world: &World, choice: &str, value: &str, trace: &mut Trace) {
    let flow = trace.flow();
    let (is_followed, fix) = if choice == "scenario" {
        let fix = "Send it with the authorize or launch request, or arm it: POST /control/v1/armed. \
                   With \"seconds\", that also hits flows that have begun.";
        (flow.scenarios().any(|name| name == value), fix)
    } else {
        let wanted = world.directory.user(value).ok().map(|user| &user.id);
        (
            wanted.is_some() && flow.parties.lock().user.as_ref() == wanted,
            "Send it with the authorize or launch request.",
        )
    };
    if !is_followed {
        let cause = format!(
            "mockidp_{choice} {} was ignored: this {} request cannot choose a {choice}",
            text::quoted(value),
            trace.endpoint
        );
        trace.warn(&Note::new("choice_ignored", cause, fix));
    }
}

fn makes_choices(endpoint: Endpoint) -> bool {
    matches!(
        endpoint,
        Endpoint::Authorize
            | Endpoint::Aspect
            | Endpoint::Launch
            | Endpoint::Sso
            | Endpoint::SignIn
            | Endpoint::DeviceVerification
    )
}

/// Returns the parameters of the query and the body. Most requests choose nothing, and are not decoded.
fn suspect_parameters(request: &Request) -> Vec<(String, String)> {
    let mentions = |text: &[u8], word: &[u8; 4]| text.windows(4).any(|part| part.eq_ignore_ascii_case(word));
    let mut parameters = Vec::new();
    if mentions(request.query.as_bytes(), b"mock") || request.query.contains("scenario=") {
        parameters.extend(request.query_params().0);
    }
    if mentions(&request.body, b"mock") {
        let body = match serde_json::from_slice(&request.body) {
            Ok(object) => Params::from_json(&object),
            Err(_) => Params::from_form(&request.body),
        };
        // The sign-in page's own form has a field with this name.
        parameters.extend(body.0.into_iter().filter(|(name, _)| name != "scenario"));
    }
    parameters
}

fn misspelt_cookies(request: &Request) -> impl Iterator<Item = &str> {
    let names =
        request.header("cookie").unwrap_or("").split(';').filter_map(|pair| Some(pair.split_once('=')?.0.trim()));
    names.filter(|name| {
        let is_right = name.strip_prefix("mockidp_").is_some_and(|choice| CHOICES.contains(&choice));
        !is_right && is_addressed_to_mock(name) && CHOICES.iter().any(|choice| name.to_lowercase().ends_with(choice))
    })
}

/// Whether a name starts with "mockidp" or "x-mockidp", in any case and with any separators.
fn is_addressed_to_mock(name: &str) -> bool {
    let letters = name.bytes().filter(u8::is_ascii_alphabetic).map(|letter| letter.to_ascii_lowercase());
    letters.skip_while(|letter| *letter == b'x').take(7).eq(*b"mockidp")
}
