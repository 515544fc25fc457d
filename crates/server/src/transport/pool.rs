//! The open connections, bounded in number and in the bytes that they hold.
//!
//! Past either bound, the connection that has kept the server waiting longest is closed.

use std::{
    collections::HashMap,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed},
    },
};

use mockidp_core::limits;
use parking_lot::Mutex;
use tokio::sync::Notify;

/// The most that hyper buffers for one connection, in each direction.
pub const BUFFER_BYTES: usize = 128 << 10;
/// What a connection may hold without being counted. Ordinary requests stay below it.
const FREE_BYTES: usize = 8 << 10;

pub struct Pool {
    open: Mutex<HashMap<u64, Arc<Standing>>>,
    capacity: usize,
    /// Counts connections and requests, to tell which was heard from last.
    turn: AtomicU64,
    /// The sum of every connection's `counted`.
    bytes: AtomicUsize,
    evicted_for_bytes: AtomicU64,
}

/// What the pool knows of one connection.
#[derive(Default)]
struct Standing {
    last_turn: AtomicU64,
    /// Whether a whole request has come, and waits for its answer.
    busy: AtomicBool,
    /// The bytes that the connection holds beyond [`FREE_BYTES`].
    counted: AtomicUsize,
    evict: Notify,
}

/// One connection's place in the pool. Dropping it leaves the pool.
pub struct Place {
    pool: Arc<Pool>,
    id: u64,
    standing: Arc<Standing>,
    held: Mutex<Held>,
}

#[derive(Default)]
struct Held {
    /// The request that is being read or answered, and an answer that waits out a delay.
    exchange: usize,
    /// What hyper's read buffer has grown to. It does not shrink while the connection is idle.
    buffer: usize,
    /// Answers that have not reached the socket yet.
    unsent: usize,
}

impl Pool {
    pub fn new() -> Self {
        const SPARE_FILES: u64 = 256;
        let wanted = limits::CONNECTIONS as u64 + SPARE_FILES;
        let files = rlimit::increase_nofile_limit(wanted).unwrap_or(wanted).min(wanted);
        Self {
            open: Mutex::default(),
            capacity: files.saturating_sub(SPARE_FILES).max(files / 2) as usize,
            turn: AtomicU64::new(0),
            bytes: AtomicUsize::new(0),
            evicted_for_bytes: AtomicU64::new(0),
        }
    }

    pub fn admit(self: &Arc<Self>) -> Place {
        let id = self.turn.fetch_add(1, Relaxed);
        let standing = Arc::new(Standing { last_turn: id.into(), ..Standing::default() });
        let mut open = self.open.lock();
        if open.len() >= self.capacity {
            self.evict_stalest(&mut open, |_, _| true);
        }
        open.insert(id, standing.clone());
        Place { pool: self.clone(), id, standing, held: Mutex::default() }
    }

    /// Closes other connections until all fit. The one that grew is spared, so that a lone large answer gets through.
    fn shed_bytes(&self, spared: u64) {
        let mut open = self.open.lock();
        while self.bytes.load(Relaxed) > limits::CONNECTION_BYTES
            && self.evict_stalest(&mut open, |id, standing| id != spared && standing.counted.load(Relaxed) > 0)
        {
            if self.evicted_for_bytes.fetch_add(1, Relaxed).is_multiple_of(1000) {
                tracing::warn!(
                    "connections hold {} MiB of requests and answers, so the slowest of them are closed",
                    limits::CONNECTION_BYTES >> 20
                );
            }
        }
    }

    /// Returns whether there was a candidate to close.
    fn evict_stalest(
        &self,
        open: &mut HashMap<u64, Arc<Standing>>,
        is_candidate: impl Fn(u64, &Standing) -> bool,
    ) -> bool {
        let candidates = open.iter().filter(|(id, standing)| is_candidate(**id, standing));
        let stalest = candidates.min_by_key(|(_, each)| (each.busy.load(Relaxed), each.last_turn.load(Relaxed)));
        let Some(standing) = stalest.map(|(id, _)| *id).and_then(|id| open.remove(&id)) else { return false };
        self.count(&standing, 0);
        standing.evict.notify_one();
        true
    }

    fn count(&self, standing: &Standing, bytes: usize) {
        // The new amount is added first, so that the sum never goes below zero.
        self.bytes.fetch_add(bytes, Relaxed);
        self.bytes.fetch_sub(standing.counted.swap(bytes, Relaxed), Relaxed);
    }
}

impl Place {
    /// Ends when the pool wants the connection closed.
    pub async fn evicted(&self) {
        self.standing.evict.notified().await;
    }

    /// Notes that a whole request has come.
    pub fn begin_answering(&self) {
        self.standing.last_turn.store(self.pool.turn.fetch_add(1, Relaxed), Relaxed);
        self.standing.busy.store(true, Relaxed);
    }

    /// Notes that an answer waits out a delay. The connection counts as idle meanwhile: its client may have left.
    pub fn delay(&self, answer_bytes: usize) {
        self.standing.busy.store(false, Relaxed);
        self.change(|held| held.exchange += answer_bytes);
    }

    /// Notes that the request is done with, and that hyper has taken this much of the answer.
    pub fn finish_answering(&self, answer_bytes: usize) {
        self.standing.busy.store(false, Relaxed);
        self.change(|held| {
            held.buffer = held.buffer.max(held.exchange.min(BUFFER_BYTES));
            held.exchange = 0;
            held.unsent += answer_bytes;
        });
    }

    pub fn received(&self, bytes: usize) {
        self.change(|held| held.exchange += bytes);
    }

    /// Notes one more part of an answer that is streamed.
    pub fn queued(&self, bytes: usize) {
        self.change(|held| held.unsent += bytes);
    }

    pub fn flushed(&self) {
        self.change(|held| held.unsent = 0);
    }

    fn change(&self, change: impl FnOnce(&mut Held)) {
        let mut held = self.held.lock();
        change(&mut held);
        let bytes = (held.exchange + held.buffer + held.unsent).saturating_sub(FREE_BYTES);
        if bytes == self.standing.counted.load(Relaxed) {
            return;
        }
        self.pool.count(&self.standing, bytes);
        if self.pool.bytes.load(Relaxed) > limits::CONNECTION_BYTES {
            self.pool.shed_bytes(self.id);
        }
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        self.pool.open.lock().remove(&self.id);
        self.pool.count(&self.standing, 0);
    }
}
