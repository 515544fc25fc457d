//! Puts a run's rows together as a report. This is the one place that decides whether a run was whole: the exit status,
//! every format and the console follow the report's `stopped`.

use std::time::{Instant, SystemTime};

use indexmap::IndexMap;
use mockidp_api::{Report, Row, Severity, Subject, Summary, Verdict};
use mockidp_text as text;

use crate::{Finding, Played, RowInfo, Stopped, runner::seconds_since};

const SEVERITIES: [Severity; 3] = [Severity::Takeover, Severity::Outage, Severity::Hardening];

/// What a report says of its run, apart from the rows. Its URLs have no credentials and no query.
#[derive(Clone, Debug)]
pub struct Heading {
    /// What is graded.
    pub subject: Subject,
    /// The provider that the app signs in with, or the aggregator that the server is graded for.
    pub provider: String,
    /// Where a sign-in begins, or the server's issuer.
    pub login_url: Option<String>,
    /// The back end of an Aspect.
    pub aspect_url: Option<String>,
    /// The app's probe, or the server's API.
    pub probe_url: Option<String>,
    /// The patterns of `--only`.
    pub only: Vec<String>,
    /// The patterns of `--skip`.
    pub skip: Vec<String>,
    /// What gives exit status 1.
    pub fail_on: FailOn,
    /// The facts of `--label`.
    pub labels: IndexMap<String, String>,
    /// When the run began.
    pub began: Instant,
}

impl Heading {
    /// Begins the heading of a run that starts now, has no URLs and fails on every severity.
    pub fn new(subject: Subject, provider: &str, only: &[String], skip: &[String]) -> Self {
        Self {
            subject,
            provider: provider.to_owned(),
            login_url: None,
            aspect_url: None,
            probe_url: None,
            only: only.to_vec(),
            skip: skip.to_vec(),
            fail_on: FailOn::default(),
            labels: IndexMap::new(),
            began: Instant::now(),
        }
    }

    /// Makes the report. `left_out` is the number of rows that `--only` and `--skip` kept from running.
    pub fn report(self, played: Played, left_out: usize) -> Report {
        let Played { rows: mut results, stopped, stopped_at_failed_row } = played;
        let stopped = stopped.map(|Stopped(cause)| cause);
        let not_checked = not_judged(&results, left_out);
        results.extend(stopped.as_deref().filter(|_| !stopped_at_failed_row).map(|cause| self.row_of_stop(cause)));
        results.sort_by_key(|row| {
            let severity = (row.verdict == Verdict::Fail).then_some(row.severity);
            (row.verdict, severity, !row.advised, row.warnings.is_empty())
        });
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        Report {
            subject: self.subject,
            version: env!("CARGO_PKG_VERSION").into(),
            provider: self.provider,
            login_url: self.login_url,
            aspect_url: self.aspect_url,
            probe_url: self.probe_url,
            client: None,
            user: None,
            only: self.only,
            skip: self.skip,
            fail_on: self.fail_on.severities,
            fail_on_inconclusive: self.fail_on.inconclusive,
            labels: self.labels,
            finished_at: text::iso_time(now.try_into().unwrap_or_default()),
            seconds: seconds_since(self.began),
            stopped: stopped.or_else(|| nothing_graded(&results)),
            summary: summary_of(&results),
            not_checked,
            observations: Vec::new(),
            requirements: Vec::new(),
            results,
        }
    }

    /// Makes the report of a run that stopped before it played any row.
    pub fn report_of_stop(self, stopped: Stopped) -> Report {
        self.report(Played { stopped: Some(stopped), ..Played::default() }, 0)
    }

    /// Returns a failed row that stands for the stop, so that a tool which only counts failures sees no clean run.
    fn row_of_stop(&self, cause: &str) -> Row {
        let (name, description, reason) = match self.subject {
            Subject::App => ("calibration", "A valid sign-in, before the other rows and between them.", cause),
            Subject::Server => {
                ("link", "A valid link, which the other rules build on.", cause.lines().next().unwrap_or_default())
            }
        };
        Finding::fail(reason).into_row(&RowInfo { name, description, ..RowInfo::USUAL }, self.subject)
    }
}

pub(crate) fn summary_of(rows: &[Row]) -> Summary {
    let count = |verdict| rows.iter().filter(|row| row.verdict == verdict).count();
    Summary {
        pass: count(Verdict::Pass),
        fail: count(Verdict::Fail),
        skipped: count(Verdict::Skipped),
        inconclusive: count(Verdict::Inconclusive),
        warnings: rows.iter().filter(|row| !row.warnings.is_empty()).count(),
    }
}

/// Returns the cause of the stop, if every row was skipped.
fn nothing_graded(rows: &[Row]) -> Option<String> {
    let row = rows.first().filter(|_| rows.iter().all(|row| row.verdict == Verdict::Skipped))?;
    Some(format!("nothing was graded, since every chosen row was skipped. {}: {}", row.scenario, row.reason))
}

/// Returns 0 if nothing failed, and 1 if a row did. The error, which stands for status 2, says why the run stopped.
pub fn exit_status(report: &Report) -> Result<u8, Stopped> {
    match &report.stopped {
        Some(cause) => Err(Stopped(cause.clone())),
        None => Ok(report.failed().into()),
    }
}

/// What `--fail-on` says.
#[derive(Clone, Debug)]
pub struct FailOn {
    severities: Vec<Severity>,
    inconclusive: bool,
}

impl Default for FailOn {
    fn default() -> Self {
        Self { severities: SEVERITIES.to_vec(), inconclusive: false }
    }
}

impl FailOn {
    /// Reads the lists of `--fail-on`. Where they name no severity, every severity fails a run.
    pub fn read(lists: &[String]) -> Result<Self, Stopped> {
        let names = SEVERITIES.map(|severity| text::name_of(&severity));
        let words: Vec<_> = lists.iter().flat_map(|list| list.split(',')).map(str::trim).collect();
        if let Some(word) =
            words.iter().find(|word| **word != "inconclusive" && !names.iter().any(|name| name == *word))
        {
            let (word, names) = (text::quoted(word), names.join(", "));
            return Err(Stopped(format!("--fail-on: {word} is no severity. Choose from {names}, and inconclusive")));
        }
        let named: Vec<_> =
            SEVERITIES.into_iter().filter(|severity| words.contains(&&*text::name_of(severity))).collect();
        let severities = if named.is_empty() { SEVERITIES.to_vec() } else { named };
        Ok(Self { severities, inconclusive: words.contains(&"inconclusive") })
    }
}

/// Reads the pairs of `--label`.
pub fn read_labels(pairs: &[String]) -> Result<IndexMap<String, String>, Stopped> {
    let mut labels = IndexMap::new();
    for pair in pairs {
        let Some((name, value)) = pair.split_once('=').filter(|(name, _)| !name.trim().is_empty()) else {
            return Err(Stopped(format!("--label {} must be NAME=VALUE", text::quoted(pair))));
        };
        if labels.insert(name.trim().to_owned(), value.to_owned()).is_some() {
            return Err(Stopped(format!("--label has the name {} twice. Keep one", text::quoted(name))));
        }
    }
    Ok(labels)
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

/// Returns a list such as `a, b, c and 4 more`.
pub(crate) fn listed(names: &[&str]) -> String {
    match names.split_at_checked(3) {
        Some((first, rest)) if rest.len() > 1 => format!("{} and {} more", first.join(", "), rest.len()),
        _ => names.join(", "),
    }
}
