use std::{collections::HashMap, path::PathBuf, sync::Arc};

use base64::{Engine, engine::general_purpose::STANDARD};
use parking_lot::{Mutex, RwLock};
use serde::{Deserialize, Serialize};

use crate::{
    Authority, Family, KeyError, Secret, SigningKey, random,
    state_folder::{KEYS, Stamp, StateFolder},
};

/// Where keys and default credentials come from.
#[derive(Clone, Debug)]
pub enum Storage {
    Folder(PathBuf),
    Seed(String),
    Ephemeral,
}

/// Every provider's keys. Each is made when first needed, which blocks for about a tenth of a second.
pub struct KeyStore {
    source: Source,
    secret: Secret,
    slots: RwLock<HashMap<(String, Family), Arc<Slot>>>,
}

/// One provider's keys, oldest first. The last one signs.
pub struct KeySet {
    entries: Vec<Entry>,
}

/// What a rotation does with the keys before it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OldKeys {
    StayPublished,
    Withdrawn,
}

/// Keys that exist only for faults. They are random and never stored.
#[derive(Clone, Copy)]
pub enum Spare {
    /// Never published.
    Stranger,
    /// Published for a while, to imitate a rotation.
    Next,
}

impl KeyStore {
    /// Reads every key that the folder holds, so that damage is reported at the start.
    pub fn open(storage: &Storage) -> Result<Self, KeyError> {
        let (source, secret) = match storage {
            Storage::Seed(text) => (Source::Seed, Secret::new(text.as_bytes())),
            Storage::Ephemeral => (Source::Random, Secret::new(&random::bytes::<32>())),
            Storage::Folder(path) => {
                StateFolder::open(path).map(|(folder, secret)| (Source::Folder(folder), secret))?
            }
        };
        let store = Self { source, secret, slots: RwLock::default() };
        if let Source::Folder(folder) = &store.source {
            for file in folder.list(KEYS)? {
                for family in [Family::Rsa, Family::Ec] {
                    if let Some(name) = file.strip_suffix(&format!(".{}.json", family.name())) {
                        store.keys(name, family)?;
                    }
                }
            }
        }
        Ok(store)
    }

    pub fn secret(&self) -> &Secret {
        &self.secret
    }

    pub fn keys(&self, name: &str, family: Family) -> Result<Arc<KeySet>, KeyError> {
        self.get_or_make(name, family, || match &self.source {
            Source::Random => SigningKey::generate(family).map(KeySet::of),
            Source::Seed => SigningKey::derive(family, &self.secret, &key_label(name, family, 1)).map(KeySet::of),
            Source::Folder(folder) => match KeySet::read(folder, name, family)? {
                Some(keys) => Ok(keys),
                None => {
                    let key = SigningKey::generate(family)?;
                    // Another process may have made this key meanwhile. Both use the one written first.
                    KeySet::update(folder, name, family, |stored| stored.unwrap_or_else(|| KeySet::of(key)))
                }
            },
        })
    }

    pub fn spare(&self, spare: Spare, family: Family) -> Result<Arc<SigningKey>, KeyError> {
        // The space keeps this name apart from every provider's.
        let name = match spare {
            Spare::Stranger => "spare stranger",
            Spare::Next => "spare next",
        };
        let keys = self.get_or_make(name, family, || SigningKey::generate(family).map(KeySet::of))?;
        Ok(keys.current().clone())
    }

    /// Makes a new signing key. In a state folder it is on disk before anything can publish it.
    pub fn rotate(&self, name: &str, family: Family, old: OldKeys) -> Result<Arc<KeySet>, KeyError> {
        let slot = self.slot(name, family);
        let _one_at_a_time = slot.rotating.lock();
        let before = self.keys(name, family)?;
        let key = match self.source {
            Source::Seed => {
                SigningKey::derive(family, &self.secret, &key_label(name, family, before.entries.len() + 1))?
            }
            Source::Random | Source::Folder(_) => SigningKey::generate(family)?,
        };
        let after = Arc::new(match &self.source {
            Source::Folder(folder) => {
                KeySet::update(folder, name, family, |stored| stored.as_ref().unwrap_or(&before).followed_by(key, old))?
            }
            Source::Random | Source::Seed => before.followed_by(key, old),
        });
        *slot.keys.lock() = Some(after.clone());
        Ok(after)
    }

    /// Takes in the rotations that other processes have saved in the state folder. It never waits for a lock.
    pub fn follow_folder(&self) {
        let Source::Folder(folder) = &self.source else { return };
        let slots = self.slots.read().clone();
        for ((name, family), slot) in slots {
            // A slot that is busy with a key of its own gets its turn at the next call.
            let Some(_not_rotating) = slot.rotating.try_lock() else { continue };
            let stamp = folder.stamp(&file_name(&name, family));
            if stamp == *slot.seen.lock() {
                continue;
            }
            let Some(mut keys) = slot.keys.try_lock() else { continue };
            *slot.seen.lock() = stamp;
            match KeySet::read(folder, &name, family) {
                Ok(Some(stored)) => *keys = Some(Arc::new(stored)),
                Ok(None) => {}
                Err(error) => tracing::warn!("the keys in use stay, because {error}"),
            }
        }
    }

    /// Says why a provider's key cannot be had, if the state folder lacks it and cannot be written.
    pub fn check_obtainable(&self, name: &str, family: Family) -> Result<(), KeyError> {
        match &self.source {
            Source::Folder(folder) if folder.stamp(&file_name(name, family)).is_none() => folder.check_writable(),
            _ => Ok(()),
        }
    }

