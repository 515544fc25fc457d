//! Gathers the values of `--fill`, for `check` and `check-server`.

use std::env;

/// Returns the pairs of `--fill`, then the variables' lines, then the config's pairs, each for a name that is not given
/// yet. Unlike other variables, these count beside their flag, so that a password can stay off a command line that has
/// the login name. `variable` is the command's own, which beats the one that both commands read.
pub fn fills(variable: &str, flags: &[String], config: &[String]) -> Vec<String> {
    let name_of = |pair: &str| pair.split('=').next().unwrap_or_default().to_owned();
    let variables = [variable, "MOCKIDP_FILL"].map(|name| env::var(name).unwrap_or_default());
    let mut pairs: Vec<String> = Vec::new();
    for source in [flags.join("\n")].into_iter().chain(variables).chain([config.join("\n")]) {
        let given: Vec<_> = pairs.iter().map(|pair| name_of(pair)).collect();
        let lines = source.trim_end_matches(['\r', '\n']).lines().map(str::trim_start).filter(|line| !line.is_empty());
        pairs.extend(lines.filter(|line| !given.contains(&name_of(line))).map(str::to_owned));
    }
    pairs
}
