//! Plays the browser against an app, once for each scenario, and grades what the app did.
//!
//! It reaches the mock only over HTTP, so the mock may be in this process or on another machine.

mod attempt;
mod browser;
mod calibrate;
mod control;
mod driver;
mod grade;
mod net;
mod observe;
mod probe;
mod report;
mod run;
mod selection;
mod settings;

#[doc(hidden)]
pub use browser::Document;
pub use report::{Observation, Report, Row, Summary, Verdict};
pub use run::run;
pub use settings::{Access, Permit, Settings};

/// What a run tells its caller on the way.
pub enum Progress<'a> {
    /// Calibration has passed, and this many scenarios follow.
    Planned {
        total: usize,
    },
    Graded(&'a Row),
}

/// Why the app could not be graded, and what to change.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Stopped(pub String);

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_spawned_run_with_no_login_url_stops_and_asks_for_one() {
        let task =
            tokio::spawn(async { run(&Settings::default(), Access::default(), &|_| {}, std::future::pending()).await });
        assert!(task.await.unwrap().unwrap_err().0.starts_with("give --login-url"));
    }
}
