//! Journeys, exchanges and scenarios for the judges' tests, made without a mock or an app.

use std::time::Duration;

use mockidp_api::{AppliedFault, FlowRecord, ScenarioInfo, Step as Call};
use serde_json::{Value, from_value, json};

use crate::{
    aspect::Exchange,
    baseline::{Baseline, Meeting, Newcomers},
    identity::Lens,
    journey::{Journey, Step},
    probe::Probe,
    visitor::{Page, Transcript},
};

/// An Aspect's back end gives a session with this answer.
pub const SESSION: &str = r#"{"sessionToken": "s3ss10n", "expiresIn": 600}"#;
/// The provider's token in each sample.
pub const ACCESS_TOKEN: &str = "the-access-token-of-the-sample";

pub fn scenario(name: &str, expect: &str, point: &str) -> ScenarioInfo {
    let info = json!({
        "name": name, "description": "Something is wrong.", "expect": expect, "severity": "takeover", "providers": [],
        "expect_on": {}, "risk": "Anyone gets in.", "advice": "Check it.", "reference": "RFC 0", "group": "Samples",
        "built_in": true, "points": [point], "uses": [], "reach": null, "source": "",
    });
    from_value(info).unwrap()
}

/// Returns the claims of a person whose values all begin with `name`.
pub fn claims(name: &str) -> Value {
    json!({ "sub": format!("{name}-subject"), "email": format!("{name}@example.com"), "given_name": format!("{name}given") })
}

pub fn call(endpoint: &str, decoded: &Value, body: &str) -> Call {
    let call = json!({
        "at": "2030-01-01T12:00:01.000Z", "endpoint": endpoint, "decoded": decoded, "faults": [], "warnings": [],
        "request": { "method": "POST", "url": "", "params": {}, "headers": {}, "body": "" },
        "response": { "status": 200, "headers": {}, "body": body },
    });
    from_value(call).unwrap()
}

pub fn fault(point: &str) -> AppliedFault {
    from_value(json!({ "at": point, "verb": "set", "change": "set something", "scenario": "sample" })).unwrap()
}

fn flow(claims: &Value) -> FlowRecord {
    let tokens = json!({ "access_token": ACCESS_TOKEN }).to_string();
    let flow = json!({
        "id": "f1", "started_at": "2030-01-01T12:00:00.000Z", "provider": "standard", "outcome": "completed",
        "dropped_steps": 0, "steps": [call("token", &json!({ "id_token": { "claims": claims } }), &tokens)],
    });
    from_value(flow).unwrap()
}

/// Returns a sign-in in which the app got an ID token with these claims, and its callback and probe then answered so.
pub fn sign_in(claims: &Value, status: u16, body: &str) -> Journey {
    let after_answer = vec![Page::sample("/callback", status, body)];
    let probe = Probe::of(Page::sample("/me", status, body), None, &[Page::sample("/me", 401, "")]);
    journey(Transcript { delivered: true, after_answer, ..Transcript::default() }, probe, flow(claims))
}

fn journey(visit: Transcript, probe: Probe, flow: FlowRecord) -> Journey {
    let mut journey = Journey::default();
    journey.push(Step::Visited(Box::new(visit)));
    journey.push(Step::Probed(Box::new(probe)));
    journey.push(Step::Recorded(Box::new(flow)));
    journey
}

pub fn with_visit(sample: Journey, edit: impl FnOnce(&mut Transcript)) -> Journey {
    let mut visit = sample.last_visit().clone();
    edit(&mut visit);
    journey(visit, sample.probe().clone(), sample.flow().unwrap().clone())
}

/// Returns a visit in which the app answered so without sending the browser to the provider.
pub fn not_asked(status: u16, body: &str) -> Journey {
    let mut journey = Journey::default();
    journey.push(Step::Visited(Box::new(Transcript {
        before_answer: vec![Page::sample("/login", status, body)],
        ..Transcript::default()
    })));
    journey.push(Step::Probed(Box::new(sign_in(&claims("usual"), status, body).probe().clone())));
    journey.push(Step::Recorded(Box::new(FlowRecord { steps: Vec::new(), ..flow(&Value::Null) })));
    journey
}

pub fn with_probe(mut sample: Journey, edit: impl FnOnce(&mut Page)) -> Journey {
    let mut probe = sample.probe().clone();
    edit(probe.page.as_mut().unwrap());
    sample.push(Step::Probed(Box::new(probe)));
    sample
}

/// Returns the sample with a fault of the scenario that has this name.
pub fn under(name: &str, sample: Journey) -> Journey {
    with_flow(sample, |flow| flow.steps[0].faults.push(AppliedFault { scenario: name.into(), ..fault("token") }))
}

pub fn with_flow(mut sample: Journey, edit: impl FnOnce(&mut FlowRecord)) -> Journey {
    let mut flow = sample.flow().unwrap().clone();
    edit(&mut flow);
    sample.push(Step::Recorded(Box::new(flow)));
    sample
}

pub fn with_fault(sample: Journey, point: &str) -> Journey {
    with_flow(sample, |flow| flow.steps[0].faults.push(fault(point)))
}

/// Returns a meeting of `alpha` and a second person, with the three pages that they saw.
pub fn meeting(second_claims: &Value, [first, second, again]: [&str; 3]) -> Meeting {
    Meeting {
        first: sign_in(&claims("alpha"), 200, first),
        second: sign_in(second_claims, 200, second),
        first_again: sign_in(&claims("alpha"), 200, again),
    }
}

pub fn baseline(valid: Journey) -> Baseline {
    let lens = Lens::new(None, Vec::new(), &valid, None);
    Baseline { usual: vec![valid], newcomers: Newcomers::NotTried, lens, signed_in_text: None }
}

/// Returns the baseline of an app that greets its user by their `sub`.
pub fn usual() -> Baseline {
    baseline(sign_in(&claims("usual"), 200, "Hello usual-subject"))
}

/// Returns a baseline that has learned from pages that hold an account's number among a time, a token and a counter.
pub fn numbered() -> Baseline {
    let visits = |name: &str, number: u32| {
        [1, 2].map(|visit| {
            let noise = format!("at 12:0{number}:0{visit} token t{number}x{visit}0 visit {visit} since 09:0{number}");
            sign_in(&claims(name), 200, &format!("{name}@example.com Account #{number} {noise}"))
        })
    };
    let mut baseline = baseline(visits("usual", 1)[0].clone());
    baseline.lens.learn(&visits("usual", 1), [&visits("survey", 2), &visits("second", 3)]);
    baseline
}

/// Returns an Aspect's sign-in in which the back end got the usual user's tokens, and then answered so.
pub fn exchange(status: u16, body: &str) -> Exchange {
    let page = Page::sample("/session", status, body);
    Exchange { url: page.url.clone(), answer: Ok(page), took: Duration::ZERO, flow: flow(&claims("usual")) }
}
