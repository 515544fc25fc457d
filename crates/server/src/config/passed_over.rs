//! Names the files that look as if they were meant to be read, and are not.

use std::{fs, path::Path};

use mockidp_core::{scenario::Catalog, text};

/// How many files one warning names.
const NAMED: usize = 10;

/// Returns a warning if there is no config at `path`, and a file beside it has nearly its name.
pub fn config_lookalikes(path: &Path) -> Option<String> {
    const ENDINGS: [&str; 8] = ["toml", "tml", "txt", "yaml", "yml", "json", "ini", "conf"];
    if path.exists() {
        return None;
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let names = listed(folder, |file, name| {
        let name = name.to_lowercase().replace(['-', '_', ' '], "");
        let Some((stem, endings)) = name.trim_start_matches('.').split_once('.') else { return false };
        let is_copy = stem.strip_prefix("mockidp").is_some_and(|rest| !rest.contains(char::is_alphabetic));
        file.is_file() && is_copy && endings.rsplit('.').next().is_some_and(|ending| ENDINGS.contains(&ending))
    })?;
    Some(format!(
        "there is no {0}, and {names} was passed over. The config is TOML: name it exactly {0}, or give it with --config",
        path.display()
    ))
}

/// Returns a warning for what a scenario folder holds besides scenarios, notes and editors' drafts.
pub fn in_scenario_folder(folder: &Path) -> Option<String> {
    let names = listed(folder, |file, name| {
        let is_aside = name.starts_with('.') || name.ends_with('~') || name.to_lowercase().ends_with(".md");
        !is_aside && !Catalog::is_scenario_file(file)
    })?;
    Some(format!(
        "in the scenario folder {}, {names} was passed over. A scenario is a file NAME.toml in that folder itself",
        folder.display()
    ))
}

/// Returns the names of the entries that match, if there are any. A folder's name ends in a slash.
fn listed(folder: &Path, matches: impl Fn(&Path, &str) -> bool) -> Option<String> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder).ok()?.flatten() {
        let (path, name) = (entry.path(), entry.file_name().to_string_lossy().into_owned());
        if matches(&path, &name) {
            names.push(text::printable(&name) + if path.is_dir() { "/" } else { "" });
        }
    }
    names.sort();
    if names.len() > NAMED {
        let more = names.split_off(NAMED).len();
        names.push(format!("{more} more"));
    }
    (!names.is_empty()).then(|| names.join(", "))
}
