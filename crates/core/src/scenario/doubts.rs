//! Finds what is valid in a scenario, and yet cannot do what its author meant. Such a scenario loads, with warnings.

use serde_json::Value;

use super::{
    Fault, Point, ScenarioFile, Target,
    edit::{self, Room},
    name_of,
};
use crate::{
    Connection, Invalid,
    directory::{Samples, User},
    limits, text,
};

/// The parameters of an authorize request in OAuth 2.0, OpenID Connect Core, PKCE and RFC 8707.
const AUTHORIZE_PARAMETERS: [&str; 22] = [
    "acr_values",
    "audience",
    "claims",
    "claims_locales",
    "client_id",
    "code_challenge",
    "code_challenge_method",
    "display",
    "id_token_hint",
    "login_hint",
    "max_age",
    "nonce",
    "prompt",
    "redirect_uri",
    "request",
    "request_uri",
    "resource",
    "response_mode",
    "response_type",
    "scope",
    "state",
    "ui_locales",
];

pub(super) fn find(file: &ScenarioFile, targets: &[Target]) -> Vec<Invalid> {
    let mut doubts = Vec::new();
    for written in file.uses.iter().take(limits::FAULTS_PER_SCENARIO) {
        let name = written.split('=').next().unwrap_or(written);
        if !AUTHORIZE_PARAMETERS.contains(&name) {
            let unknown = text::unknown("authorize parameter", name, AUTHORIZE_PARAMETERS);
            doubts.push(Invalid::new("uses", format!("{unknown}. `mockidp check` skips apps that do not send it")));
        }
    }
    let admitted: Vec<_> =
        targets.iter().filter(|target| target.admits(&file.providers, &file.requires).is_ok()).collect();
    for (index, fault) in file.faults.iter().enumerate().take(limits::FAULTS_PER_SCENARIO) {
        let mut own = idle_values(fault);
        own.extend(unreachable_attempt(fault));
        own.extend(broken_user(fault));
        if !admitted.iter().any(|target| fault.is_for(target)) {
            let key = if fault.providers.is_empty() { "requires" } else { "providers" };
            own.push(Invalid::new(key, "no provider that the scenario is for matches, so the fault never acts"));
        }
        if let Some(first) = file.faults.iter().find(|other| always_hides(other, fault, file)) {
            let cause = format!("another fault fails every {} request, so no flow comes this far", name_of(&first.at));
            own.push(Invalid::new("at", cause));
        }
        doubts.extend(own.into_iter().map(|doubt| doubt.within(index).within("faults")));
    }
    doubts
}

/// Finds the values with which a verb changes nothing.
fn idle_values(fault: &Fault) -> Vec<Invalid> {
    let only_waits = fault.connection.is_none();
    let is_dropped = matches!(fault.connection, Some(Connection::Hang | Connection::Reset));
    let cases = [
        ("share", fault.share == Some(0.0), "with 0 the fault never acts. For one in ten, write 0.1"),
        ("delay", only_waits && fault.delay.is_some_and(|delay| delay.bounds()[1] == 0.0), "0 seconds is no delay"),
        ("status", is_dropped && fault.status.is_some(), "the connection is dropped, so no status is sent"),
        ("body", is_dropped && fault.body.is_some(), "the connection is dropped, so no body is sent"),
        ("error", is_dropped && fault.error.is_some(), "the connection is dropped, so no error is sent"),
        ("age", fault.age.is_some_and(|age| i64::from(age) == 0), "0 seconds makes nothing older"),
        ("shift", fault.shift.values().any(|seconds| *seconds == 0), "0 seconds moves nothing"),
    ];
    cases.into_iter().filter(|(_, is_idle, _)| *is_idle).map(|(key, _, cause)| Invalid::new(key, cause)).collect()
}

fn unreachable_attempt(fault: &Fault) -> Option<Invalid> {
    use Point::*;
    let is_passed_once =
        matches!(fault.at, User | Session | Authorize | SamlAttributes | SamlAssertion | SamlResponse | SamlPost);
    let later = fault.attempts.iter().flatten().find(|attempt| **attempt > 1).filter(|_| is_passed_once)?;
    let cause = format!(
        "a flow passes `{}` once, so attempt {later} never comes: a retry is a new flow. \
         To break some sign-ins only, use `share`, or arm the scenario with `times`",
        name_of(&fault.at)
    );
    Some(Invalid::new("attempts", cause))
}

/// Tries a fault at `user` on a sample user.
fn broken_user(fault: &Fault) -> Option<Invalid> {
    if fault.at != Point::User {
        return None;
    }
    let mut record = Samples::load().users.first()?.to_object();
    let variables = [("today", "2026-01-31".to_owned()), ("user_key", "samplekey123".to_owned())];
    edit::apply(fault, &mut record, &variables, &mut Room::new());
    record.entry("id").or_insert("sample".into());
    let cause = match serde_json::from_value::<User>(Value::Object(record)) {
        Ok(user) => format!("it leaves a user that the config would refuse ({})", user.validate().err()?),
        Err(error) => format!("it leaves no valid user, so each sign-in is refused: {error}"),
    };
    Some(Invalid::new(fault.edit_verb()?.key(), cause))
}

/// Whether `first` always answers in its endpoint's place, and `second` needs that endpoint to do its work.
fn always_hides(first: &Fault, second: &Fault, file: &ScenarioFile) -> bool {
    use Point::*;
    let is_unconditional = first.attempts.is_none()
        && first.share.is_none()
        && !first.after_discovery
        && first.providers.is_empty()
        && first.requires.is_empty();
    if !is_unconditional || !first.preempts() {
        return false;
    }
    if first.at == Token && matches!(second.at, Code | IdToken | IdTokenHeader | RefreshedIdToken | RefreshToken) {
        return true;
    }
    // A scenario that `check` leaves out is meant for a window, which also meets flows that have their tokens.
    let needs_tokens = matches!(second.at, Userinfo | Resource | AccessToken | Introspection | Revocation);
    let needs_code = matches!(second.at, Code | Token | Refresh | RefreshToken | RefreshedIdToken);
    let needs_sign_in = needs_tokens || needs_code || matches!(second.at, IdToken | IdTokenHeader | Claims);
    file.check != Some(false) && ((first.at == Token && needs_tokens) || (first.at == Authorize && needs_sign_in))
}
