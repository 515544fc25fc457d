//! The report for code scanning, in SARIF 2.1.0. It has the rows that failed or warned.

use mockidp_api::{Report, Row, Severity, Verdict};
use mockidp_text::{name_of, printable, shortened};
use serde_json::{Value, json};

use super::{details, text::went_wrong};

/// GitHub demands a file for each result. A result is about a running app, so it names the mock's config.
const PLACE: &str = "mockidp.toml";
/// GitHub's limit on a description is 1,024 characters.
const LONGEST_DESCRIPTION: usize = 1000;

/// Returns the report as a SARIF log with one run.
pub fn to_sarif(report: &Report) -> String {
    let rows: Vec<_> = report.results.iter().filter(|row| went_wrong(row) || report.is_failed_by(row)).collect();
    let notifications: Vec<_> =
        report.stopped.iter().map(|cause| json!({ "level": "error", "message": message(cause) })).collect();
    let rules: Vec<_> = rows.iter().map(|row| rule(row)).collect();
    let run = json!({
        "tool": { "driver": { "name": "mockidp", "version": report.version, "rules": rules } },
        "automationDetails": { "id": format!("mockidp/{}/", report.provider) },
        "invocations": [{ "executionSuccessful": report.stopped.is_none(), "toolExecutionNotifications": notifications }],
        "results": rows.iter().enumerate().map(|(index, row)| result(report, index, row)).collect::<Value>(),
        "properties": { "labels": report.labels, "notChecked": report.not_checked },
    });
    let schema = "https://json.schemastore.org/sarif-2.1.0.json";
    format!("{:#}\n", json!({ "$schema": schema, "version": "2.1.0", "runs": [run] }))
}

fn rule(row: &Row) -> Value {
    // GitHub refuses an empty description, and a user's own scenario may have none.
    let text = |parts: &[&str]| {
        let joined = parts.join(" ");
        message(&shortened(if joined.trim().is_empty() { &row.scenario } else { joined.trim() }, LONGEST_DESCRIPTION))
    };
    // GitHub shows these scores as high, medium and low.
    let score = match row.severity {
        Severity::Takeover => "8.5",
        Severity::Outage => "5.0",
        Severity::Hardening => "3.0",
    };
    json!({
        "id": row.scenario,
        "shortDescription": text(&[&row.description]),
        "fullDescription": text(&[&row.description, &row.risk]),
        "help": text(&[&row.advice, &row.reference]),
        "properties": { "tags": ["security", name_of(&row.severity)], "security-severity": score, "asvs": row.asvs },
    })
}

fn result(report: &Report, index: usize, row: &Row) -> Value {
    let lines = details(row, report.subject).into_iter().map(|(label, text)| format!("{label}: {text}"));
    let text: Vec<_> = [row.reason.clone()].into_iter().chain(lines).collect();
    let is_error = row.accepted.is_none() && (row.verdict == Verdict::Fail || report.is_failed_by(row));
    let region = json!({ "startLine": 1, "startColumn": 1, "endLine": 1, "endColumn": 1 });
    let mut result = json!({
        "ruleId": row.scenario,
        "ruleIndex": index,
        "level": if is_error { "error" } else { "warning" },
        "message": message(&text.join("\n")),
        "locations": [{ "physicalLocation": { "artifactLocation": { "uri": PLACE }, "region": region } }],
        "partialFingerprints": { "primaryLocationLineHash": format!("{}/{}", report.provider, row.scenario) },
    });
    if let Some(reason) = &row.accepted {
        result["suppressions"] = json!([{ "kind": "external", "status": "accepted", "justification": reason }]);
    }
    result
}

/// Braces would be placeholders, and square brackets a link (sections 3.11.5 and 3.11.6).
fn message(text: &str) -> Value {
    let text = text.lines().map(printable).collect::<Vec<_>>().join("\n");
    json!({ "text": text.replace('\\', r"\\").replace('[', r"\[").replace(']', r"\]").replace('{', "{{").replace('}', "}}") })
}
