//! Attempts and scenarios for the tests of the pure parts, made without a mock or an app.

use mockidp_api::ScenarioInfo;
use reqwest::StatusCode;
use serde_json::{Value, json};

use crate::{
    attempt::Attempt,
    probe::Probe,
    visitor::{Page, Transcript},
};

pub fn scenario(name: &str, expect: &str, point: &str) -> ScenarioInfo {
    let info = json!({
        "name": name, "description": "Something is wrong.", "expect": expect, "severity": "takeover", "providers": [],
        "expect_on": {}, "risk": "Anyone gets in.", "advice": "Check it.", "reference": "RFC 0", "group": "Samples",
        "built_in": true, "points": [point], "uses": [], "reach": null, "source": "",
    });
    serde_json::from_value(info).unwrap()
}

/// The claims of a person whose values all begin with `name`.
pub fn claims(name: &str) -> Value {
    json!({ "sub": format!("{name}-subject"), "email": format!("{name}@example.com"), "given_name": format!("{name}given") })
}

/// A sign-in in which the app got an ID token with these claims, and the probe then answered so.
pub fn attempt(claims: &Value, status: u16, body: &str) -> Attempt {
    let flow = json!({
        "id": "f1", "started_at": "2030-01-01T12:00:00.000Z", "provider": "standard", "outcome": "completed",
        "dropped_steps": 0, "steps": [step("token", &json!({ "id_token": { "claims": claims } }), "")],
    });
    let after_answer = vec![Page::sample("/callback", status, body)];
    Attempt {
        transcript: Transcript { delivered: true, after_answer, ..Transcript::default() },
        probe: Probe::of(Page::sample("/me", status, body), None, Some(StatusCode::UNAUTHORIZED)),
        flow: Some(serde_json::from_value(flow).unwrap()),
        outside_flow: Vec::new(),
    }
}

pub fn step(endpoint: &str, decoded: &Value, body: &str) -> Value {
    json!({
        "at": "2030-01-01T12:00:01.000Z", "endpoint": endpoint, "decoded": decoded, "faults": [], "warnings": [],
        "request": { "method": "POST", "url": "", "params": {}, "headers": {}, "body": "" },
        "response": { "status": 200, "headers": {}, "body": body },
    })
}

pub fn with_fault(mut attempt: Attempt, point: &str) -> Attempt {
    let fault = serde_json::from_value(json!({ "at": point, "verb": "set", "change": "set something" })).unwrap();
    attempt.flow.as_mut().unwrap().steps[0].faults.push(fault);
    attempt
}
