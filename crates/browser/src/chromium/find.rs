//! Finds the Chromium, Chrome or Edge that the user has. Nothing is downloaded.

use std::{
    env,
    path::{Path, PathBuf},
};

use mockidp_text as text;

const ON_THE_PATH: [&str; 7] = [
    "google-chrome",
    "google-chrome-stable",
    "chromium",
    "chromium-browser",
    "chrome",
    "microsoft-edge",
    "microsoft-edge-stable",
];
const USUAL_PLACES: [&str; 5] = [
    "/opt/google/chrome/chrome",
    "/opt/microsoft/msedge/msedge",
    "/usr/lib/chromium/chromium",
    "/usr/lib64/chromium-browser/chromium-browser",
    "/snap/bin/chromium",
];
/// Each is below the root or the home folder.
const MAC_APPS: [&str; 3] = [
    "Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    "Applications/Chromium.app/Contents/MacOS/Chromium",
    "Applications/Microsoft Edge.app/Contents/MacOS/Microsoft Edge",
];

/// Returns the program of `--browser-path`, or else the first browser that is installed.
pub fn browser(chosen: Option<&Path>) -> Result<PathBuf, String> {
    if cfg!(not(unix)) {
        return Err("--browser works on Linux and macOS. On Windows, run mockidp in WSL".into());
    }
    if let Some(path) = chosen {
        return named(path);
    }
    let mut candidates: Vec<_> = ON_THE_PATH.iter().flat_map(|name| on_the_path(Path::new(name))).collect();
    candidates.extend(USUAL_PLACES.map(PathBuf::from));
    for folder in [Some(PathBuf::from("/")), env::home_dir()].into_iter().flatten() {
        candidates.extend(MAC_APPS.map(|app| folder.join(app)));
    }
    candidates.into_iter().find(|path| path.is_file()).ok_or_else(|| {
        "--browser needs Chromium, Chrome or Edge, and none was found. Install one (`apt install chromium`, \
             `brew install --cask google-chrome`), or name yours with --browser-path"
            .into()
    })
}

fn named(path: &Path) -> Result<PathBuf, String> {
    let mut candidates = std::path::absolute(path).into_iter().chain(on_the_path(path));
    candidates.find(|path| path.is_file()).ok_or_else(|| {
        let path = text::quoted(&path.to_string_lossy());
        format!("--browser-path {path} is not a file. Give the program of Chromium, Chrome or Edge")
    })
}

/// Returns where a bare name could be. A relative folder on the PATH is passed over.
fn on_the_path(name: &Path) -> Vec<PathBuf> {
    let folders = env::var_os("PATH").filter(|_| name.components().count() == 1).unwrap_or_default();
    env::split_paths(&folders).filter(|folder| folder.is_absolute()).map(|folder| folder.join(name)).collect()
}
