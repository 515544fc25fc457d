//! The app that `mockidp check --app` starts, waits for and stops.

use std::{
    io,
    path::PathBuf,
    sync::{Arc, mpsc},
    thread,
    time::Duration,
};

use mockidp_api::Report;
use mockidp_check::{Access, AppLog, CheckSettings, Preparation};
use mockidp_report::{Listener, Stopped, until};

use super::reports::note;
use crate::child::{Child, Program, proxy};

const DEFAULT_WAIT_SECONDS: u32 = 120;
const POLL: Duration = Duration::from_millis(50);
/// How long the last output of an app that has ended may take to arrive.
const OUTPUT_TIME: Duration = Duration::from_secs(1);

/// How the app is started.
pub struct AppCommand {
    pub line: String,
    /// The config's folder, if the line is from the config.
    pub folder: Option<PathBuf>,
}

struct App {
    child: Child,
    /// Disconnects when all of the app's output has been read.
    output_end: mpsc::Receiver<()>,
}

/// Starts the app, grades it and stops it. If the app could not be graded, the cause ends with the app's last output.
pub async fn start_and_grade(
    command: AppCommand,
    settings: &CheckSettings,
    mut access: Access,
    listener: Listener<'_>,
    interruption: impl Future<Output = ()>,
) -> Result<Report, Stopped> {
    let mut interruption = std::pin::pin!(interruption);
    let preparation = until(&mut interruption, Preparation::new(settings, &access)).await?;
    if settings.proxy && preparation.handover.proxy_port.is_none() {
        return Err(Stopped(
            "the mock of --server has no proxy. Leave --server out, or start it with `mockidp run --proxy`".into(),
        ));
    }
    if preparation.silent_url().await.is_none() {
        return Err(Stopped(
            "something answers at the app's address before --app was started, and would be graded in its place. \
             Stop that program, or leave --app out"
                .into(),
        ));
    }
    let log = preparation.log.clone();
    access.app_log = Some(log.clone());
    let mut app = App::start(command, &preparation, log.clone())?;
    let wait_seconds = settings.app_wait.unwrap_or(DEFAULT_WAIT_SECONDS);
    let outcome = match until(&mut interruption, app.wait_until_up(&preparation, wait_seconds)).await {
        Ok(()) => app.unless_ended(mockidp_check::run(settings, access, listener, interruption).await),
        Err(stopped) => Err(stopped),
    };
    let doubts: Vec<_> = preparation.proxy().await.iter().flat_map(proxy::doubts).collect();
    let explain = |cause: String| [vec![cause], doubts.clone(), vec![log.last_output()]].concat().join("\n");
    match outcome {
        Ok(report) if report.stopped.is_none() => {
            doubts.iter().for_each(|doubt| note(&format!("warning: {doubt}")));
            Ok(report)
        }
        Ok(report) => Ok(Report { stopped: report.stopped.map(explain), ..report }),
        Err(Stopped(cause)) => Err(Stopped(explain(cause))),
    }
}

impl App {
    fn start(command: AppCommand, preparation: &Preparation, log: Arc<AppLog>) -> Result<Self, Stopped> {
        let (reader, output) = io::pipe().map_err(|error| Stopped(format!("cannot start the app: {error}")))?;
        let program = Program::App { line: command.line, folder: command.folder, output };
        let child = Child::start(program, &preparation.handover).map_err(|error| Stopped(error.0))?;
        let (reading, output_end) = mpsc::channel();
        thread::spawn(move || {
            log.read_from(reader);
            drop(reading);
        });
        Ok(Self { child, output_end })
    }

    /// Returns the app's status if it has ended. Its last output is in the log by then.
    fn status(&mut self) -> Option<i32> {
        self.child.status().inspect(|_| _ = self.output_end.recv_timeout(OUTPUT_TIME))
    }

    /// Stops a run whose app has ended, since some other program may have answered in its place.
    fn unless_ended(&mut self, outcome: Result<Report, Stopped>) -> Result<Report, Stopped> {
        let Some(status) = self.status() else { return outcome };
        let ending = format!("the app ended with status {status} during the check");
        let after = |cause: String| format!("{ending}: {cause}");
        match outcome {
            Ok(report) if report.stopped.is_some() => Ok(Report { stopped: report.stopped.map(after), ..report }),
            Ok(_) => Err(Stopped(ending)),
            Err(Stopped(cause)) => Err(Stopped(after(cause))),
        }
    }

    async fn wait_until_up(&mut self, preparation: &Preparation, seconds: u32) -> Result<(), Stopped> {
        let began = std::time::Instant::now();
        while let Some(url) = preparation.silent_url().await {
            let cause = match self.status() {
                Some(0) => format!("the app ended with status 0 before it answered at {url}. Run it in the foreground"),
                Some(status) => format!("the app ended with status {status} before it answered at {url}"),
                None if began.elapsed().as_secs() >= seconds.into() => {
                    format!("nothing answered at {url} within {seconds} s. Check the app's port, or raise --app-wait")
                }
                None => {
                    tokio::time::sleep(POLL).await;
                    continue;
                }
            };
            return Err(Stopped(cause));
        }
        Ok(())
    }
}
