//! The report for a terminal. One cause is said once, however many rows it touches.

use mockidp_api::{Observation, Report, Row, Subject, Verdict};
use mockidp_text::{name_of, printable};

use super::{SharedWarning, detailed_rows, details, shared_warnings};
use crate::assemble::listed;

const RED: &str = "1;31";
const GREEN: &str = "32";
const YELLOW: &str = "33";
const DIM: &str = "2";
const BOLD: &str = "1";

/// How a report is written for a terminal.
#[derive(Clone, Copy, Default)]
pub struct TextStyle {
    /// Whether the text has escape codes for colours.
    pub color: bool,
    /// Whether the table has every row. Otherwise the rows that passed or were skipped are only counted.
    pub list_passes: bool,
}

/// The lines of a report as it is written.
struct Sheet {
    lines: Vec<String>,
    color: bool,
}

/// Returns the line that tells of a row as soon as it is judged.
pub fn progress_line(row: &Row, color: bool) -> String {
    let has_warning = !row.warnings.is_empty() && !row.advised;
    let warning = if has_warning { paint(" (warning)", YELLOW, color) } else { String::new() };
    format!("{} {}{warning}", label(row, color), printable(&row.scenario))
}

/// Returns the causes that explain several rows, a table with failures first, what else was seen, and the totals.
pub fn to_text(report: &Report, TextStyle { color, list_passes }: TextStyle) -> String {
    let mut sheet = Sheet { lines: Vec::new(), color };
    let (causes, others): (Vec<_>, Vec<_>) = report.observations.iter().partition(|each| !each.explains.is_empty());
    let shared = shared_warnings(report);
    let count_rows = |cause: &&Observation| {
        format!("{} This explains {} rows below. {}", cause.finding, cause.explains.len(), cause.advice)
    };
    sheet.lines.extend(report.labels.iter().map(|(name, value)| printable(&format!("{name}: {value}"))));
    sheet.section("One cause", causes.iter().map(count_rows).collect());
    sheet.table(report, &shared, list_passes);
    let in_rows = |warning: &SharedWarning<'_>| {
        let (count, names) = (warning.rows.len(), listed(&warning.rows));
        [
            format!("{} In {count} rows: {names}.", warning.text),
            format!("  In {}: {}", warning.rows[0], warning.example),
        ]
    };
    sheet.section("Warnings", shared.iter().flat_map(in_rows).collect());
    sheet.section("Also seen", others.iter().map(|each| format!("{} {}", each.finding, each.advice)).collect());
    sheet.section("Not checked", report.not_checked.clone());
    let tone = match report.summary.fail + report.summary.inconclusive {
        _ if report.failed() || report.stopped.is_some() => RED,
        0 => GREEN,
        _ => YELLOW,
    };
    sheet.lines.push(paint(&totals(report), tone, color));
    sheet.lines.join("\n") + "\n"
}

impl Sheet {
    fn section(&mut self, title: &str, entries: Vec<String>) {
        if !entries.is_empty() {
            self.lines.push(paint(title, BOLD, self.color));
            self.lines.extend(entries.iter().map(|entry| format!("  {}", printable(entry))));
            self.lines.push(String::new());
        }
    }

    fn table(&mut self, report: &Report, shared: &[SharedWarning<'_>], list_passes: bool) {
        let detailed = detailed_rows(report, shared);
        let is_detailed = |row: &Row| detailed.iter().any(|each| each.scenario == row.scenario);
        // A run that stopped may leave a hundred rows unjudged for one reason, and "Not checked" names them.
        let needs_attention = |row: &Row| row.verdict == Verdict::Inconclusive && report.stopped.is_none();
        let is_listed = |row: &&Row| list_passes || went_wrong(row) || needs_attention(row) || is_detailed(row);
        let rows: Vec<_> = report.results.iter().filter(is_listed).collect();
        if rows.is_empty() {
            return;
        }
        let heading = if report.subject == Subject::Server { "Rule" } else { "Scenario" };
        let width = rows.iter().map(|row| row.scenario.chars().count()).fold(heading.len(), usize::max);
        self.lines.push(paint(&format!("Verdict      {heading:<width$}  Severity   Expect  Result"), BOLD, self.color));
        for row in rows {
            let (name, expect) = (printable(&row.scenario), name_of(&row.expect));
            let severity = if went_wrong(row) { name_of(&row.severity) } else { String::new() };
            let (label, reason) = (label(row, self.color), printable(&row.reason));
            self.lines.push(format!("{label} {name:<width$}  {severity:<9}  {expect:<6}  {reason}"));
            if is_detailed(row) {
                self.details(row, report.subject, shared);
            }
        }
        if self.lines.last().is_some_and(|line| !line.is_empty()) {
            self.lines.push(String::new());
        }
    }

    fn details(&mut self, row: &Row, subject: Subject, shared: &[SharedWarning<'_>]) {
        for (label, text) in details(row, subject) {
            if shared.iter().any(|warning| warning.text == text) {
                continue;
            }
            // The reason stands just above, so a warning adds only what that lacks.
            let is_warning = label == "Warning";
            let text = if is_warning { text.strip_prefix(&row.reason).unwrap_or(text) } else { text };
            if is_warning && row.reason.contains(text) {
                continue;
            }
            let label = paint(&format!("{label:<8}"), if is_warning { YELLOW } else { DIM }, self.color);
            self.lines.push(format!("        {label} {}", printable(text.trim())));
        }
        self.lines.push(String::new());
    }
}

pub fn went_wrong(row: &Row) -> bool {
    row.verdict == Verdict::Fail || row.advised
}

pub fn label_word(row: &Row) -> &'static str {
    match row.verdict {
        _ if row.advised => "warn",
        Verdict::Fail if row.accepted.is_some() => "accepted",
        Verdict::Fail => "FAIL",
        Verdict::Inconclusive => "inconclusive",
        Verdict::Pass => "pass",
        Verdict::Skipped => "skipped",
    }
}

fn label(row: &Row, color: bool) -> String {
    let style = match row.verdict {
        Verdict::Fail if row.accepted.is_none() => RED,
        Verdict::Pass if !row.advised => GREEN,
        Verdict::Skipped => DIM,
        _ => YELLOW,
    };
    paint(&format!("{:<12}", label_word(row)), style, color)
}

pub fn totals(report: &Report) -> String {
    let summary = &report.summary;
    let accepted = report.results.iter().filter(|row| row.accepted.is_some()).count();
    let failed = summary.fail - accepted;
    let mut counts = vec![format!("{failed} failed"), format!("{} passed", summary.pass)];
    for (count, word) in [
        (accepted, "accepted"),
        (summary.inconclusive, "inconclusive"),
        (summary.skipped, "skipped"),
        (summary.warnings, "with a warning"),
    ] {
        if count > 0 {
            counts.push(format!("{count} {word}"));
        }
    }
    let remark = match report.stopped {
        Some(_) => ". The run was not whole",
        None if failed == 0 && report.failed() => ". A row that had to be judged was not",
        None if failed > 0 && !report.failed() => ". No failure has a severity in --fail-on",
        None => "",
    };
    format!("{}: {} in {:.1} s{remark}", printable(&report.provider), counts.join(", "), report.seconds)
}

fn paint(text: &str, style: &str, color: bool) -> String {
    if color { format!("\x1b[{style}m{text}\x1b[0m") } else { text.to_owned() }
}
