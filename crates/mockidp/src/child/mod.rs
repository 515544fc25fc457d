//! Runs the user's program with the mock's files and variables, so that nothing which it starts outlives mockidp.
//!
//! `folder` writes the files, and `proxy` adds what `--proxy` needs. `unix` and `windows` each tie the program's life
//! to mockidp's in their system's way.

mod folder;
#[cfg(unix)]
pub mod keeper;
pub mod proxy;
#[cfg(unix)]
mod tree;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

use std::{ffi::OsString, io::PipeWriter, path::PathBuf, process::ExitStatus, time::Duration};

use folder::Folder;
use mockidp_api::Handover;
use mockidp_server::Error;
#[cfg(unix)]
use unix as system;
#[cfg(windows)]
use windows as system;

const POLL: Duration = Duration::from_millis(20);

/// A program to run, and how.
pub enum Program {
    /// The words of a command. It has mockidp's terminal, and all that it started is stopped when it ends.
    Command(Vec<OsString>),
    /// An app under test, as a line for the shell. It may leave its server running in the background.
    App {
        line: String,
        /// The working folder, if that is not mockidp's.
        folder: Option<PathBuf>,
        /// Gets the app's standard output and standard error.
        output: PipeWriter,
    },
}

/// A running program. Dropping it stops the program and all that it started, and removes its files.
pub struct Child {
    process: std::process::Child,
    _folder: Folder,
}

impl Child {
    pub fn start(program: Program, handover: &Handover) -> Result<Self, Error> {
        let folder = Folder::write(handover)?;
        let failed = |error| format!("cannot start the program: {error}");
        let mut command = system::command(&program, folder.path()).map_err(failed)?;
        command.envs(folder.variables(handover));
        if let Some(port) = handover.proxy_port {
            command.envs(proxy::variables(port, folder.path()).map_err(failed)?);
        }
        if let Program::App { folder, output, .. } = program {
            command.stdin(std::process::Stdio::null()).stdout(output.try_clone().map_err(failed)?).stderr(output);
            // Python would otherwise hold its output back until long after the row that caused it.
            command.env("PYTHONUNBUFFERED", "1");
            if let Some(folder) = folder {
                command.current_dir(folder);
            }
        }
        Ok(Self { process: command.spawn().map_err(failed)?, _folder: folder })
    }

    /// Returns the program's status, if it has ended.
    pub fn status(&mut self) -> Option<i32> {
        self.process.try_wait().ok().flatten().map(status_number)
    }

    /// Waits until the program ends, and returns its status. Meanwhile the signals that mockidp gets go to the program.
    pub async fn wait(&mut self, mut signals: Signals) -> i32 {
        loop {
            if let Some(status) = self.status() {
                return status;
            }
            let _ = tokio::time::timeout(POLL, signals.pass_one_to(&self.process)).await;
        }
    }
}

pub use system::Signals;

impl Drop for Child {
    fn drop(&mut self) {
        if self.status().is_none() {
            system::stop(&mut self.process);
            let _ = self.process.wait();
        }
    }
}

/// Returns the status as a shell gives it: 128 and the signal's number for a process that a signal ended.
fn status_number(status: ExitStatus) -> i32 {
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        return 128 + signal;
    }
    status.code().unwrap_or(2)
}
