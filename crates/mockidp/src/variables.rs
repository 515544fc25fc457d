//! Reads the command line, and fills what it leaves out from `MOCKIDP_*` variables.
//!
//! clap's own support takes a variable as it is. Here one is trimmed first, and an empty one counts as not set.

use std::{collections::BTreeSet, env, ffi::OsString};

use clap::{
    Arg, ArgAction, ArgMatches, FromArgMatches, builder::BoolishValueParser, builder::TypedValueParser,
    parser::ValueSource,
};
use mockidp_server::{CONFIG_LOG, Error};

use crate::{
    cli::{self, Cli, Command},
    process,
};

/// The three ways to say where keys come from. A flag for one beats a variable for another.
const STORAGE: [&str; 3] = ["state_dir", "ephemeral", "seed"];

pub fn parse() -> Result<Command, Error> {
    let mut arguments: Vec<OsString> = env::args_os().collect();
    let first = arguments.get(1).map(|first| first.to_string_lossy());
    if first
        .is_none_or(|first| first.starts_with('-') && !["-h", "--help", "-V", "--version"].contains(&first.as_ref()))
    {
        arguments.insert(arguments.len().min(1), "serve".into());
    }
    let mut root = cli::command();
    let mut matches = root.try_get_matches_from_mut(&arguments).map_err(print_and_exit)?;
    for (variable, flag) in from_variables(&root, &matches)? {
        arguments.insert(2, flag.into());
        matches = root.try_get_matches_from_mut(&arguments).map_err(|error| {
            format!("{variable}: {}", error.to_string().lines().next().unwrap_or("").trim_start_matches("error: "))
        })?;
    }
    if matches.subcommand().is_some_and(|(_, given)| matches!(given.try_get_one(cli::EXIT_WITH_STDIN), Ok(Some(true))))
    {
        process::stop_when_stdin_closes();
    }
    Ok(Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit()).command)
}

/// Prints help, the version or a mistake in the arguments, and exits. Returns only if the help could not be written.
fn print_and_exit(message: clap::Error) -> Error {
    match process::check_printed(message.print()) {
        Err(error) => error,
        Ok(()) => std::process::exit(message.exit_code()),
    }
}

/// Warns of each variable that is nearly a flag's. Other `MOCKIDP_*` variables may be the user's own, or a tool's.
pub fn warn_of_misspelt() {
    let mut known = BTreeSet::new();
    for command in cli::command().get_subcommands() {
        for flag in command.get_arguments() {
            for long in flag.get_long().into_iter().chain(flag.get_all_aliases().unwrap_or_default()) {
                known.extend([variable_for(long), variable_for(&format!("{}_{long}", command.get_name()))]);
            }
        }
    }
    let names = env::vars_os().filter_map(|(name, _)| name.into_string().ok());
    for name in names.filter(|name| name.to_uppercase().starts_with("MOCKIDP") && !known.contains(name)) {
        // A short name such as MOCKIDP_BIN is one letter from a flag's by chance.
        let is_near = |right: &&String| right.len() > 12 && strsim::osa_distance(&name.to_uppercase(), right) <= 1;
        if let Some(right) = known.iter().find(is_near).filter(|_| read(&name).is_some()) {
            tracing::warn!(target: CONFIG_LOG, "the variable {name} was passed over. Did you mean {right}?");
        }
    }
}

fn variable_for(flag: &str) -> String {
    format!("MOCKIDP_{}", flag.to_uppercase().replace('-', "_"))
}

/// Returns each variable that applies, with the flag that it stands for.
fn from_variables(root: &clap::Command, matches: &ArgMatches) -> Result<Vec<(String, String)>, Error> {
    let Some((name, given)) = matches.subcommand() else { return Ok(Vec::new()) };
    let flags_of = |name: &str| root.find_subcommand(name).into_iter().flat_map(clap::Command::get_arguments);
    let is_given =
        |id: &str| given.ids().any(|own| own == id) && given.value_source(id) == Some(ValueSource::CommandLine);
    let names_storage = STORAGE.into_iter().any(is_given);
    let mut found = Vec::new();
    for flag in flags_of(name).filter(|flag| !matches!(flag.get_action(), ArgAction::Help | ArgAction::Version)) {
        let id = flag.get_id().as_str();
        let Some(long) = flag.get_long().filter(|_| !(is_given(id) || (names_storage && STORAGE.contains(&id)))) else {
            continue;
        };
        // `MOCKIDP_JSON` is for serving, so the `--json FILE` of `check` is only `MOCKIDP_CHECK_JSON`.
        let means_another = name != "serve" && long == "json";
        let names = [Some(format!("{name}_{long}")), (!means_another).then(|| long.to_owned())];
        let aliases = flag.get_all_aliases().unwrap_or_default().into_iter().map(str::to_owned);
        let mut variables = names.into_iter().flatten().chain(aliases).map(|name| variable_for(&name));
        if let Some((variable, value)) = variables.find_map(|variable| Some((variable.clone(), read(&variable)?))) {
            let flag = as_flag(root, flag, long, &value).map_err(|cause| format!("{variable}: {cause}"))?;
            found.extend(flag.map(|flag| (variable, flag)));
        }
    }
    Ok(found)
}

fn read(variable: &str) -> Option<String> {
    let value = env::var_os(variable)?.to_string_lossy().trim().to_owned();
    // Kubernetes sets MOCKIDP_PORT=tcp://… in every pod near a service named mockidp.
    (!value.is_empty() && !value.starts_with("tcp://")).then_some(value)
}

fn as_flag(root: &clap::Command, flag: &Arg, long: &str, value: &str) -> Result<Option<String>, &'static str> {
    if flag.get_action().takes_values() {
        return Ok(Some(format!("--{long}={value}")));
    }
    let is_on = BoolishValueParser::new()
        .parse_ref(root, None, value.as_ref())
        .map_err(|_| "it must be true or false, or 1 or 0")?;
    Ok(is_on.then(|| format!("--{long}")))
}
