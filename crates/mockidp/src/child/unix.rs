//! Starts a program below a keeper, and passes signals on to that keeper.

use std::{
    env,
    io::{self, IsTerminal},
    os::unix::process::CommandExt,
    path::Path,
    process::{self, Child, Command},
};

use mockidp_server::Error;
use rustix::process::{Pid, Signal, getpgrp, kill_process};

use super::{
    Program,
    keeper::{self, PASSED_ON, Watched},
};

/// The signals that are meant for the program. While this lives, they do not end mockidp.
pub struct Signals(Watched);

impl Signals {
    pub fn take_over() -> Result<Self, Error> {
        Ok(Self(Watched::new(&PASSED_ON).map_err(|error| format!("cannot listen for signals: {error}"))?))
    }

    pub(super) async fn pass_one_to(&mut self, keeper: &Child) {
        let signal = self.0.next().await;
        // The terminal has already sent its Ctrl-C to the program, and a second one would cut its clean-up short.
        let is_from_terminal = shares_terminal() && [Signal::INT, Signal::QUIT].contains(&signal);
        if !is_from_terminal {
            let _ = kill_process(Pid::from_child(keeper), signal);
        }
    }
}

/// Returns the command that starts the keeper. `files` is the folder that the keeper removes last.
pub fn command(program: &Program, files: &Path) -> io::Result<Command> {
    let mut command = Command::new(env::current_exe()?);
    // In a process group of its own, the keeper outlives a signal to mockidp's whole group.
    command.process_group(0).arg(keeper::COMMAND).arg(format!("--parent={}", process::id())).arg("--files").arg(files);
    match program {
        Program::Command(words) => {
            command.args(shares_terminal().then(|| format!("--group={}", getpgrp().as_raw_nonzero())));
            command.arg("--").args(words)
        }
        Program::App { line, .. } => command.args(["--linger", "--", "/bin/sh", "-c", line]),
    };
    Ok(command)
}

pub fn stop(keeper: &mut Child) {
    let _ = kill_process(Pid::from_child(keeper), keeper::STOP);
}

/// Only mockidp's own process group may read from its terminal, so a command joins that group if there is a terminal.
fn shares_terminal() -> bool {
    io::stdin().is_terminal()
}
