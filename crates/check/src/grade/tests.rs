use std::time::Duration;

use mockidp_api::{
    Reach,
    Verdict::{Fail, Inconclusive, Pass, Skipped},
};
use serde_json::{Value, json};

use super::{
    accounts::{Move, changed_email, lookalikes, same_id_at_two_banks, two_users},
    scenario::{Signer, judge},
    *,
};
use crate::{
    identity::{Field, Lens},
    samples::{attempt, claims, scenario, step, with_fault},
    visitor::{Ending, Failure},
};

fn baseline(valid: Attempt) -> Baseline {
    let lens = Lens::new(None, Vec::new(), &valid, None);
    Baseline { usual: vec![valid], newcomers: Newcomers::NotTried, lens, signed_in_text: None }
}

fn usual() -> Baseline {
    baseline(attempt(&claims("usual"), 200, "Hello usual-subject"))
}

fn verdict(expect: &str, point: &str, attempt: &Attempt) -> Verdict {
    judge(&usual(), &scenario("sample", expect, point), attempt, Signer::Usual).verdict
}

#[test]
fn a_scenarios_verdict_follows_from_what_it_expects_and_what_the_probe_shows() {
    let table = [
        // The probe's answer, and the verdicts of `accept`, `reject` and `either`.
        (200, "Hello usual-subject", [Pass, Fail, Pass]),
        (200, "Hello usual-sub", [Pass, Fail, Fail]),
        (401, "Who are you?", [Fail, Pass, Pass]),
        (500, "Oops", [Fail, Inconclusive, Inconclusive]),
        (429, "Slow down", [Inconclusive, Inconclusive, Inconclusive]),
    ];
    for (status, body, expected) in table {
        let faulted = with_fault(attempt(&claims("usual"), status, body), "id_token");
        assert_eq!(
            ["accept", "reject", "either"].map(|expect| verdict(expect, "id_token", &faulted)),
            expected,
            "{body}"
        );
    }
}

#[test]
fn a_fault_that_never_arrived_neither_passes_nor_fails() {
    for expect in ["accept", "reject", "either"] {
        assert_eq!(verdict(expect, "userinfo", &attempt(&claims("usual"), 200, "Hello")), Skipped);
        assert_eq!(verdict(expect, "userinfo", &attempt(&claims("usual"), 401, "No")), Inconclusive);
    }
}

#[test]
fn an_app_that_still_hangs_has_refused_nothing() {
    let mut hung = with_fault(attempt(&claims("usual"), 401, ""), "token");
    hung.transcript.ending = Ending::Failed("http://app.localhost".parse().unwrap(), Failure::TimedOut(Duration::ZERO));
    assert_eq!(verdict("reject", "token", &hung), Inconclusive);
}

#[test]
fn either_is_no_pass_on_a_page_that_names_nobody() {
    let blind = attempt(&claims("usual"), 200, "Signed in");
    let either = scenario("sample", "either", "id_token");
    let judgement = judge(&baseline(blind.clone()), &either, &with_fault(blind, "id_token"), Signer::Usual);
    assert_eq!((judgement.verdict, judgement.reason.contains("--identity")), (Inconclusive, true));
}

#[test]
fn userinfo_about_someone_else_fails_only_if_the_page_shows_it() {
    for (page, expected) in [("usual-subject usual@example.com", Pass), ("usual-subject other@example.com", Fail)] {
        let mut faulted = with_fault(attempt(&claims("usual"), 200, page), "userinfo");
        let userinfo = step("userinfo", &json!({}), &claims("other").to_string());
        faulted.flow.as_mut().unwrap().steps.push(serde_json::from_value(userinfo).unwrap());
        assert_eq!(verdict("either", "userinfo", &faulted), expected, "{page}");
    }
}

#[test]
fn a_refused_key_rotation_is_judged_by_the_latest_fetch_of_the_keys() {
    let rotation = mockidp_api::ScenarioInfo { reach: Some(Reach::Keys), ..scenario("rotation", "accept", "id_token") };
    for (fetched, expected) in [("12:00:02", Fail), ("11:59:00", Inconclusive), ("11:00:00", Fail)] {
        let mut refused = with_fault(attempt(&claims("usual"), 401, ""), "id_token");
        let mut fetch = step("jwks", &json!({}), "");
        fetch["at"] = format!("2030-01-01T{fetched}.000Z").into();
        refused.flow.as_mut().unwrap().steps.push(serde_json::from_value(fetch).unwrap());
        assert_eq!(judge(&usual(), &rotation, &refused, Signer::Usual).verdict, expected, "{fetched}");
    }
}

#[test]
fn an_advisory_row_warns_in_place_of_failing() {
    let advisory = mockidp_api::ScenarioInfo { advisory: true, ..scenario("sample", "reject", "id_token") };
    let case = Case::Scenario(Box::new(advisory));
    let row = Judgement::new(Fail, "It got in.").into_row(&case, usual().valid());
    assert_eq!((row.verdict, row.advised), (Pass, true));
    assert_eq!(row.warnings, ["It got in. This row only warns. Anyone gets in."]);
}

