//! The checks that the control API has started, and how far each has come.

use std::{collections::VecDeque, sync::Arc};

use mockidp_api::{Report, Row};
use mockidp_keys::random;
use mockidp_report::{Progress, Stopped};
use parking_lot::Mutex;
use schemars::JsonSchema;
use serde::Serialize;

pub const KEPT_RUNS: usize = 20;

/// Holds the latest runs, oldest first. Only one runs at a time.
#[derive(Default)]
pub struct CheckRuns(Mutex<VecDeque<Arc<Mutex<CheckRun>>>>);

#[derive(Clone, Default, Serialize, JsonSchema)]
pub struct CheckRun {
    id: String,
    state: CheckState,
    /// How many scenarios it grades; 0 until calibration has passed.
    total: usize,
    results: Vec<Row>,
    /// Why it stopped.
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub report: Option<Report>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum CheckState {
    #[default]
    Running,
    Finished,
    Stopped,
}

impl CheckRuns {
    /// Adds a new run, unless one is still running.
    pub fn begin(&self) -> Option<Arc<Mutex<CheckRun>>> {
        let mut runs = self.0.lock();
        if runs.iter().any(|run| run.lock().state == CheckState::Running) {
            return None;
        }
        let run = Arc::new(Mutex::new(CheckRun { id: random::alphanumeric(12), ..CheckRun::default() }));
        runs.push_back(run.clone());
        if runs.len() > KEPT_RUNS {
            runs.pop_front();
        }
        Some(run)
    }

    pub fn forget_ended(&self) {
        self.0.lock().retain(|run| run.lock().state == CheckState::Running);
    }

    pub fn find(&self, id: &str) -> Option<CheckRun> {
        let runs = self.0.lock();
        runs.iter().map(|run| run.lock()).find(|run| run.id == id).map(|run| run.clone())
    }
}

impl CheckRun {
    pub fn advance(&mut self, progress: Progress<'_>) {
        match progress {
            Progress::Planned { total } => self.total = total,
            Progress::Graded(row) => self.results.push(row.clone()),
        }
    }

    pub fn finish(&mut self, outcome: Result<Report, Stopped>) {
        match outcome {
            Ok(report) => {
                self.state = if report.stopped.is_some() { CheckState::Stopped } else { CheckState::Finished };
                self.error.clone_from(&report.stopped);
                self.results.clone_from(&report.results);
                self.report = Some(report);
            }
            Err(stopped) => {
                self.state = CheckState::Stopped;
                self.error = Some(stopped.0);
                self.results.clear();
            }
        }
    }
}
