//! The report for CI systems.

use std::time::Duration;

use mockidp_api::{Report, Row, Subject, Verdict};
use quick_junit::{NonSuccessKind, TestCase, TestCaseStatus, TestSuite};

use super::details;

/// JUnit has no word for inconclusive, so such a row is skipped, with that word in its message.
pub fn to_junit(report: &Report) -> Result<String, String> {
    let mut suite = TestSuite::new(xml_safe(&report.provider));
    suite.set_time(duration(report.seconds)).add_test_cases(report.results.iter().map(|row| case(report, row)));
    // A run that graded nothing has only skipped rows, which a CI system would show as green.
    if let Some(cause) = report.stopped.as_ref().filter(|_| report.summary.fail == 0) {
        let mut status = TestCaseStatus::non_success(NonSuccessKind::Failure);
        status.set_message(xml_safe(cause)).set_description(xml_safe(cause));
        let mut case = TestCase::new("run", status);
        case.set_classname(xml_safe(&format!("mockidp.{}", report.provider)));
        suite.add_test_case(case);
    }
    suite.add_properties(report.labels.iter().map(|(name, value)| (xml_safe(name), xml_safe(value))));
    let observed = report.observations.iter().map(|each| format!("{} {}", each.finding, each.advice));
    let lines: Vec<_> = observed.chain(report.not_checked.iter().map(|line| format!("Not checked: {line}"))).collect();
    if !lines.is_empty() {
        suite.set_system_out(xml_safe(&lines.join("\n")));
    }
    let command = if report.subject == Subject::Server { "mockidp check-server" } else { "mockidp check" };
    let mut root = quick_junit::Report::new(command);
    root.set_time(duration(report.seconds)).add_test_suite(suite);
    let xml = root.to_string().map_err(|error| format!("cannot write JUnit XML: {error}"))?;
    Ok(without_skipped_on_root(xml))
}

fn case(report: &Report, row: &Row) -> TestCase {
    let details: Vec<_> = details(row, report.subject).iter().map(|(label, text)| format!("{label}: {text}")).collect();
    let details = xml_safe(&details.join("\n"));
    let mut status = match row.verdict {
        Verdict::Pass => TestCaseStatus::success(),
        Verdict::Fail if row.accepted.is_none() => TestCaseStatus::non_success(NonSuccessKind::Failure),
        _ if report.is_failed_by(row) => TestCaseStatus::non_success(NonSuccessKind::Failure),
        Verdict::Fail | Verdict::Skipped | Verdict::Inconclusive => TestCaseStatus::skipped(),
    };
    let prefix = match &row.accepted {
        Some(reason) => format!("Accepted ({reason}): "),
        None if row.verdict == Verdict::Inconclusive => "Inconclusive: ".into(),
        None => String::new(),
    };
    let reason = xml_safe(&format!("{prefix}{}", row.reason));
    // GitLab shows an element's text, and not its message.
    status.set_description(format!("{reason}\n{details}")).set_message(reason);
    let mut case = TestCase::new(xml_safe(&row.scenario), status);
    case.set_classname(xml_safe(&format!("mockidp.{}", report.provider))).set_time(duration(row.seconds));
    if row.verdict == Verdict::Pass {
        case.set_system_out(details);
    }
    case
}

/// The schema of Jenkins's xUnit plugin allows `skipped` on a suite, and not on the root.
fn without_skipped_on_root(mut xml: String) -> String {
    const ATTRIBUTE: &str = " skipped=\"";
    let root = &xml[..xml.find("<testsuite ").unwrap_or_default()];
    if let Some((before, rest)) = root.split_once(ATTRIBUTE)
        && let Some((count, _)) = rest.split_once('"')
    {
        xml.replace_range(before.len()..=before.len() + ATTRIBUTE.len() + count.len(), "");
    }
    xml
}

/// The writer drops control characters, but not these two, which XML cannot hold either.
fn xml_safe(text: &str) -> String {
    text.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

fn duration(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds).unwrap_or_default()
}
