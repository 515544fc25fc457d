//! Plays each built-in scenario once, against the built-in apps. A new file in `scenarios/` is covered by itself.

use mockidp::{Flow, MockIdp};
use serde_json::{Value, json};

use crate::support::control;

#[test]
fn each_scenario_acts_and_a_careful_app_does_what_it_expects() {
    let mock = MockIdp::start().unwrap();
    let scenarios = control(&mock, "GET", "scenarios", None);
    let scenarios = scenarios.as_array().unwrap();
    assert!(scenarios.len() > 100, "only {} scenarios are listed", scenarios.len());
    let mut mistakes = Vec::new();
    // Scenarios for resilience runs draw by chance and expect nothing. `tests/scenarios/test_resilience.py` plays them.
    for scenario in scenarios.iter().filter(|scenario| scenario["check"] == true) {
        if let Err(cause) = play(&mock, scenario) {
            mistakes.push(format!("{}: {cause}", scenario["name"]));
        }
    }
    assert!(mistakes.is_empty(), "\n{}", mistakes.join("\n"));
}

fn play(mock: &MockIdp, scenario: &Value) -> Result<(), String> {
    let expectations = scenario["expect_on"].as_object().unwrap();
    // `standard` has the most endpoints for a fault to act on.
    let (provider, expect) = expectations
        .get_key_value("standard")
        .or_else(|| expectations.iter().next())
        .ok_or("it applies to no provider")?;
    control(mock, "POST", "reset", None);
    let outcome = control(mock, "POST", "demo", Some(json!({ "provider": provider, "scenario": scenario["name"] })));

    let has_faults = scenario["points"] != json!([]);
    if has_faults != a_fault_acted(&mock.flows()) {
        return Err(format!(
            "on {provider}, the journal does not show its faults. The app's steps: {}",
            outcome["steps"]
        ));
    }
    let verdict = if outcome["accepted"] == true { "accept" } else { "reject" };
    if expect != "either" && expect != verdict {
        return Err(format!("on {provider}, it expects {expect}. The app's steps: {}", outcome["steps"]));
    }
    Ok(())
}

fn a_fault_acted(flows: &[Flow]) -> bool {
    flows.iter().flat_map(|flow| &flow.steps).any(|step| !step.faults.is_empty())
}
