use std::collections::{BTreeMap, HashMap};

use parking_lot::Mutex;

use crate::Moment;

/// A bounded map from a secret text to something that expires.
///
/// Expired entries stay until their room is needed, so that a refusal can say "expired 14 s ago" rather than "unknown".
pub struct Store<V> {
    what: &'static str,
    capacity: usize,
    inner: Mutex<Inner<V>>,
}

#[derive(Clone)]
pub struct Found<V> {
    pub value: V,
    pub expires: Moment,
}

impl<V: Clone> Store<V> {
    pub fn new(what: &'static str, capacity: usize) -> Self {
        Self { what, capacity, inner: Mutex::default() }
    }

    /// Adds an entry. A full store first drops an expired entry, or else the oldest.
    pub fn insert(&self, key: &str, value: V, expires: Moment, now: Moment) {
        let key = hash(key);
        let mut inner = self.inner.lock();
        let mut _freed_after_unlocking = inner.remove(key);
        if inner.entries.len() >= self.capacity {
            let expired = inner.by_expiry.first_key_value().filter(|((expires, _), _)| *expires <= now);
            let (victim, live) = match expired {
                Some((_, key)) => (Some(*key), false),
                None => (inner.by_age.values().next().copied(), true),
            };
            _freed_after_unlocking = victim.and_then(|victim| inner.remove(victim));
            inner.dropped_live += u64::from(live);
            if live && inner.dropped_live % self.capacity as u64 == 1 {
                tracing::warn!(
                    "the store of {} is full at {}, so the oldest are dropped before they expire",
                    self.what,
                    self.capacity
                );
            }
        }
        inner.inserted += 1;
        let order = inner.inserted;
        inner.entries.insert(key, (order, Found { value, expires }));
        inner.by_age.insert(order, key);
        inner.by_expiry.insert((expires, order), key);
        drop(inner);
    }

    pub fn get(&self, key: &str) -> Option<Found<V>> {
        let key = hash(key);
        self.inner.lock().entries.get(&key).map(|(_, found)| found.clone())
    }

    pub fn remove(&self, key: &str) -> Option<Found<V>> {
        let key = hash(key);
        self.inner.lock().remove(key)
    }

    pub fn set_expiry(&self, key: &str, expires: Moment) {
        let key = hash(key);
        let inner = &mut *self.inner.lock();
        if let Some((order, found)) = inner.entries.get_mut(&key) {
            inner.by_expiry.remove(&(found.expires, *order));
            inner.by_expiry.insert((expires, *order), key);
            found.expires = expires;
        }
    }

    /// Returns words to add to an "unknown" refusal, if the entry may have been dropped from a full store.
    pub fn overflow_note(&self) -> String {
        match self.inner.lock().dropped_live {
            0 => String::new(),
            count => {
                format!(" (the store of {} is full at {} and has dropped the oldest {count})", self.what, self.capacity)
            }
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

struct Inner<V> {
    entries: HashMap<Key, (u64, Found<V>)>,
    by_age: BTreeMap<u64, Key>,
    by_expiry: BTreeMap<(Moment, u64), Key>,
    inserted: u64,
    dropped_live: u64,
}

impl<V> Default for Inner<V> {
    fn default() -> Self {
        Self {
            entries: HashMap::new(),
            by_age: BTreeMap::new(),
            by_expiry: BTreeMap::new(),
            inserted: 0,
            dropped_live: 0,
        }
    }
}

impl<V> Inner<V> {
    fn remove(&mut self, key: Key) -> Option<Found<V>> {
        let (order, found) = self.entries.remove(&key)?;
        self.by_age.remove(&order);
        self.by_expiry.remove(&(found.expires, order));
        Some(found)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Clock;

    #[test]
    fn a_full_store_drops_expired_entries_first_then_the_oldest_and_says_so() {
        let (store, now) = (Store::new("codes", 3), Clock::default().now());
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
        assert_eq!(store.overflow_note(), " (the store of codes is full at 3 and has dropped the oldest 1)");
    }
}
