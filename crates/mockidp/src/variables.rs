//! Reads the command line, and fills what it leaves out from `MOCKIDP_*` variables.
//!
//! clap's own support takes a variable as it is. Here one is trimmed first, and an empty one counts as not set.

use std::{env, ffi::OsString};

use clap::{
    Arg, ArgAction, ArgMatches, FromArgMatches, builder::BoolishValueParser, builder::TypedValueParser,
    parser::ValueSource,
};
use mockidp_server::Error;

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
    let mut matches = root.try_get_matches_from_mut(&arguments).unwrap_or_else(|error| error.exit());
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
        let mut variables = names
            .into_iter()
            .flatten()
            .chain(aliases)
            .map(|name| format!("MOCKIDP_{}", name.to_uppercase().replace('-', "_")));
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
