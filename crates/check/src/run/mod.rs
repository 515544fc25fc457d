//! Runs a check of an app or of an Aspect's back end, and leaves the mock as the check found it.

mod app;
mod aspect;

use std::pin::pin;

use mockidp_api::Report;
use mockidp_report::{Listener, Progress, until};

use crate::{
    Access, CheckSettings, Stopped,
    control::Control,
    driver::Driver,
    secrets::{hide_in_report, hide_in_row},
    settings::Options,
};

/// Drives the app through the rows, unless the interruption comes first.
pub async fn run(
    settings: &CheckSettings,
    access: Access,
    listener: Listener<'_>,
    interruption: impl Future<Output = ()>,
) -> Result<Report, Stopped> {
    let (mut options, app_log) = (Options::read(settings)?, access.app_log.clone());
    if let Some(log) = &app_log {
        options.secrets = log.secrets.clone();
    }
    let secrets = options.secrets.clone();
    let tell = |progress: Progress<'_>| match progress {
        Progress::Graded(row) => {
            app_log.iter().for_each(|log| log.note(row));
            let mut row = row.clone();
            hide_in_row(&secrets, &mut row);
            listener(Progress::Graded(&row));
        }
        other => listener(other),
    };
    let outcome = grade(settings, options, access, &tell, interruption).await;
    let mut report = outcome.map_err(|Stopped(cause)| Stopped(secrets.hide_in_prose(&cause)))?;
    hide_in_report(&secrets, &mut report);
    app_log.iter().for_each(|log| log.add_to(&mut report));
    Ok(report)
}

async fn grade(
    settings: &CheckSettings,
    options: Options,
    access: Access,
    listener: Listener<'_>,
    interruption: impl Future<Output = ()>,
) -> Result<Report, Stopped> {
    let mut interruption = pin!(interruption);
    if settings.aspect_url.is_some() {
        let control = Control::new(&options.server, &access)?;
        let report = until(interruption, aspect::grade(&control, &options, settings, &access, listener)).await;
        return clean_up(&control, report).await;
    }
    let mut driver = until(&mut interruption, Driver::connect(settings, options, &access)).await?;
    let report = until(interruption, app::grade(&mut driver, settings, listener)).await;
    driver.close().await;
    clean_up(&driver.control, report).await
}

/// Puts back what the run changed in the mock, however the run ended.
async fn clean_up(control: &Control, report: Result<Report, Stopped>) -> Result<Report, Stopped> {
    let undone = control.end_lease().await;
    let report = report?;
    // A run that has stopped already says why, and the mock may be what it lost.
    if report.stopped.is_none() {
        undone?;
    }
    Ok(report)
}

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
