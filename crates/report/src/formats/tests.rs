//! Snapshots of each form of one report. `make generated` rewrites them.

use expect_test::expect_file;
use mockidp_api::{Expect, Observation, Severity};

use super::*;
use crate::{FailOn, Finding, Heading, Played, RowInfo, exit_status};

const INFO: RowInfo<'_> = RowInfo {
    group: "Samples",
    expect: Expect::Reject,
    severity: Severity::Takeover,
    description: "Something is wrong.",
    risk: "Anyone gets in.",
    advice: "Check it.",
    reference: "RFC 0",
    ..RowInfo::USUAL
};

fn sample(fail_on: &str) -> Report {
    let crash = || vec!["The app answered 500.".to_owned()];
    let row = |name: &str, verdict, reason: &str| Row {
        verdict,
        ..Finding::fail(reason).after("Signed in: /me answered 200.").into_row(&RowInfo { name, ..INFO }, Subject::App)
    };
    let rows = vec![
        row("passed", Verdict::Pass, "The app did not sign the user in."),
        Row { warnings: crash(), ..row("crashed", Verdict::Pass, "The app did not sign the user in.") },
        Row { warnings: crash(), ..row("crashed-too", Verdict::Pass, "The app did not sign the user in.") },
        Row { advised: true, warnings: vec!["It only warns.".into()], ..row("advised", Verdict::Pass, "It got in.") },
        Row { severity: Severity::Outage, ..row("locked-out", Verdict::Fail, "The app turned it down.") },
        row("forged", Verdict::Fail, "It got <in> & stayed."),
        row("explained", Verdict::Fail, "It got in."),
        row("unseen", Verdict::Inconclusive, "Give --identity."),
        row("unseen-too", Verdict::Inconclusive, "Give --identity."),
        row("unused", Verdict::Skipped, "The app never called userinfo."),
    ];
    let seen = |code: &str, explains: Vec<String>| Observation {
        code: code.into(),
        finding: format!("The app has {code}."),
        advice: "Mend it.".into(),
        explains,
    };
    let observations = vec![seen("one_cause", vec!["explained".into()]), seen("a_habit", Vec::new())];
    let fail_on = FailOn::read(&[fail_on.into()]).unwrap();
    let mut report = Heading { fail_on, ..Heading::new(Subject::App, "candescent", &[], &[]) }
        .report(Played { rows, ..Played::default() }, 2);
    let unseen =
        "No check can see how the app stores its secret and tokens, what it logs, or how long its sessions last.";
    report.not_checked.push(unseen.into());
    Report { version: "0".into(), finished_at: "never".into(), seconds: 0.0, observations, ..report }
}

#[test]
fn each_report_is_as_in_its_snapshot() {
    let report = sample("takeover,outage");
    let html = to_html(&report).unwrap();
    expect_file!["../../snapshots/report.txt"].assert_eq(&to_text(&report, TextStyle::default()));
    expect_file!["../../snapshots/report.json"].assert_eq(&to_json(&report));
    expect_file!["../../snapshots/report.xml"].assert_eq(&to_junit(&report).unwrap());
    expect_file!["../../snapshots/report-markdown.txt"].assert_eq(&to_markdown(&report));
    expect_file!["../../snapshots/report-body.txt"].assert_eq(&html[html.find("<body>").unwrap()..]);
}

#[test]
fn passes_are_listed_only_on_request_and_have_no_severity() {
    let line_of_pass = |list_passes| {
        let text = to_text(&sample("takeover"), TextStyle { list_passes, color: false });
        text.lines().find(|line| line.starts_with("pass ") && line.contains(" passed ")).map(str::to_owned)
    };
    assert_eq!(line_of_pass(false), None);
    assert!(!line_of_pass(true).unwrap().contains("takeover"));
}

#[test]
fn only_the_severities_of_fail_on_fail_a_run() {
    assert_eq!(["takeover", "outage", "hardening"].map(|list| exit_status(&sample(list)).unwrap()), [1, 1, 0]);
}

#[test]
fn junit_fails_a_run_that_graded_nothing() {
    let rows = vec![Finding::skipped("It does not apply.").into_row(&INFO, Subject::App)];
    let report = Heading::new(Subject::App, "standard", &[], &[]).report(Played { rows, ..Played::default() }, 0);
    assert!(to_junit(&report).unwrap().contains("<failure message=\"nothing was graded"));
}
