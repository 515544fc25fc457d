//! Applies edits to the config and the scenario folder, and other processes' key rotations, while running.
//!
//! It polls, since change events do not cross into containers or network drives.

use std::{
    fs,
    path::PathBuf,
    sync::Arc,
    time::{Duration, SystemTime},
};

use super::{Idp, World};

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
    let error = match World::load(&idp.setup) {
        Ok(world) => {
            if world.settings.fixed_part() != idp.listeners.started_with.fixed_part() {
                tracing::warn!("a change to the ports, the bind address, TLS or where keys come from takes a restart");
            }
            world.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
            idp.live_world.rebase(world.with_default_clients(idp.stage.keys.secret()));
            tracing::info!("reloaded the config and the scenarios");
            None
        }
        Err(error) => Some(error.0),
    };
    let before = std::mem::replace(&mut *idp.reload_error.lock(), error.clone());
    if let Some(error) = error.filter(|error| before.as_ref() != Some(error)) {
        tracing::error!("the edit was not applied, and the last good version stays: {error}");
    }
}

fn fingerprint(idp: &Idp) -> Fingerprint {
    let world = idp.world();
    let scenarios =
        world.settings.scenario_dir.iter().flat_map(fs::read_dir).flatten().flatten().map(|entry| entry.path());
    let scenarios =
        scenarios.filter(|path| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")));
    let mut paths: Vec<_> =
        idp.setup.file().map(PathBuf::from).into_iter().chain(world.files.iter().cloned()).chain(scenarios).collect();
    paths.sort();
    let stamp = |path: &PathBuf| fs::metadata(path).and_then(|file| Ok((file.modified()?, file.len()))).ok();
    paths.into_iter().map(|path| (path.clone(), stamp(&path))).collect()
}
