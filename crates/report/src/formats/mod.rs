//! Writes a report as text, JSON, JUnit XML, HTML, Markdown or SARIF.

mod junit;
mod markdown;
mod sarif;
#[cfg(test)]
mod tests;
mod text;

use indexmap::IndexMap;
use mockidp_api::{Report, Row, Subject, Verdict};
use serde::Serialize;
use serde_json::json;

pub use self::{
    junit::to_junit,
    markdown::to_markdown,
    sarif::to_sarif,
    text::{TextStyle, progress_line, to_text},
};

/// A warning that several rows have in the same words.
#[derive(Serialize)]
struct SharedWarning<'a> {
    text: &'a str,
    rows: Vec<&'a str>,
    /// What the app did in the first of those rows.
    example: &'a str,
}

/// Returns the report as indented JSON.
pub fn to_json(report: &Report) -> String {
    format!("{:#}\n", json!(report))
}

/// Returns the report as one HTML file that needs no other file.
pub fn to_html(report: &Report) -> Result<String, String> {
    let shared = shared_warnings(report);
    let mut page = json!(report);
    page["is_server"] = json!(report.subject == Subject::Server);
    page["accepted"] = json!(report.results.iter().filter(|row| row.accepted.is_some()).count());
    page["unjudged_fail"] =
        json!(report.results.iter().any(|row| row.verdict != Verdict::Fail && report.is_failed_by(row)));
    page["detailed"] = json!(detailed_rows(report, &shared));
    page["shared_warnings"] = json!(shared);
    let screenshots = report.results.iter().filter_map(|row| Some((&row.scenario, row.screenshot.as_ref()?)));
    page["screenshots"] = json!(screenshots.collect::<IndexMap<_, _>>());
    mockidp_assets::render("report/report.html", &page)
}

fn shared_warnings(report: &Report) -> Vec<SharedWarning<'_>> {
    let mut all: IndexMap<&str, SharedWarning<'_>> = IndexMap::new();
    for row in &report.results {
        for text in &row.warnings {
            let first = SharedWarning { text, rows: Vec::new(), example: &row.observed };
            all.entry(text).or_insert(first).rows.push(&row.scenario);
        }
    }
    all.into_values().filter(|warning| warning.rows.len() > 1).collect()
}

/// Returns the rows that have something to say that is not said elsewhere in the report.
fn detailed_rows<'a>(report: &'a Report, shared: &[SharedWarning<'_>]) -> Vec<&'a Row> {
    let mut detailed: Vec<&Row> = Vec::new();
    for row in &report.results {
        let needs_details = match row.verdict {
            _ if row.accepted.is_some() || row.no_longer_judged => true,
            _ if report.observations.iter().any(|each| each.explains.contains(&row.scenario)) => false,
            Verdict::Fail => true,
            Verdict::Inconclusive if detailed.iter().all(|earlier| earlier.reason != row.reason) => true,
            _ => row.warnings.iter().any(|text| shared.iter().all(|warning| warning.text != text)),
        };
        if needs_details {
            detailed.push(row);
        }
    }
    detailed
}

/// Returns the labelled lines that explain a row's verdict.
fn details(row: &Row, subject: Subject) -> Vec<(&'static str, &str)> {
    let mut lines = Vec::from_iter(row.accepted.as_deref().map(|reason| ("Accepted", reason)));
    lines.extend(row.no_longer_judged.then_some(("Baseline", "This row passed before, so it fails the run.")));
    lines.push(("Sent", row.description.as_str()));
    lines.extend(row.faults.iter().map(|fault| ("Proof", fault.as_str())));
    lines.push((if subject == Subject::Server { "Answer" } else { "The app" }, &row.observed));
    lines.extend(row.script_errors.iter().map(|error| ("Script", error.as_str())));
    lines.extend(row.app_log.iter().map(|line| ("App log", line.as_str())));
    lines.extend(row.warnings.iter().map(|warning| ("Warning", warning.as_str())));
    if row.verdict == Verdict::Fail || (row.advised && subject == Subject::Server) {
        lines.push(("Risk", &row.risk));
    }
    if row.verdict == Verdict::Fail || row.advised {
        lines.extend([("Fix", row.advice.as_str()), ("See", &row.reference)]);
    }
    lines.retain(|(_, text)| !text.is_empty());
    lines
}
