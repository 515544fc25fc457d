//! The `mockidp` command.

mod cli;
mod commands;
mod log;
mod variables;

use std::{io::Write, process::ExitCode};

fn main() -> ExitCode {
    let outcome = variables::parse().and_then(commands::run);
    log::flush();
    outcome.unwrap_or_else(|error| {
        let _ = writeln!(std::io::stderr(), "error: {error}");
        ExitCode::from(2)
    })
}
