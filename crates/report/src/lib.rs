//! What the graders of apps, Aspects and servers share.
//!
//! A grader describes each of its rows with a [`RowInfo`], lets a [`Filter`] pick among them, and implements [`Grader`].
//! [`run_rows`] then plays the rows round by round, and turns each [`Finding`] into a row of the report. A [`Heading`]
//! puts the report together, and the functions whose names begin with `to_` write it.

#![deny(missing_docs)]

mod assemble;
mod baseline;
mod finding;
mod formats;
mod row;
mod runner;
mod selection;

pub use assemble::{FailOn, Heading, exit_status, read_labels};
pub use baseline::Baseline;
pub use finding::{Evidence, Finding, Observed, Outcome};
pub use formats::{TextStyle, progress_line, to_html, to_json, to_junit, to_markdown, to_sarif, to_text};
pub use row::{Round, RowInfo};
pub use runner::{Grader, Listener, Played, Progress, run_rows, until};
pub use selection::Filter;

/// Why a run could not go on, and what to change.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Stopped(pub String);
