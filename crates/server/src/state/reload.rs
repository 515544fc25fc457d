//! Applies edits to the config and the scenario folder, and other processes' key rotations, while running.
//!
//! It polls, since change events do not cross into containers or network drives.

use std::{
    fs,
    path::PathBuf,
    sync::Arc,
    time::{Duration, SystemTime},
};

use mockidp_core::scenario::Catalog;

use super::{Idp, World, world::ConfigText};

const INTERVAL: Duration = Duration::from_millis(200);
/// A broken edit is tried again after this many intervals, since its cure may be in a file that is not watched yet.
const RETRY_EVERY: u32 = 5;

type Fingerprint = Vec<(PathBuf, Option<(SystemTime, u64)>)>;

pub fn watch(idp: Arc<Idp>) -> impl Future<Output = ()> {
    let mut applied = fingerprint(&idp);
    let mut last = applied.clone();
    async move {
        for tick in (0..RETRY_EVERY).cycle() {
            tokio::time::sleep(INTERVAL).await;
            idp.stage.keys.follow_folder();
            let now = fingerprint(&idp);
            // An editor may save in several writes, so a change counts once it has held still.
            let is_due = now == last && (now != applied || (tick == 0 && idp.reload_error.lock().is_some()));
            if is_due {
                let idp = idp.clone();
                let _ = tokio::task::spawn_blocking(move || reload(&idp)).await;
                applied.clone_from(&now);
            }
            last = now;
        }
    }
}

fn reload(idp: &Idp) {
    let loaded = load(idp);
    // The lock is held while the edit is applied, so that nobody sees the new config beside the old error.
    let mut shown_error = idp.reload_error.lock();
    let error = match loaded {
        Ok(world) => {
            if world.settings.fixed_part() != idp.listeners.started_with.fixed_part() {
                tracing::warn!("a change to the ports, the bind address, TLS or where keys come from takes a restart");
            }
            if world.settings.admin_token.is_none() && idp.world().settings.admin_token.is_some() {
                tracing::warn!("the edit removed admin_token: the console and the control API no longer ask for one");
            }
            world.log_warnings();
            idp.live_world.rebase(world.with_default_clients(idp.stage.keys.secret()));
            tracing::info!("reloaded the config and the scenarios");
            None
        }
        Err(error) => Some(error),
    };
    let before = std::mem::replace(&mut *shown_error, error.clone());
    if let Some(error) = error.filter(|error| before.as_ref() != Some(error)) {
        tracing::error!("the edit was not applied, and the last good version stays: {error}");
    }
}

/// Loads the config anew. A file that has gone or been emptied is an accident, which would drop every setting.
fn load(idp: &Idp) -> Result<World, String> {
    let (before, world) = (idp.world(), World::load(&idp.setup).map_err(|error| error.0)?);
    let loses_token = before.settings.admin_token.is_some() && world.settings.admin_token.is_none();
    let is_lost = match world.config_text {
        ConfigText::Blank => before.config_text == ConfigText::Settings,
        ConfigText::Comments => loses_token,
        ConfigText::Settings => false,
    };
    match idp.setup.file() {
        Some(path) if is_lost => {
            let state = if path.exists() { "is empty" } else { "is gone" };
            Err(format!("{} {state}. Put it back, or restart to run without it", path.display()))
        }
        _ => Ok(world),
    }
}

fn fingerprint(idp: &Idp) -> Fingerprint {
    let world = idp.world();
    let stamp = |path: PathBuf| {
        let stamp = fs::metadata(&path).and_then(|file| Ok((file.modified()?, file.len()))).ok();
        (path, stamp)
    };
    let named = idp.setup.file().map(PathBuf::from).into_iter().chain(world.files.iter().cloned());
    let mut fingerprint: Fingerprint = named.map(stamp).collect();
    for entry in world.settings.scenario_dir.iter().flat_map(fs::read_dir).flatten().flatten() {
        let path = entry.path();
        if Catalog::is_scenario_file(&path) {
            fingerprint.push(stamp(path));
        } else if !entry.file_name().to_string_lossy().starts_with('.') {
            // Only its name counts, so that it gets its warning, and a log in the folder does not cause reloads.
            fingerprint.push((path, None));
        }
    }
    fingerprint.sort();
    fingerprint
}
