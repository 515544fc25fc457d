use std::time::Duration;

use mockidp_report::Outcome::{self, Fail, Inconclusive, Pass, Skipped};
use serde_json::json;

use super::*;
use crate::{
    journey::Step,
    samples::{baseline, call, claims, scenario, sign_in, usual, with_fault, with_flow, with_visit},
    visitor::{Ending, Failure},
};

fn outcome(expect: &str, point: &str, journey: &Journey) -> Outcome {
    judge(&usual(), &scenario("sample", expect, point), journey, Signer::Usual).outcome()
}

#[test]
fn a_scenarios_verdict_follows_from_what_it_expects_and_what_the_probe_shows() {
    let table = [
        // The probe's answer, and the verdicts of `accept`, `reject` and `either`.
        (200, "Hello usual-subject", [Pass, Fail, Pass]),
        (200, "Hello usual-sub", [Pass, Fail, Fail]),
        (401, "Who are you?", [Fail, Pass, Pass]),
        (500, "Oops", [Fail, Inconclusive, Inconclusive]),
        (431, "", [Fail, Inconclusive, Inconclusive]),
        (429, "Slow down", [Inconclusive, Inconclusive, Inconclusive]),
    ];
    for (status, body, expected) in table {
        let faulted = with_fault(sign_in(&claims("usual"), status, body), "id_token");
        let found = ["accept", "reject", "either"].map(|expect| outcome(expect, "id_token", &faulted));
        assert_eq!(found, expected, "{body}");
    }
}

#[test]
fn a_fault_that_never_arrived_neither_passes_nor_fails() {
    for expect in ["accept", "reject", "either"] {
        assert_eq!(outcome(expect, "userinfo", &sign_in(&claims("usual"), 200, "Hello")), Skipped);
        assert_eq!(outcome(expect, "userinfo", &sign_in(&claims("usual"), 401, "No")), Inconclusive);
    }
}

#[test]
fn an_app_that_still_hangs_has_refused_nothing() {
    let hung = with_visit(with_fault(sign_in(&claims("usual"), 401, ""), "token"), |visit| {
        visit.ending = Ending::Failed("http://app.localhost".parse().unwrap(), Failure::TimedOut(Duration::ZERO));
    });
    assert_eq!(outcome("reject", "token", &hung), Inconclusive);
}

#[test]
fn either_is_no_pass_on_a_page_that_names_nobody() {
    let blind = sign_in(&claims("usual"), 200, "Signed in");
    let either = scenario("sample", "either", "id_token");
    let finding = judge(&baseline(blind.clone()), &either, &with_fault(blind, "id_token"), Signer::Usual);
    assert_eq!((finding.outcome(), finding.reason.contains("--identity")), (Inconclusive, true));
}

#[test]
fn userinfo_about_someone_else_fails_only_if_the_page_shows_it() {
    for (page, expected) in [("usual-subject usual@example.com", Pass), ("usual-subject other@example.com", Fail)] {
        let faulted = with_flow(with_fault(sign_in(&claims("usual"), 200, page), "userinfo"), |flow| {
            flow.steps.push(call("userinfo", &json!({}), &claims("other").to_string()));
        });
        assert_eq!(outcome("either", "userinfo", &faulted), expected, "{page}");
    }
}

#[test]
fn a_refused_key_rotation_is_judged_by_the_latest_fetch_of_the_keys() {
    let rotation = ScenarioInfo { reach: Some(Reach::Keys), ..scenario("sample", "accept", "id_token") };
    for (fetched, expected) in [("12:00:02", Fail), ("11:59:00", Inconclusive), ("11:00:00", Fail)] {
        let mut fetch = call("jwks", &json!({}), "");
        fetch.at = format!("2030-01-01T{fetched}.000Z");
        let refused = with_fault(sign_in(&claims("usual"), 401, ""), "id_token");
        let refused = with_flow(refused, |flow| flow.steps.push(fetch));
        assert_eq!(judge(&usual(), &rotation, &refused, Signer::Usual).outcome(), expected, "{fetched}");
    }
}

#[test]
fn signed_in_text_that_holds_a_changed_value_hides_the_verdict() {
    let mut greeting = usual();
    greeting.signed_in_text = Some("Hello usualgiven!".into());
    for (person, expected) in [("usual", Pass), ("forged", Inconclusive)] {
        let mut refused = with_fault(sign_in(&claims(person), 200, "Who?"), "id_token");
        let page = refused.probe().page.clone().unwrap();
        refused.push(Step::Probed(Box::new(crate::probe::Probe::of(page, Some("Hello usualgiven!"), &[]))));
        let finding = judge(&greeting, &scenario("sample", "reject", "id_token"), &refused, Signer::Usual);
        assert_eq!(finding.outcome(), expected, "{person}");
    }
}
