//! Users, clients and service providers that were changed while running. They outlast a reload, but not a reset.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use indexmap::IndexMap;
use mockidp_core::{
    directory::{Client, User},
    limits, weight,
};
use mockidp_saml::ServiceProvider;
use parking_lot::{Mutex, RwLock};

use super::World;

/// The current [`World`]: the config's, with the edits laid over it.
pub struct LiveWorld {
    world: RwLock<Arc<World>>,
    /// Whoever replaces `world` holds this lock, so that an edit and a reload cannot lose each other's change.
    edits: Mutex<Edits>,
    /// The sum over `edits`. It changes only under that lock, and can be read without it.
    added_bytes: AtomicUsize,
}

struct Edits {
    /// The world of the config alone.
    base: Arc<World>,
    /// `None` stands for an entry of the config that was deleted.
    made: IndexMap<Key, Option<Added>>,
}

struct Added {
    entry: Entry,
    bytes: usize,
    /// The lease with which the entry ends.
    lease: Option<String>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Key {
    User(String),
    Client { provider: String, id: String },
    ServiceProvider(String),
}

#[derive(Clone)]
pub enum Entry {
    User(Arc<User>),
    Client(Arc<Client>),
    ServiceProvider(Arc<ServiceProvider>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Before {
    Absent,
    Present,
}

impl Entry {
    fn key(&self) -> Key {
        match self {
            Self::User(user) => Key::User(user.id.clone()),
            Self::Client(client) => Key::Client { provider: client.provider.clone(), id: client.id.clone() },
            Self::ServiceProvider(provider) => Key::ServiceProvider(provider.file.name.clone()),
        }
    }
}

impl Added {
    fn new(entry: Entry, lease: Option<&str>) -> Self {
        /// What the indexes of the world and of the edits take for one entry.
        const INDEX_BYTES: usize = 700;
        let (entry, bytes) = match entry {
            Entry::User(user) => {
                let user = Arc::unwrap_or_clone(user).weighed();
                // The index of users keeps copies of the fields that tell them apart.
                let indexed = [&user.email, &user.preferred_username, &user.host_id].into_iter().flatten();
                let bytes = user.bytes + 4 * user.id.len() + weight::of_texts(indexed);
                (Entry::User(Arc::new(user)), bytes)
            }
            Entry::Client(ref client) => {
                let bytes = weight::of_struct(&**client) + 2 * client.id.len();
                (entry, bytes)
            }
            Entry::ServiceProvider(ref provider) => {
                // Certificates and metadata are kept both as they were written and parsed.
                let bytes = 3 * weight::of_struct(&provider.file);
                (entry, bytes)
            }
        };
        Self { entry, bytes: INDEX_BYTES + bytes, lease: lease.map(str::to_owned) }
    }
}

impl Edits {
    fn bytes_of(&self, key: &Key) -> usize {
        self.made.get(key).and_then(Option::as_ref).map_or(0, |added| added.bytes)
    }

    fn lay_over(&self, mut world: World) -> World {
        for (key, added) in &self.made {
            apply(&mut world, key, added.as_ref().map(|added| added.entry.clone()));
        }
        world
    }
}

impl LiveWorld {
    pub fn new(base: World) -> Self {
        let base = Arc::new(base);
        Self {
            world: RwLock::new(base.clone()),
            edits: Mutex::new(Edits { base, made: IndexMap::new() }),
            added_bytes: AtomicUsize::new(0),
        }
    }

    /// Returns the memory that the added entries take.
    pub fn added_bytes(&self) -> usize {
        self.added_bytes.load(Relaxed)
    }

    pub fn current(&self) -> Arc<World> {
        self.world.read().clone()
    }

    pub fn put(&self, entry: Entry, lease: Option<&str>) -> Result<Before, String> {
        let (key, added) = (entry.key(), Added::new(entry, lease));
        let mut edits = self.edits.lock();
        self.make_room(&edits, [(&key, &added)])?;
        let before = apply(Arc::make_mut(&mut self.world.write()), &key, Some(added.entry.clone()));
        edits.made.insert(key, Some(added));
        Ok(before)
    }

    /// Stores every entry, or none. No request sees only some of them.
    pub fn put_all(&self, entries: Vec<Entry>, lease: Option<&str>) -> Result<Vec<Before>, String> {
        let entries: IndexMap<_, _> =
            entries.into_iter().map(|entry| (entry.key(), Added::new(entry, lease))).collect();
        let mut edits = self.edits.lock();
        self.make_room(&edits, &entries)?;
        let mut world = World::clone(&self.current());
        let mut before = Vec::new();
        for (key, added) in entries {
            before.push(apply(&mut world, &key, Some(added.entry.clone())));
            edits.made.insert(key, Some(added));
        }
        *self.world.write() = Arc::new(world);
        Ok(before)
    }

    /// Counts entries that are about to be stored, unless they would pass a limit, or a lease would take another's edit.
    fn make_room<'a>(
        &self,
        edits: &Edits,
        entries: impl IntoIterator<Item = (&'a Key, &'a Added)>,
    ) -> Result<(), String> {
        let (mut count, mut bytes) = (edits.made.len(), self.added_bytes());
        for (key, added) in entries {
            let owner = edits.made.get(key).map(|earlier| earlier.as_ref().and_then(|it| it.lease.as_ref()));
            if added.lease.is_some() && owner.is_some_and(|owner| owner != added.lease.as_ref()) {
                let cause = "someone else has changed this entry, and the end of the lease would lose that change";
                return Err(format!("{cause}. Use another id, or no lease"));
            }
            count += usize::from(!edits.made.contains_key(key));
            bytes = bytes + added.bytes - edits.bytes_of(key);
        }
        if count > limits::ADDED_ENTRIES || bytes > limits::ADDED_BYTES {
            return Err(format!(
                "at most {} entries can be added while running, in {} MiB of memory, so nothing was stored. \
                 Delete some, reset, or use a users file",
                limits::ADDED_ENTRIES,
                limits::ADDED_BYTES >> 20
            ));
        }
        self.added_bytes.store(bytes, Relaxed);
        Ok(())
    }

    pub fn delete(&self, key: Key) {
        let mut edits = self.edits.lock();
        apply(Arc::make_mut(&mut self.world.write()), &key, None);
        self.added_bytes.fetch_sub(edits.bytes_of(&key), Relaxed);
        if holds(&edits.base, &key) {
            edits.made.insert(key, None);
        } else {
            edits.made.shift_remove(&key);
        }
    }

    pub fn rebase(&self, base: World) {
        let mut edits = self.edits.lock();
        let world = edits.lay_over(base.clone());
        edits.base = Arc::new(base);
        *self.world.write() = Arc::new(world);
    }

    /// Undoes what was stored under a lease. An entry of the config that the lease replaced comes back.
    pub fn undo_edits_of(&self, lease: &str) {
        let mut edits = self.edits.lock();
        let is_leased = |added: &Added| added.lease.as_deref() == Some(lease);
        let bytes = edits.made.values().flatten().filter(|added| is_leased(added)).map(|added| added.bytes).sum();
        if bytes == 0 {
            return;
        }
        self.added_bytes.fetch_sub(bytes, Relaxed);
        edits.made.retain(|_, added| !added.as_ref().is_some_and(is_leased));
        let mut world = edits.lay_over(World::clone(&edits.base));
        if world.directory.users.is_empty() {
            // A mock always has a user, so the config's users come back if the lease's were the last.
            edits.made.retain(|key, _| !matches!(key, Key::User(_)));
            world = edits.lay_over(World::clone(&edits.base));
        }
        *self.world.write() = Arc::new(world);
    }

    pub fn undo_edits(&self) {
        let mut edits = self.edits.lock();
        edits.made = IndexMap::new();
        self.added_bytes.store(0, Relaxed);
        *self.world.write() = edits.base.clone();
    }
}

fn holds(world: &World, key: &Key) -> bool {
    match key {
        Key::User(id) => world.directory.users.contains_key(id),
        Key::Client { provider, id } => world.directory.client(provider, id).is_some(),
        Key::ServiceProvider(name) => world.service_providers.contains_key(name),
    }
}

fn apply(world: &mut World, key: &Key, entry: Option<Entry>) -> Before {
    let before = if holds(world, key) { Before::Present } else { Before::Absent };
    match (key, entry) {
        (_, Some(Entry::User(user))) => world.directory.users.insert(user),
        (_, Some(Entry::Client(client))) => {
            if let Some(default) =
                world.default_clients.get_mut(&client.provider).filter(|default| default.id == client.id)
            {
                *default = client.clone();
            }
            world.directory.add_client(client);
        }
        (_, Some(Entry::ServiceProvider(provider))) => {
            _ = world.service_providers.insert(provider.file.name.clone(), provider)
        }
        (Key::User(id), None) => world.directory.users.remove(id),
        (Key::Client { provider, id }, None) => {
            _ = world.directory.clients.get_mut(provider).map(|clients| clients.shift_remove(id))
        }
        (Key::ServiceProvider(name), None) => _ = world.service_providers.shift_remove(name),
    }
    before
}
