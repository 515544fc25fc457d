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

/// One provider's keys.
pub struct KeySet {
    /// The keys that have signed, oldest first. The last one signs now.
    entries: Vec<Entry>,
    /// A key that is published ahead of a rotation, and does not sign yet.
    next: Option<Entry>,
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
                    KeySet::update(folder, name, family, |stored| Ok(stored.unwrap_or_else(|| KeySet::of(key))))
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

    /// Makes a new key that signs at once.
    pub fn rotate(&self, name: &str, family: Family, old: OldKeys) -> Result<Arc<KeySet>, KeyError> {
        self.change(name, family, |keys| {
            keys.check_none_waits()?;
            Ok(keys.followed_by(self.make_next(name, family, keys)?, old))
        })
    }

    /// Makes a new key that is published now, and signs after [`KeyStore::activate_next`].
    pub fn publish_next(&self, name: &str, family: Family) -> Result<Arc<KeySet>, KeyError> {
        self.change(name, family, |keys| {
            keys.check_none_waits()?;
            let next = Entry::after(&keys.entries, self.make_next(name, family, keys)?);
            Ok(KeySet { entries: keys.entries.clone(), next: Some(next) })
        })
    }

    /// Signs from now on with the key that [`KeyStore::publish_next`] made, under the id that it was published with.
    pub fn activate_next(&self, name: &str, family: Family, old: OldKeys) -> Result<Arc<KeySet>, KeyError> {
        self.change(name, family, |keys| {
            let mut entries = keys.retired(old);
            entries.push(keys.next.clone().ok_or(KeyError::NoNextKey)?);
            Ok(KeySet { entries, next: None })
        })
    }

    /// Replaces a provider's keys. In a state folder the new ones are on disk before anything can publish them.
    fn change(
        &self,
        name: &str,
        family: Family,
        change: impl FnOnce(&KeySet) -> Result<KeySet, KeyError>,
    ) -> Result<Arc<KeySet>, KeyError> {
        let slot = self.slot(name, family);
        let _one_at_a_time = slot.rotating.lock();
        let before = self.keys(name, family)?;
        let after = Arc::new(match &self.source {
            Source::Folder(folder) => {
                KeySet::update(folder, name, family, |stored| change(stored.as_ref().unwrap_or(&before)))?
            }
            Source::Random | Source::Seed => change(&before)?,
        });
        *slot.keys.lock() = Some(after.clone());
        Ok(after)
    }

    fn make_next(&self, name: &str, family: Family, keys: &KeySet) -> Result<SigningKey, KeyError> {
        match self.source {
            Source::Seed => SigningKey::derive(family, &self.secret, &key_label(name, family, keys.entries.len() + 1)),
            Source::Random | Source::Folder(_) => SigningKey::generate(family),
        }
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
                *keys = Arc::new(KeySet { entries: first.collect(), next: None });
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

    /// Returns the key that is published and does not sign yet, if there is one.
    pub fn next(&self) -> Option<&Arc<SigningKey>> {
        self.next.as_ref().map(|entry| &entry.key)
    }

    /// Returns the id of the key that was made last, whether or not it signs yet.
    pub fn newest_kid(&self, fixed: Option<&str>) -> String {
        self.next.as_ref().unwrap_or(self.last()).kid(fixed)
    }

    /// Returns each published key with its id: the one that signs, the older ones, and then the next one. Without a
    /// fixed id, a key's id is its thumbprint.
    pub fn published<'a>(&'a self, fixed: Option<&'a str>) -> impl Iterator<Item = (String, &'a Arc<SigningKey>)> {
        let entries = self.entries.iter().rev().filter(|entry| entry.published).chain(&self.next);
        entries.map(move |entry| (entry.kid(fixed), &entry.key))
    }

    /// Every key that ever signed.
    pub fn all(&self) -> impl Iterator<Item = &Arc<SigningKey>> {
        self.entries.iter().rev().map(|entry| &entry.key)
    }

    fn of(key: SigningKey) -> Self {
        Self { entries: vec![Entry::after(&[], key)], next: None }
    }

    fn last(&self) -> &Entry {
        self.entries.last().expect("a key set is never empty")
    }

    fn check_none_waits(&self) -> Result<(), KeyError> {
        if self.next.is_some() { Err(KeyError::NextKeyWaits) } else { Ok(()) }
    }

    /// Returns the keys that have signed, as they stand once a newer key has taken over.
    fn retired(&self, old: OldKeys) -> Vec<Entry> {
        let retire =
            |entry: &Entry| Entry { published: entry.published && old == OldKeys::StayPublished, ..entry.clone() };
        self.entries.iter().map(retire).collect()
    }

    fn followed_by(&self, key: SigningKey, old: OldKeys) -> Self {
        let mut entries = self.retired(old);
        entries.push(Entry::after(&entries, key));
        Self { entries, next: None }
    }

    fn read(folder: &StateFolder, name: &str, family: Family) -> Result<Option<Self>, KeyError> {
        let file = file_name(name, family);
        let Some(stored) = folder.read::<StoredKeys>(&file)? else {
            return Ok(None);
        };
        if !stored.keys.last().is_some_and(|key| key.published) {
            return Err(folder.damaged(&file, "it holds no current key"));
        }
        let read = |StoredKey { private_key, number, published }| {
            let key = STANDARD.decode(private_key).ok().and_then(|der| SigningKey::from_pkcs8(family, &der).ok());
            let key = key.ok_or_else(|| folder.damaged(&file, "a private key in it cannot be read"))?;
            Ok(Entry { key: Arc::new(key), number, published })
        };
        let entries = stored.keys.into_iter().map(read).collect::<Result<_, KeyError>>()?;
        Ok(Some(Self { entries, next: stored.next.map(read).transpose()? }))
    }

    fn update(
        folder: &StateFolder,
        name: &str,
        family: Family,
        change: impl FnOnce(Option<Self>) -> Result<Self, KeyError>,
    ) -> Result<Self, KeyError> {
        let lock = folder.lock()?;
        let keys = change(Self::read(folder, name, family)?)?;
        let store = |entry: &Entry| StoredKey {
            private_key: STANDARD.encode(entry.key.pkcs8()),
            number: entry.number,
            published: entry.published,
        };
        let stored = StoredKeys { keys: keys.entries.iter().map(store).collect(), next: keys.next.as_ref().map(store) };
        folder.write(&lock, &file_name(name, family), &stored)?;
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
    /// Makes a published entry whose number is above that of every published one before it.
    fn after(earlier: &[Self], key: SigningKey) -> Self {
        let highest = earlier.iter().filter(|entry| entry.published).map(|entry| entry.number).max();
        Self { key: Arc::new(key), number: highest.unwrap_or(0).saturating_add(1), published: true }
    }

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
    /// The next key stands apart, so that a release that does not know this field still signs with the right key.
    #[serde(skip_serializing_if = "Option::is_none")]
    next: Option<StoredKey>,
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
