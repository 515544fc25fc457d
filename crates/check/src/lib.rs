//! Plays the browser against an app, once for each row of a report, and grades what the app did.
//!
//! `run` orders the work. The modules under `play` make sign-ins through the `driver`, which gathers the `visitor`'s
//! transcript, the probe's answer and the journal's record into an `Attempt`. The modules under `grade` are pure
//! functions from attempts to verdicts, and `identity` tells them whose account a page shows.
//!
//! `aspect` grades the back end of a Candescent Aspect, which has no pages to visit.
//!
//! The mock is reached only over HTTP, so it may be in this process or on another machine.

mod aspect;
mod attempt;
mod calibrate;
mod case;
mod control;
mod driver;
mod exposure;
mod grade;
mod identity;
mod identity_rule;
mod observe;
mod people;
mod play;
mod probe;
pub mod report;
mod run;
#[cfg(test)]
mod samples;
mod selection;
mod settings;
mod visitor;

use mockidp_api::Row;
use mockidp_browser::net;
pub use run::run;
pub use settings::{Access, CheckSettings, Launch, Permit};

/// What a run tells its caller on the way.
pub enum Progress<'a> {
    /// Calibration has passed, and this many rows follow.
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
        let task = tokio::spawn(async {
            run(&CheckSettings::default(), Access::default(), &|_| {}, std::future::pending()).await
        });
        assert!(task.await.unwrap().unwrap_err().0.starts_with("give --login-url"));
    }
}
