use mockidp::{Arm, MockIdp};

use crate::support::{code_from, get};

fn authorize_url(mock: &MockIdp, user: &str) -> String {
    let bank = mock.provider("standard").unwrap();
    let query = format!("response_type=code&scope=openid&redirect_uri=app://back&login_hint={user}");
    format!("{}?{query}&client_id={}", bank.authorization_endpoint, bank.client_id)
}

fn is_denied(mock: &MockIdp, user: &str) -> bool {
    get(&authorize_url(mock, user)).unwrap().headers()["location"].to_str().unwrap().contains("access_denied")
}

#[test]
fn options_narrow_and_count_the_flows_that_take_a_scenario() {
    let mock = MockIdp::start().unwrap();
    let client_id = mock.provider("standard").unwrap().client_id;
    mock.arm_with(Arm::new("access-denied").provider("standard").client_id(client_id).user("zoe").times(2)).unwrap();
    assert_eq!(["ada", "zoe", "zoe", "zoe"].map(|user| is_denied(&mock, user)), [false, true, true, false]);
    let armed = &mock.armed()[0];
    assert_eq!((armed.fired, armed.taken, armed.remaining), (2, 2, 0));
    mock.verify().unwrap();
}

#[test]
fn a_window_ends_with_the_clock_or_when_it_is_disarmed() {
    let mock = MockIdp::start().unwrap();
    let outage = || Arm::inline("[[faults]]\nat = 'authorize'\nerror = 'access_denied'").seconds(600);
    assert_eq!(mock.arm_with(outage()).unwrap().seconds_left, Some(600));
    assert!(is_denied(&mock, "ada") && is_denied(&mock, "zoe"));
    mock.advance_clock(600);
    assert!(!is_denied(&mock, "ada"));

    let window = mock.arm_with(outage()).unwrap();
    mock.disarm(&window).unwrap();
    assert!(!is_denied(&mock, "ada"));
    assert!(mock.disarm(&window).is_err());
}

#[test]
fn verify_tells_what_the_app_did_in_place_of_meeting_the_fault() {
    let mock = MockIdp::start().unwrap();
    mock.arm("token-500").unwrap();
    mock.arm_with(Arm::new("bad-nonce").user("zeo")).unwrap();
    assert!(mock.verify().unwrap_err().to_string().contains("The journal is empty"));

    code_from(&authorize_url(&mock, "ada"));
    let story = mock.verify().unwrap_err().to_string();
    let flow = format!("flow {} at standard", mock.flows()[0].id);
    for part in [
        "token-500 never acted",
        "1 flow(s) took it, and met no fault at token",
        &flow,
        "authorize: 302",
        "bad-nonce, for user zeo, never acted",
        "nearest: zoe",
        "No flow took it",
    ] {
        assert!(story.contains(part), "{part} is not in:\n{story}");
    }
}

#[test]
fn a_scenario_without_faults_needs_only_to_be_taken_and_a_reset_forgets_all() {
    let mock = MockIdp::start().unwrap();
    mock.arm("happy-path").unwrap();
    assert!(mock.verify().is_err());
    assert!(!is_denied(&mock, "ada"));
    mock.verify().unwrap();

    mock.arm("access-denied").unwrap();
    mock.reset();
    assert!(mock.armed().is_empty() && mock.flows().is_empty());
    assert!(!is_denied(&mock, "ada"));
    mock.verify().unwrap();
}

#[test]
fn a_wrong_order_is_refused_with_its_cause() {
    let mock = MockIdp::start().unwrap();
    for (arm, words) in [
        (Arm::new("bad-nonse"), "nearest: bad-nonce"),
        (Arm::new("outage").times(2).seconds(5), "leave `times` out"),
        (Arm::inline("[[faults]]\nat = 'tokn'"), "scenario:2"),
        (Arm::inline("[[faults]]\nat = 'token'\nsign = 'none'"), "this verb does nothing here"),
    ] {
        let error = mock.arm_with(arm).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}
