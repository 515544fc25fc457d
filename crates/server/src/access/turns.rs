//! Limits how many requests are worked on at once, where each takes a thread or can take much memory.

use std::sync::Arc;

use http::Method;
use mockidp_core::Request;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::state::Idp;

const AT_ONCE: usize = 6;
/// Parsed, a JSON body can be fifty times its size.
const HEAVY_BODY_BYTES: usize = 32 << 10;
/// Beyond this many bytes of added users and clients, a call that may list them is heavy.
const HEAVY_DIRECTORY_BYTES: usize = 1 << 20;

pub struct Turns {
    /// For every request to the console.
    any: Arc<Semaphore>,
    /// Heavy requests to the console go one at a time.
    heavy: Arc<Semaphore>,
    large_at_providers: Arc<Semaphore>,
}

/// The right to work on one request. Dropping it lets the next one in.
pub struct Turn {
    _permits: [Option<OwnedSemaphorePermit>; 2],
}

impl Default for Turns {
    fn default() -> Self {
        let permits = |count| Arc::new(Semaphore::new(count));
        Self { any: permits(AT_ONCE), heavy: permits(1), large_at_providers: permits(1) }
    }
}

impl Turns {
    /// Makes a request to the providers wait its turn too, if its body is large.
    pub async fn wait_if_large(&self, request: &Request) -> Option<OwnedSemaphorePermit> {
        if request.body.len() <= HEAVY_BODY_BYTES {
            return None;
        }
        self.large_at_providers.clone().acquire_owned().await.ok()
    }

    pub async fn wait(&self, idp: &Idp, request: &Request) -> Turn {
        let is_read = matches!(request.method, Method::GET | Method::HEAD);
        let is_heavy = request.body.len() > HEAVY_BODY_BYTES
            || (is_read && request.path.starts_with("/control/v1/flows/"))
            || (is_read && idp.live_world.added_bytes() > HEAVY_DIRECTORY_BYTES);
        let heavy = if is_heavy { self.heavy.clone().acquire_owned().await.ok() } else { None };
        Turn { _permits: [heavy, self.any.clone().acquire_owned().await.ok()] }
    }
}
