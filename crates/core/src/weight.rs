//! Estimates the memory that stored things hold, so that each store can be bounded in bytes.

use std::{collections::HashMap, sync::Arc};

use serde::Serialize;
use serde_json::Value;

/// What the allocator and a container's bookkeeping add to each allocation.
const OVERHEAD: usize = 24;

/// The memory that one entry of a store keeps alive.
#[derive(Clone, Copy, Default)]
pub struct Weight {
    pub own: usize,
    /// Something large that many entries hold, and that is counted once: an inline scenario.
    pub shared: Option<Shared>,
}

#[derive(Clone, Copy)]
pub struct Shared {
    /// The address of the shared value, which tells it from any other for as long as an entry holds it.
    pub address: usize,
    pub bytes: usize,
}

/// Something that can be kept in a bounded store.
pub trait Weigh {
    fn weight(&self) -> Weight;
}

/// The total weight of a store's entries.
#[derive(Default)]
pub(crate) struct Scale {
    total: usize,
    /// How many entries hold each shared value.
    holders: HashMap<usize, usize>,
}

impl Weight {
    pub fn of(bytes: usize) -> Self {
        Self { own: bytes, shared: None }
    }

    #[must_use]
    pub fn plus(self, bytes: usize) -> Self {
        Self { own: self.own + bytes, ..self }
    }
}

impl Scale {
    pub fn total(&self) -> usize {
        self.total
    }

    pub fn add(&mut self, weight: Weight) {
        self.total += weight.own;
        let Some(shared) = weight.shared else { return };
        let holders = self.holders.entry(shared.address).or_default();
        if *holders == 0 {
            self.total += shared.bytes;
        }
        *holders += 1;
    }

    pub fn remove(&mut self, weight: Weight) {
        self.total -= weight.own;
        let Some(shared) = weight.shared else { return };
        match self.holders.get_mut(&shared.address) {
            Some(holders) if *holders > 1 => *holders -= 1,
            _ => {
                self.holders.remove(&shared.address);
                self.total -= shared.bytes;
            }
        }
    }
}

impl Weigh for () {
    fn weight(&self) -> Weight {
        Weight::default()
    }
}

impl<T: Weigh> Weigh for Arc<T> {
    fn weight(&self) -> Weight {
        T::weight(self).plus(size_of::<T>() + OVERHEAD)
    }
}

/// Returns the bytes that these texts take on the heap.
pub fn of_texts<'a>(texts: impl IntoIterator<Item = &'a String>) -> usize {
    texts.into_iter().map(|text| text.capacity() + OVERHEAD).sum()
}

/// Returns the bytes that a struct takes, judging each field by its JSON form. This copies the struct, so it is slow.
pub fn of_struct<T: Serialize>(value: &T) -> usize {
    let fields = serde_json::json!(value);
    size_of::<T>() + fields.as_object().into_iter().flatten().map(|(_, field)| of_json(field)).sum::<usize>()
}

/// Parsed JSON is far larger than its text: each number in a list takes a whole `Value`.
fn of_json(value: &Value) -> usize {
    /// One item of a list or a table, and its part of the spare capacity.
    const ITEM: usize = size_of::<Value>() * 3 / 2;
    match value {
        Value::String(text) => of_texts([text]) + escapes_in(text),
        Value::Array(items) => items.iter().map(|item| ITEM + of_json(item)).sum(),
        Value::Object(fields) if !fields.is_empty() => {
            let of_field = |(name, field): (&String, &Value)| 2 * ITEM + name.len() + escapes_in(name) + of_json(field);
            2 * ITEM + fields.iter().map(of_field).sum::<usize>()
        }
        _ => 0,
    }
}

/// Returns the most that JSON's escapes add to a text. They count, since a listing writes out all entries at once.
fn escapes_in(text: &str) -> usize {
    let added = |byte: u8| match byte {
        b'"' | b'\\' | b'\n' | b'\r' | b'\t' => 1,
        0..0x20 => 5,
        _ => 0,
    };
    text.bytes().map(added).sum()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    #[test]
    fn an_entry_weighs_no_less_than_its_place_in_a_listing() {
        for character in ['x', '"', '\n', '\u{1}'] {
            let text = character.to_string().repeat(10_000);
            let user = json!({ "claims": { &text: [&text] } });
            assert!(super::of_struct(&user) >= user.to_string().len(), "{character:?}");
        }
    }
}
