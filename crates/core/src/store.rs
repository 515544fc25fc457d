use std::collections::{BTreeMap, HashMap};

use parking_lot::Mutex;

use crate::{
    Moment,
    weight::{Scale, Weigh, Weight},
};

/// What a store's three indexes take for one entry.
const ENTRY_BYTES: usize = 200;

/// A bounded map from a secret text to something that expires.
///
/// Expired entries stay until their room is needed, so that a refusal can say "expired 14 s ago" rather than "unknown".
pub struct Store<V> {
    what: &'static str,
    capacity: usize,
    capacity_bytes: usize,
    inner: Mutex<Inner<V>>,
}

#[derive(Clone)]
pub struct Found<V> {
    pub value: V,
    pub expires: Moment,
}

impl<V: Clone + Weigh> Store<V> {
    pub fn new(what: &'static str, capacity: usize, capacity_bytes: usize) -> Self {
        Self { what, capacity, capacity_bytes, inner: Mutex::default() }
    }

    /// Adds an entry. A full store first drops an expired entry, or else the oldest.
    pub fn insert(&self, key: &str, value: V, expires: Moment, now: Moment) {
        let (key, weight) = (hash(key), value.weight().plus(ENTRY_BYTES));
        let mut freed_after_unlocking = Vec::new();
        let mut inner = self.inner.lock();
        freed_after_unlocking.extend(inner.remove(key));
        inner.scale.add(weight);
        while inner.entries.len() >= self.capacity || inner.scale.total() > self.capacity_bytes {
            let expired = inner.by_expiry.first_key_value().filter(|((expires, _), _)| *expires <= now);
            let is_live = expired.is_none();
            let Some(victim) = expired.map(|(_, key)| key).or(inner.by_age.values().next()).copied() else { break };
            freed_after_unlocking.extend(inner.remove(victim));
            inner.dropped_live += u64::from(is_live);
            if is_live && inner.dropped_live % self.capacity as u64 == 1 {
                tracing::warn!("{}, so the oldest are dropped before they expire", self.fullness());
            }
        }
        inner.inserted += 1;
        let order = inner.inserted;
        inner.entries.insert(key, Entry { order, weight, found: Found { value, expires } });
        inner.by_age.insert(order, key);
        inner.by_expiry.insert((expires, order), key);
        drop(inner);
    }

    fn fullness(&self) -> String {
        format!("the store of {} is full at {} entries or {} MiB", self.what, self.capacity, self.capacity_bytes >> 20)
    }

    pub fn get(&self, key: &str) -> Option<Found<V>> {
        let key = hash(key);
        self.inner.lock().entries.get(&key).map(|entry| entry.found.clone())
    }

    /// Returns every entry, the expired ones too, in no order.
    pub fn all(&self) -> Vec<Found<V>> {
        self.inner.lock().entries.values().map(|entry| entry.found.clone()).collect()
    }

    pub fn remove(&self, key: &str) -> Option<Found<V>> {
        let key = hash(key);
        self.inner.lock().remove(key)
    }

    pub fn set_expiry(&self, key: &str, expires: Moment) {
        let key = hash(key);
        let inner = &mut *self.inner.lock();
        if let Some(Entry { order, found, .. }) = inner.entries.get_mut(&key) {
            inner.by_expiry.remove(&(found.expires, *order));
            inner.by_expiry.insert((expires, *order), key);
            found.expires = expires;
        }
    }

    /// Returns words to add to an "unknown" refusal, if the entry may have been dropped from a full store.
    pub fn overflow_note(&self) -> String {
        match self.inner.lock().dropped_live {
            0 => String::new(),
            count => format!(" ({}, and has dropped the oldest {count})", self.fullness()),
        }
    }

    pub fn clear(&self) {
        *self.inner.lock() = Inner::default();
    }
}

impl<V> Found<V> {
    /// Returns how many seconds ago the entry expired, if it has.
    pub fn expired_for(&self, now: Moment) -> Option<i64> {
        (now >= self.expires).then(|| now.seconds_since(self.expires))
    }
}

/// An entry's key is half a SHA-256 of its text, so that a long token costs no more to keep than a short one.
type Key = [u8; 16];

fn hash(key: &str) -> Key {
    let hash = mockidp_keys::sha256(key.as_bytes());
    std::array::from_fn(|index| hash[index])
}

struct Entry<V> {
    /// Counts insertions, to tell which entry is the oldest.
    order: u64,
    weight: Weight,
    found: Found<V>,
}

struct Inner<V> {
    entries: HashMap<Key, Entry<V>>,
    scale: Scale,
    by_age: BTreeMap<u64, Key>,
    by_expiry: BTreeMap<(Moment, u64), Key>,
    inserted: u64,
    dropped_live: u64,
}

impl<V> Default for Inner<V> {
    fn default() -> Self {
        Self {
            entries: HashMap::new(),
            scale: Scale::default(),
            by_age: BTreeMap::new(),
            by_expiry: BTreeMap::new(),
            inserted: 0,
            dropped_live: 0,
        }
    }
}

impl<V> Inner<V> {
    fn remove(&mut self, key: Key) -> Option<Found<V>> {
        let Entry { order, weight, found } = self.entries.remove(&key)?;
        self.scale.remove(weight);
        self.by_age.remove(&order);
        self.by_expiry.remove(&(found.expires, order));
        Some(found)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Clock, weight::Shared};

    #[test]
    fn a_full_store_drops_expired_entries_first_then_the_oldest_and_says_so() {
        let (store, now) = (Store::new("codes", 3, 1 << 20), Clock::default().now());
        let held = || {
            ["oldest", "brief", "c", "d", "e"].into_iter().filter(|key| store.get(key).is_some()).collect::<Vec<_>>()
        };
        store.insert("oldest", (), now.plus(900), now);
        store.insert("brief", (), now.plus(900), now);
        store.insert("c", (), now.plus(100), now);
        store.set_expiry("brief", now.plus(5));

        store.insert("d", (), now.plus(100), now.plus(10));
        assert_eq!(held(), ["oldest", "c", "d"]);
        assert_eq!(store.overflow_note(), "");

        store.insert("e", (), now.plus(100), now.plus(10));
        assert_eq!(held(), ["c", "d", "e"]);
        assert_eq!(
            store.overflow_note(),
            " (the store of codes is full at 3 entries or 1 MiB, and has dropped the oldest 1)"
        );
    }

    #[derive(Clone)]
    struct Heavy(Weight);

    impl Weigh for Heavy {
        fn weight(&self) -> Weight {
            self.0
        }
    }

    #[test]
    fn heavy_entries_make_room_by_their_bytes_and_a_shared_value_counts_once() {
        let (store, now) = (Store::new("codes", 100, 1_000_000), Clock::default().now());
        let insert = |key, weight| store.insert(key, Heavy(weight), now.plus(900), now);
        let held = || "abcdef".chars().filter(|key| store.get(&key.to_string()).is_some()).collect::<String>();
        let sharing = |address| Weight { own: 0, shared: Some(Shared { address, bytes: 600_000 }) };
        insert("a", sharing(1));
        insert("b", sharing(1));
        insert("c", Weight::of(300_000));
        assert_eq!(held(), "abc");

        insert("d", sharing(2));
        assert_eq!(held(), "cd");

        insert("e", Weight::of(2_000_000));
        assert_eq!(held(), "e");
        insert("f", Weight::of(1));
        assert_eq!(held(), "f");
    }
}
