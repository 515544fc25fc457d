//! What each command does.

pub mod check;
mod files;
pub mod health;
pub mod scenarios;
pub mod serve;
pub mod token;

use std::{io::Write, process::ExitCode};

use mockidp_server::{Error, config_schema, scenario_schema};
use tracing::Level;

use crate::{
    cli::{self, Command, Schema},
    log,
};

pub fn run(command: Command) -> Result<ExitCode, Error> {
    log::start(match &command {
        Command::Serve(flags) if !flags.quiet => Level::INFO,
        // A check causes refusals on purpose.
        Command::Check(_) => Level::ERROR,
        _ => Level::WARN,
    });
    let output = match command {
        Command::Serve(flags) => return serve::run(flags),
        Command::Check(flags) => return check::run(*flags),
        Command::Health(flags) => return health::run(flags),
        Command::Init { file, force } => files::init(&file, force)?,
        Command::Scenarios(flags) => scenarios::run(flags)?,
        Command::Token(flags) => token::run(flags)?,
        Command::Export { dir, client, source } => files::export(&dir, client.as_deref(), source.setup())?,
        Command::Certificate { dir, name } => files::certificate(&dir, &name)?,
        Command::Schema { kind: Schema::Config } => format!("{:#}\n", config_schema()),
        Command::Schema { kind: Schema::Scenario } => format!("{:#}\n", scenario_schema()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut cli::command(), "mockidp", &mut script);
            String::from_utf8_lossy(&script).into_owned()
        }
    };
    print(&output);
    Ok(ExitCode::SUCCESS)
}

/// Unlike `print!`, this does not panic when the reader has gone, as `head` does.
fn print(text: &str) {
    let mut stdout = std::io::stdout();
    let _ = stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush());
}

fn runtime() -> Result<tokio::runtime::Runtime, Error> {
    Ok(tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .map_err(|error| format!("cannot start a runtime: {error}"))?)
}

/// Takes over Ctrl-C and `SIGTERM`, and ends at the first of them.
#[cfg(unix)]
fn stop_signal() -> Result<impl Future<Output = ()>, Error> {
    use tokio::signal::unix::{SignalKind, signal};
    let listen = |kind| signal(kind).map_err(|error| format!("cannot listen for signals: {error}"));
    let (mut terminate, mut interrupt) = (listen(SignalKind::terminate())?, listen(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> Result<impl Future<Output = ()>, Error> {
    Ok(async { _ = tokio::signal::ctrl_c().await })
}
