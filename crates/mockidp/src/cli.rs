//! The commands and their flags.

use std::path::PathBuf;

use clap::{Arg, ArgAction, CommandFactory, Parser, Subcommand, ValueEnum};

use crate::{
    commands::{check, check_server, health, inspect, run, scenarios, serve, token},
    source::{DEFAULT_CONFIG, Source},
};

const EXAMPLES: &str = "Examples:
  mockidp                                   Serve on ports 9000 and 8000, and print credentials
  mockidp --seed ci --port 0 --console-port 0 --json
                                            The same keys on every run, on free ports
  mockidp --scenario expired-code           Break every sign-in in one way
  mockidp run -- python app.py              Serve, and start an app with the files and credentials
  mockidp export bank/                      Write the files that a bank hands over
  mockidp token --user zoe --nonce n1       Print an ID token for a unit test
  mockidp check --login-url http://localhost:3000/login --probe-url http://localhost:3000/dashboard
                                            Grade an app

With no command it serves: see `mockidp serve --help`. Each flag is also a variable, such as MOCKIDP_CONSOLE_PORT.
Exit status: 0 success, 1 a check failed, 2 the work could not be done.";

/// Flags of `ServerSettings` that other commands take too, but that only `serve` and `run` list.
const SERVER_ONLY: [&str; 5] = ["bind", "login", "tls_key", "console_host", "allow_outbound"];

/// The commands that run until they are stopped, or for long enough to outlive a test runner.
const LONG_RUNNING: [&str; 3] = ["serve", "check", "check-server"];
pub const EXIT_WITH_STDIN: &str = "exit_with_stdin";

/// A mock identity provider that imitates banks, fails on demand and grades your app. For testing only.
#[derive(Parser)]
#[command(name = "mockidp", version, after_help = EXAMPLES, args_override_self = true, max_term_width = 120)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Serve every provider and the console (the default)
    #[command(after_help = EXAMPLES)]
    Serve(serve::Flags),
    /// Serve for as long as a command runs, such as a dev server or a test suite
    Run(run::Flags),
    /// Write a starter config, with comments
    Init {
        #[arg(default_value = DEFAULT_CONFIG)]
        file: PathBuf,
        /// Replace the file if it exists
        #[arg(long)]
        force: bool,
    },
    /// List, show or validate scenarios
    Scenarios(scenarios::Flags),
    /// Print a signed ID token, with no server running
    Token(token::Flags),
    /// Write the files that a bank hands over, with no server running
    Export {
        dir: PathBuf,
        /// Put this client in its provider's .env, in place of the default one
        #[arg(long, value_name = "ID")]
        client: Option<String>,
        /// Also replace files that no export wrote, such as a bank's real keys
        #[arg(long)]
        force: bool,
        #[command(flatten)]
        source: Source,
    },
    /// Drive an app through every scenario, and grade it
    Check(Box<check::Flags>),
    /// Play Plaid against a bank's own server, and grade it
    CheckServer(Box<check_server::Flags>),
    /// Decode and verify a real provider's token, SAML response or file
    Inspect(inspect::Flags),
    /// Ask whether a mock is ready
    Health(health::Flags),
    /// Write a key and a self-signed certificate for a SAML service provider, as sp.key and sp.pem
    Certificate {
        #[arg(default_value = ".")]
        dir: PathBuf,
        /// The certificate's common name
        #[arg(long, default_value = "mockidp test service provider")]
        name: String,
    },
    /// Print a JSON Schema, for editors
    Schema { kind: Schema },
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Schema {
    Config,
    Scenario,
}

pub fn command() -> clap::Command {
    Cli::command().mut_subcommands(|command| {
        let serves = ["serve", "run"].contains(&command.get_name());
        let command = if LONG_RUNNING.contains(&command.get_name()) { command.arg(exit_with_stdin()) } else { command };
        command.mut_args(|flag| {
            let hidden = !serves && SERVER_ONLY.contains(&flag.get_id().as_str());
            flag.hide(hidden)
        })
    })
}

/// This flag is about the process and not about the work, so it is in no command's settings and not in the config.
fn exit_with_stdin() -> Arg {
    Arg::new(EXIT_WITH_STDIN)
        .long("exit-with-stdin")
        .action(ArgAction::SetTrue)
        .help_heading(None)
        .help("Stop when standard input closes, as it does when the program that holds the pipe is killed")
}