fn meeting(second_claims: &Value, [first, second, again]: [&str; 3]) -> Meeting {
    Meeting {
        first: attempt(&claims("alpha"), 200, first),
        second: attempt(second_claims, 200, second),
        first_again: attempt(&claims("alpha"), 200, again),
    }
}

#[test]
fn two_users_must_each_see_their_own_values() {
    let table = [
        (["alpha-subject", "bravo-subject", "alpha-subject"], Pass),
        (["ALPHA@example.com", "<b>bravo&#64;example.com</b>", "alpha@example.com"], Pass),
        (["alpha-subject", "alpha-subject", "alpha-subject"], Fail),
        (["alphagiven", "bravogiven", "bravogiven"], Fail),
        (["usual-subject", "usual-subject", "usual-subject"], Fail),
        (["Signed in", "Signed in", "Signed in"], Inconclusive),
    ];
    for (pages, expected) in table {
        assert_eq!(two_users(&usual(), &meeting(&claims("bravo"), pages)).verdict, expected, "{pages:?}");
    }
}

#[test]
fn one_id_at_two_banks_fails_only_if_nothing_tells_the_pages_apart() {
    let first = "alpha-subject of North at 12:00";
    for (second, expected) in
        [("alpha-subject of North at 12:01", Fail), ("alpha-subject of South at 12:01", Inconclusive)]
    {
        let met = meeting(&claims("alpha"), [first, second, first]);
        assert_eq!(same_id_at_two_banks(&usual(), &met).verdict, expected, "{second}");
    }
}

#[test]
fn one_id_at_two_banks_passes_by_a_name_only_if_the_app_stores_names() {
    let mut twin = claims("bravo");
    twin["sub"] = "alpha-subject".into();
    let first = "alpha-subject alphagiven";
    let met = meeting(&twin, [first, "alpha-subject bravogiven", first]);
    let mut baseline = usual();
    assert_eq!(same_id_at_two_banks(&baseline, &met).verdict, Inconclusive);
    baseline.lens.learn_stored(&met.first, &attempt(&twin, 200, first));
    assert_eq!(same_id_at_two_banks(&baseline, &met).verdict, Pass);
}

/// A baseline that has learned from pages that hold an account's number among a time, a token and a counter.
fn numbered() -> Baseline {
    let visits = |name: &str, number: u32| {
        [1, 2].map(|visit| {
            let noise = format!("at 12:0{number}:0{visit} token t{number}x{visit}0 visit {visit} since 09:0{number}");
            attempt(&claims(name), 200, &format!("{name}@example.com Account #{number} {noise}"))
        })
    };
    let mut baseline = baseline(visits("usual", 1)[0].clone());
    baseline.lens.learn(&visits("usual", 1), [&visits("survey", 2), &visits("second", 3)]);
    baseline
}

#[test]
fn a_shared_email_proves_nothing_but_the_apps_own_id_does() {
    let mut twin = claims("bravo");
    twin["email"] = "alpha@example.com".into();
    let first = "alpha@example.com Account #7 at 12:00:00 token t1 visit 1 since 09:00";
    let table = [
        ("alpha@example.com Account #8 at 12:00:00 token t1 visit 1 since 09:00", Pass),
        ("alpha@example.com Account #7 at 12:00:09 token t2 visit 2 since 09:09", Fail),
        ("alpha@example.com", Inconclusive),
    ];
    for (second, expected) in table {
        let met = meeting(&twin, [first, second, first]);
        assert_eq!(lookalikes(&numbered(), &met, Field::Email).verdict, expected, "{second}");
    }
}

#[test]
fn a_changed_email_must_keep_the_account() {
    let person = |email: &str, name: &str| json!({ "sub": "alpha-subject", "email": email, "given_name": name });
    let people =
        [person("old@example.com", "Namea"), person("new@example.com", "Nameb"), person("old@example.com", "Namec")];
    let table = [
        (["Namea", "Namea", "Namea"], Pass),
        (["alpha-subject Namea", "alpha-subject Nameb", "alpha-subject Namec"], Pass),
        (["alpha-subject Namea", "alpha-subject Nameb", "alpha-subject Namea"], Fail),
        (["Namea Account #7", "Nameb Account #7", "Namec Account #7"], Pass),
        (["Namea Account #7", "Nameb Account #8", "Namec Account #7"], Fail),
        (["Namea", "Nameb", "Namec"], Inconclusive),
    ];
    for (pages, expected) in table {
        let [before, changed, back] = [0, 1, 2].map(|index| attempt(&people[index], 200, pages[index]));
        let moved = Move { first_tab: [before.clone(), before.clone()], before, changed, back };
        assert_eq!(changed_email(&numbered(), &moved).verdict, expected, "{pages:?}");
    }
    // Each sign-in shows its own name, and the first tab shows which of them reached the first account.
    for (later, expected) in [(["Nameb", "Namec"], Pass), (["Namea", "Namec"], Fail)] {
        let [before, changed, back] =
            [0, 1, 2].map(|index| attempt(&people[index], 200, ["Namea", "Nameb", "Namec"][index]));
        let first_tab = later.map(|page| attempt(&people[0], 200, page));
        assert_eq!(changed_email(&numbered(), &Move { before, changed, back, first_tab }).verdict, expected);
    }
}
