//! Users, clients and service providers that were changed while running. They outlast a reload, but not a reset.

use std::sync::Arc;

use indexmap::IndexMap;
use mockidp_core::{
    directory::{Client, User},
    limits,
};
use mockidp_saml::ServiceProvider;
use parking_lot::{Mutex, RwLock};

use super::World;

/// The current [`World`]: the config's, with the edits laid over it.
pub struct LiveWorld {
    world: RwLock<Arc<World>>,
    /// Whoever replaces `world` holds this lock, so that an edit and a reload cannot lose each other's change.
    edits: Mutex<Edits>,
}

struct Edits {
    /// The world of the config alone.
    base: Arc<World>,
    made: IndexMap<Key, Option<Entry>>,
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

impl LiveWorld {
    pub fn new(base: World) -> Self {
        let base = Arc::new(base);
        Self { world: RwLock::new(base.clone()), edits: Mutex::new(Edits { base, made: IndexMap::new() }) }
    }

    pub fn current(&self) -> Arc<World> {
        self.world.read().clone()
    }

    pub fn put(&self, entry: Entry) -> Result<Before, String> {
        let key = entry.key();
        let mut edits = self.edits.lock();
        if edits.made.len() >= limits::ADDED_ENTRIES && !edits.made.contains_key(&key) {
            return Err(format!("{} entries have been added. Delete some, or reset", limits::ADDED_ENTRIES));
        }
        edits.made.insert(key.clone(), Some(entry.clone()));
        Ok(apply(Arc::make_mut(&mut self.world.write()), &key, Some(entry)))
    }

    /// Stores every entry, or none. No request sees only some of them.
    pub fn put_all(&self, entries: Vec<Entry>) -> Result<Vec<Before>, String> {
        let mut edits = self.edits.lock();
        let new = entries.iter().filter(|entry| !edits.made.contains_key(&entry.key())).count();
        if edits.made.len() + new > limits::ADDED_ENTRIES {
            return Err(format!(
                "at most {} entries can be added while running, so none of these was. Delete some, or use a users file",
                limits::ADDED_ENTRIES
            ));
        }
        let mut world = World::clone(&self.current());
        let mut before = Vec::new();
        for entry in entries {
            let key = entry.key();
            before.push(apply(&mut world, &key, Some(entry.clone())));
            edits.made.insert(key, Some(entry));
        }
        *self.world.write() = Arc::new(world);
        Ok(before)
    }

    pub fn delete(&self, key: Key) {
        let mut edits = self.edits.lock();
        apply(Arc::make_mut(&mut self.world.write()), &key, None);
        if holds(&edits.base, &key) {
            edits.made.insert(key, None);
        } else {
            edits.made.shift_remove(&key);
        }
    }

    pub fn rebase(&self, base: World) {
        let mut edits = self.edits.lock();
        let mut world = base.clone();
        for (key, entry) in &edits.made {
            apply(&mut world, key, entry.clone());
        }
        edits.base = Arc::new(base);
        *self.world.write() = Arc::new(world);
    }

    pub fn undo_edits(&self) {
        let mut edits = self.edits.lock();
        edits.made.clear();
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
