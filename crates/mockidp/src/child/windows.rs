//! Starts a program in a job object, whose processes Windows ends when mockidp ends, however that happens.

use std::{
    io,
    os::windows::process::CommandExt,
    path::Path,
    process::{Child, Command},
};

use mockidp_server::Error;
use tokio::signal::windows::{CtrlC, ctrl_c};
use win32job::{ExtendedLimitInfo, Job};

use super::Program;

/// While this lives, Ctrl-C does not end mockidp.
pub struct Signals(CtrlC);

impl Signals {
    pub fn take_over() -> Result<Self, Error> {
        Ok(Self(ctrl_c().map_err(|error| format!("cannot listen for Ctrl-C: {error}"))?))
    }

    /// The console sends its Ctrl-C to the program too, so there is nothing to pass on.
    pub(super) async fn pass_one_to(&mut self, _program: &Child) {
        self.0.recv().await;
    }
}

/// Puts mockidp itself in the job, so that the program is in it from its first instruction.
pub fn command(program: &Program, _files: &Path) -> io::Result<Command> {
    let job = Job::create_with_limit_info(ExtendedLimitInfo::new().limit_kill_on_job_close())?;
    job.assign_current_process()?;
    // Closing the job would end mockidp too, so that is left to the system.
    std::mem::forget(job);
    Ok(match program {
        Program::Command(words) => {
            let mut command = Command::new(&words[0]);
            command.args(&words[1..]);
            command
        }
        Program::App { line, .. } => {
            let mut command = Command::new("cmd");
            command.args(["/d", "/s", "/c"]).raw_arg(format!("\"{line}\""));
            command
        }
    })
}

/// What the program has started ends a moment later, with mockidp.
pub fn stop(program: &mut Child) {
    let _ = program.kill();
}
