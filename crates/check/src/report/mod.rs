//! Puts a run's rows together, and writes them as text, JSON, JUnit XML or HTML.

mod junit;
#[cfg(test)]
mod tests;
mod text;

use std::time::SystemTime;

use indexmap::IndexMap;
use mockidp_api::{Observation, Report, Row, Subject, Summary, Verdict};
use mockidp_text::{iso_time, web_url};
use serde::Serialize;
use serde_json::json;

pub use self::{
    junit::to_junit,
    text::{progress_line, to_text},
};
use crate::{CheckSettings, Stopped, case::blank_row, net, settings::SAML};

/// A warning that several rows have in the same words.
#[derive(Serialize)]
struct SharedWarning<'a> {
    text: &'a str,
    rows: Vec<&'a str>,
    /// What the app did in the first of those rows.
    example: &'a str,
}

/// Returns a report with one failed row, so that a run that stopped never reads as a clean one.
pub fn of_stopped(settings: &CheckSettings, stopped: &Stopped) -> Report {
    let row = Row {
        description: "An anonymous visit, then a valid sign-in.".into(),
        ..blank_row("calibration".into(), Verdict::Fail, stopped.0.clone())
    };
    Report { stopped: Some(stopped.0.clone()), not_checked: Vec::new(), ..assemble(settings, vec![row], Vec::new(), 0) }
}

/// Returns the report on a bank's server. `settings` gives its heading: the provider, the URLs, `only` and `skip`.
pub fn of_server(settings: &CheckSettings, rows: Vec<Row>, observations: Vec<Observation>, left_out: usize) -> Report {
    let report = assemble(settings, rows, observations, left_out);
    Report { subject: Subject::Server, not_checked: not_judged(&report.results, left_out), ..report }
}

pub fn to_json(report: &Report) -> String {
    format!("{:#}\n", json!(report))
}

/// Returns one file that needs no other.
pub fn to_html(report: &Report) -> Result<String, String> {
    let shared = shared_warnings(report);
    let mut page = json!(report);
    page["is_server"] = json!(report.subject == Subject::Server);
    page["detailed"] = json!(detailed_rows(report, &shared));
    page["shared_warnings"] = json!(shared);
    let screenshots = report.results.iter().filter_map(|row| Some((&row.scenario, row.screenshot.as_ref()?)));
    page["screenshots"] = json!(screenshots.collect::<IndexMap<_, _>>());
    mockidp_assets::render("report/report.html", &page)
}

/// `left_out` is the number of rows that `--only` and `--skip` kept from running.
pub(crate) fn assemble(
    settings: &CheckSettings,
    mut results: Vec<Row>,
    observations: Vec<Observation>,
    left_out: usize,
) -> Report {
    results.sort_by_key(|row| {
        let severity = (row.verdict == Verdict::Fail).then_some(row.severity);
        (row.verdict, severity, !row.advised, row.warnings.is_empty())
    });
    let count = |verdict| results.iter().filter(|row| row.verdict == verdict).count();
    let shown = |url: &Option<String>| Some(net::shown(&web_url(url.as_ref()?).ok()?));
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
    let is_all_skipped = count(Verdict::Skipped) == results.len();
    Report {
        subject: Subject::App,
        version: env!("CARGO_PKG_VERSION").into(),
        provider: settings.provider_name().to_owned(),
        login_url: shown(&settings.login_url),
        aspect_url: shown(&settings.aspect_url),
        probe_url: shown(&settings.probe_url),
        client: None,
        user: None,
        only: settings.only.clone(),
        skip: settings.skip.clone(),
        fail_on: settings.failing_severities().unwrap_or_default(),
        finished_at: iso_time(now.try_into().unwrap_or_default()),
        seconds: 0.0,
        stopped: results.first().filter(|_| is_all_skipped).map(|row| {
            format!("nothing was graded, since every chosen row was skipped. {}: {}", row.scenario, row.reason)
        }),
        summary: Summary {
            pass: count(Verdict::Pass),
            fail: count(Verdict::Fail),
            skipped: count(Verdict::Skipped),
            inconclusive: count(Verdict::Inconclusive),
            warnings: results.iter().filter(|row| !row.warnings.is_empty()).count(),
        },
        not_checked: not_checked(settings, &results, left_out),
        observations,
        results,
    }
}

fn not_checked(settings: &CheckSettings, rows: &[Row], left_out: usize) -> Vec<String> {
    let mut lines = not_judged(rows, left_out);
    let secrets = if settings.provider_name() == SAML { "its private key" } else { "its secret and tokens" };
    lines.push(format!("No check can see how the app stores {secrets}, what it logs, or how long its sessions last."));
    lines
}

/// Says which rows have no verdict either way, and why.
fn not_judged(rows: &[Row], left_out: usize) -> Vec<String> {
    let mut by_reason: IndexMap<&str, Vec<&str>> = IndexMap::new();
    for row in rows.iter().filter(|row| matches!(row.verdict, Verdict::Inconclusive | Verdict::Skipped)) {
        by_reason.entry(&row.reason).or_default().push(&row.scenario);
    }
    let mut lines: Vec<_> = by_reason.iter().map(|(reason, names)| format!("{}: {reason}", listed(names))).collect();
    if left_out > 0 {
        lines.push(format!("--only or --skip left out {left_out} of {} rows.", left_out + rows.len()));
    }
    lines
}

/// `a, b, c and 4 more`
fn listed(names: &[&str]) -> String {
    match names.split_at_checked(3) {
        Some((first, rest)) if rest.len() > 1 => format!("{} and {} more", first.join(", "), rest.len()),
        _ => names.join(", "),
    }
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
    let mut lines = vec![("Sent", row.description.as_str())];
    lines.extend(row.faults.iter().map(|fault| ("Proof", fault.as_str())));
    lines.push((if subject == Subject::Server { "Answer" } else { "The app" }, &row.observed));
    lines.extend(row.script_errors.iter().map(|error| ("Script", error.as_str())));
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