    /// Returns to the first keys, unless a state folder keeps the rotations.
    pub fn undo_unsaved_rotations(&self) {
        if matches!(self.source, Source::Folder(_)) {
            return;
        }
        for slot in self.slots.read().values() {
            if let Some(keys) = slot.keys.lock().as_mut() {
                let first = keys.entries.iter().take(1).map(|entry| Entry { published: true, ..entry.clone() });
                *keys = Arc::new(KeySet { entries: first.collect() });
            }
        }
    }

    /// A certificate authority for these host names. People trust it, so it never comes from a seed.
    pub fn authority(&self, names: &[String]) -> Result<Authority, KeyError> {
        match &self.source {
            Source::Folder(folder) => Authority::kept_in(folder, names),
            Source::Random | Source::Seed => Authority::generate(names),
        }
    }

    fn get_or_make(
        &self,
        name: &str,
        family: Family,
        make: impl FnOnce() -> Result<KeySet, KeyError>,
    ) -> Result<Arc<KeySet>, KeyError> {
        let slot = self.slot(name, family);
        let mut keys = slot.keys.lock();
        match &*keys {
            Some(keys) => Ok(keys.clone()),
            None => Ok(keys.insert(Arc::new(make()?)).clone()),
        }
    }

    fn slot(&self, name: &str, family: Family) -> Arc<Slot> {
        let key = (name.to_owned(), family);
        let known = self.slots.read().get(&key).cloned();
        known.unwrap_or_else(|| self.slots.write().entry(key).or_default().clone())
    }
}

impl KeySet {
    pub fn current(&self) -> &Arc<SigningKey> {
        &self.last().key
    }

    pub fn current_kid(&self, fixed: Option<&str>) -> String {
        self.last().kid(fixed)
    }

    /// Each published key with its id, newest first. Without a fixed id, that is its thumbprint.
    pub fn published<'a>(&'a self, fixed: Option<&'a str>) -> impl Iterator<Item = (String, &'a Arc<SigningKey>)> {
        self.entries.iter().rev().filter(|entry| entry.published).map(move |entry| (entry.kid(fixed), &entry.key))
    }

    /// Every key that ever signed.
    pub fn all(&self) -> impl Iterator<Item = &Arc<SigningKey>> {
        self.entries.iter().rev().map(|entry| &entry.key)
    }

    fn of(key: SigningKey) -> Self {
        Self { entries: Vec::new() }.followed_by(key, OldKeys::Withdrawn)
    }

    fn last(&self) -> &Entry {
        self.entries.last().expect("a key set is never empty")
    }

    fn followed_by(&self, key: SigningKey, old: OldKeys) -> Self {
        let mut entries = self.entries.clone();
        for entry in &mut entries {
            entry.published &= old == OldKeys::StayPublished;
        }
        let highest = entries.iter().filter(|entry| entry.published).map(|entry| entry.number).max();
        entries.push(Entry { key: Arc::new(key), number: highest.unwrap_or(0).saturating_add(1), published: true });
        Self { entries }
    }

    fn read(folder: &StateFolder, name: &str, family: Family) -> Result<Option<Self>, KeyError> {
        let file = file_name(name, family);
        let Some(stored) = folder.read::<StoredKeys>(&file)? else {
            return Ok(None);
        };
        if !stored.keys.last().is_some_and(|key| key.published) {
            return Err(folder.damaged(&file, "it holds no current key"));
        }
        let entries = stored.keys.into_iter().map(|StoredKey { private_key, number, published }| {
            let key = STANDARD.decode(private_key).ok().and_then(|der| SigningKey::from_pkcs8(family, &der).ok());
            let key = key.ok_or_else(|| folder.damaged(&file, "a private key in it cannot be read"))?;
            Ok(Entry { key: Arc::new(key), number, published })
        });
        Ok(Some(Self { entries: entries.collect::<Result<_, KeyError>>()? }))
    }

    fn update(
        folder: &StateFolder,
        name: &str,
        family: Family,
        change: impl FnOnce(Option<Self>) -> Self,
    ) -> Result<Self, KeyError> {
        let lock = folder.lock()?;
        let keys = change(Self::read(folder, name, family)?);
        let stored = keys.entries.iter().map(|entry| StoredKey {
            private_key: STANDARD.encode(entry.key.pkcs8()),
            number: entry.number,
            published: entry.published,
        });
        folder.write(&lock, &file_name(name, family), &StoredKeys { keys: stored.collect() })?;
        Ok(keys)
    }
}

enum Source {
    Folder(StateFolder),
    Seed,
    Random,
}

#[derive(Default)]
struct Slot {
    keys: Mutex<Option<Arc<KeySet>>>,
    rotating: Mutex<()>,
    /// The key file as [`KeyStore::follow_folder`] last saw it.
    seen: Mutex<Option<Stamp>>,
}

#[derive(Clone)]
struct Entry {
    key: Arc<SigningKey>,
    /// The key's number tells it apart from keys that are published with it under a provider's fixed id.
    number: u32,
    published: bool,
}

impl Entry {
    fn kid(&self, fixed: Option<&str>) -> String {
        match (fixed, self.number) {
            (None, _) => self.key.thumbprint().to_owned(),
            (Some(kid), 1) => kid.to_owned(),
            (Some(kid), number) => format!("{kid}-{number}"),
        }
    }
}

#[derive(Serialize, Deserialize)]
struct StoredKeys {
    keys: Vec<StoredKey>,
}

#[derive(Serialize, Deserialize)]
struct StoredKey {
    private_key: String,
    number: u32,
    published: bool,
}

fn file_name(name: &str, family: Family) -> String {
    format!("{KEYS}/{name}.{}.json", family.name())
}

fn key_label(name: &str, family: Family, generation: usize) -> String {
    format!("key/{name}/{}/{generation}", family.name())
}
