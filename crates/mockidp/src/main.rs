//! The `mockidp` command. `variables` reads the command line that `cli` defines, and `run` hands it to `commands`.

mod child;
mod cli;
mod commands;
mod log;
mod output;
mod process;
mod source;
mod variables;

use std::{io::Write, process::ExitCode};

use cli::{Command, Schema};
use commands::{check, check_server, files, health, inspect, scenarios, serve, token};
use mockidp_server::{Error, config_schema, scenario_schema};
use process::print;
use tracing::Level;

fn main() -> ExitCode {
    #[cfg(unix)]
    if let Some(status) = child::keeper::run_if_asked() {
        return status;
    }
    process::fit_address_space_limit();
    let outcome = variables::parse().and_then(run);
    log::flush();
    outcome.unwrap_or_else(|error| {
        let _ = writeln!(std::io::stderr(), "error: {error}");
        ExitCode::from(2)
    })
}

fn run(command: Command) -> Result<ExitCode, Error> {
    log::start(match &command {
        Command::Serve(flags) if !flags.quiet => Level::INFO,
        Command::Run(flags) if !flags.quiet => Level::INFO,
        // A check causes refusals on purpose.
        Command::Check(_) | Command::CheckServer(_) => Level::ERROR,
        _ => Level::WARN,
    });
    variables::warn_of_misspelt();
    let output = match command {
        Command::Serve(flags) => return serve::run(flags),
        Command::Run(flags) => return commands::run::run(flags),
        Command::Check(flags) => return check::run(*flags),
        Command::CheckServer(flags) => return check_server::run(*flags),
        Command::Inspect(flags) => return inspect::run(flags),
        Command::Health(flags) => return health::run(flags),
        Command::Init { file, force } => files::init(&file, force)?,
        Command::Scenarios(flags) => scenarios::run(flags)?,
        Command::Token(flags) => token::run(flags)?,
        Command::Export { dir, client, force, source } => {
            files::export(&dir, client.as_deref(), force, source.setup())?
        }
        Command::Certificate { dir, name } => files::certificate(&dir, &name)?,
        Command::Schema { kind: Schema::Config } => format!("{:#}\n", config_schema()),
        Command::Schema { kind: Schema::Scenario } => format!("{:#}\n", scenario_schema()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut cli::command(), "mockidp", &mut script);
            String::from_utf8_lossy(&script).into_owned()
        }
    };
    print(&output)?;
    Ok(ExitCode::SUCCESS)
}
