//! The report for CI systems.

use std::time::Duration;

use quick_junit::{NonSuccessKind, TestCase, TestCaseStatus, TestSuite};

use super::{Report, Row, Verdict};

impl Report {
    /// JUnit has no word for inconclusive, so such a row is skipped, with that word in its message.
    pub fn to_junit(&self) -> Result<String, String> {
        let mut suite = TestSuite::new(xml_safe(&self.provider));
        suite.set_time(duration(self.seconds)).add_test_cases(self.results.iter().map(|row| self.case(row)));
        if !self.observations.is_empty() {
            let lines: Vec<_> =
                self.observations.iter().map(|each| format!("{} {}", each.finding, each.advice)).collect();
            suite.set_system_out(xml_safe(&lines.join("\n")));
        }
        let mut report = quick_junit::Report::new("mockidp check");
        report.set_time(duration(self.seconds)).add_test_suite(suite);
        report.to_string().map_err(|error| format!("cannot write JUnit XML: {error}"))
    }

    fn case(&self, row: &Row) -> TestCase {
        let details: Vec<_> = row.details().iter().map(|(label, text)| format!("{label}: {text}")).collect();
        let details = xml_safe(&details.join("\n"));
        let mut status = match row.verdict {
            Verdict::Pass => TestCaseStatus::success(),
            Verdict::Fail => TestCaseStatus::non_success(NonSuccessKind::Failure),
            Verdict::Skipped | Verdict::Inconclusive => TestCaseStatus::skipped(),
        };
        let prefix = if row.verdict == Verdict::Inconclusive { "Inconclusive: " } else { "" };
        status.set_message(xml_safe(&format!("{prefix}{}", row.reason))).set_description(details.as_str());
        let mut case = TestCase::new(xml_safe(&row.scenario), status);
        case.set_classname(xml_safe(&format!("mockidp.{}", self.provider))).set_time(duration(row.seconds));
        if row.verdict == Verdict::Pass {
            case.set_system_out(details);
        }
        case
    }
}

/// The writer drops control characters, but not these two, which XML cannot hold either.
fn xml_safe(text: &str) -> String {
    text.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

fn duration(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds).unwrap_or_default()
}
