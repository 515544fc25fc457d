//! The result of a run, and the forms that it is written in.

mod junit;
mod text;

use std::time::SystemTime;

use mockidp_api::{Expect, ScenarioInfo};
use mockidp_text::{iso_time, web_url};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::json;

use crate::{Settings, Stopped, net};

#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Report {
    /// The version of mockidp.
    pub version: String,
    pub provider: String,
    /// Without credentials or query, like every URL in a report.
    pub login_url: Option<String>,
    pub probe_url: Option<String>,
    /// The client's id, or the service provider's name.
    pub client: Option<String>,
    pub user: Option<String>,
    /// The patterns that narrowed the run.
    pub only: Vec<String>,
    pub skip: Vec<String>,
    pub finished_at: String,
    pub seconds: f64,
    /// Why no scenario was graded, if none was.
    pub stopped: Option<String>,
    pub summary: Summary,
    pub observations: Vec<Observation>,
    /// Failures first.
    pub results: Vec<Row>,
}

/// How many rows have each verdict.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Summary {
    pub pass: usize,
    pub fail: usize,
    pub skipped: usize,
    pub inconclusive: usize,
    /// How many rows have a warning.
    pub warnings: usize,
}

/// How the app handled one scenario.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Row {
    pub scenario: String,
    pub expect: Expect,
    pub verdict: Verdict,
    /// Why it has that verdict.
    pub reason: String,
    pub group: String,
    /// What was sent.
    pub description: String,
    /// The journal's proof: each change that reached the app.
    pub faults: Vec<String>,
    /// Null if the scenario was not run, or the probe could not tell.
    pub signed_in: Option<bool>,
    /// What the app did.
    pub observed: String,
    pub warnings: Vec<String>,
    /// Why it matters.
    pub risk: String,
    /// The fix.
    pub advice: String,
    pub reference: String,
    /// The sign-in's id in the journal.
    pub flow: Option<String>,
    pub seconds: f64,
}

/// In the order of a report.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Fail,
    /// The run shows neither that the app is right nor that it is wrong.
    Inconclusive,
    Pass,
    /// The fault is in something that the app does not use.
    Skipped,
}

/// Something that the app was seen to do, which belongs to no one scenario.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Observation {
    /// Stays the same from release to release, unlike the words.
    pub code: String,
    pub finding: String,
    pub advice: String,
}

impl Report {
    /// A report with one failed row, so that a run that stopped never reads as a clean one.
    pub fn of_stopped(settings: &Settings, stopped: &Stopped) -> Self {
        let row = Row {
            description: "An anonymous visit, then a valid sign-in.".into(),
            ..Row::blank("calibration", Expect::Accept, Verdict::Fail, stopped.0.clone())
        };
        Self { stopped: Some(stopped.0.clone()), ..Self::new(settings, vec![row], Vec::new()) }
    }

    pub fn failed(&self) -> bool {
        self.summary.fail > 0
    }

    pub fn to_json(&self) -> String {
        format!("{:#}\n", json!(self))
    }

    /// One file that needs no other.
    pub fn to_html(&self) -> Result<String, String> {
        mockidp_assets::render("report/report.html", self)
    }

    pub(crate) fn new(settings: &Settings, mut results: Vec<Row>, observations: Vec<Observation>) -> Self {
        results.sort_by_key(|row| (row.verdict, row.warnings.is_empty()));
        let count = |verdict| results.iter().filter(|row| row.verdict == verdict).count();
        let shown = |url: &Option<String>| Some(net::shown(&web_url(url.as_ref()?).ok()?));
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        Self {
            version: env!("CARGO_PKG_VERSION").into(),
            provider: settings.provider_name().to_owned(),
            login_url: shown(&settings.login_url),
            probe_url: shown(&settings.probe_url),
            client: None,
            user: None,
            only: settings.only.clone(),
            skip: settings.skip.clone(),
            finished_at: iso_time(now.try_into().unwrap_or_default()),
            seconds: 0.0,
            stopped: None,
            summary: Summary {
                pass: count(Verdict::Pass),
                fail: count(Verdict::Fail),
                skipped: count(Verdict::Skipped),
                inconclusive: count(Verdict::Inconclusive),
                warnings: results.iter().filter(|row| !row.warnings.is_empty()).count(),
            },
            observations,
            results,
        }
    }
}

impl Row {
    pub(crate) fn new(scenario: &ScenarioInfo, verdict: Verdict, reason: String) -> Self {
        Self {
            group: scenario.group.clone(),
            description: scenario.description.clone(),
            risk: scenario.risk.clone(),
            advice: scenario.advice.clone(),
            reference: scenario.reference.clone(),
            ..Self::blank(&scenario.name, scenario.expect, verdict, reason)
        }
    }

    fn blank(name: &str, expect: Expect, verdict: Verdict, reason: String) -> Self {
        Self {
            scenario: name.to_owned(),
            expect,
            verdict,
            reason,
            group: String::new(),
            description: String::new(),
            faults: Vec::new(),
            signed_in: None,
            observed: String::new(),
            warnings: Vec::new(),
            risk: String::new(),
            advice: String::new(),
            reference: String::new(),
            flow: None,
            seconds: 0.0,
        }
    }

    /// The labelled lines that explain the verdict.
    fn details(&self) -> Vec<(&'static str, &str)> {
        let mut lines = vec![("Sent", self.description.as_str())];
        lines.extend(self.faults.iter().map(|fault| ("Proof", fault.as_str())));
        lines.push(("The app", &self.observed));
        lines.extend(self.warnings.iter().map(|warning| ("Warning", warning.as_str())));
        if self.verdict == Verdict::Fail {
            lines.extend([("Risk", self.risk.as_str()), ("Fix", &self.advice), ("See", &self.reference)]);
        }
        lines.retain(|(_, text)| !text.is_empty());
        lines
    }
}
