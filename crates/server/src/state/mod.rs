//! What the mock holds between requests. [`Idp`] owns all of it, and each other file here defines one part.

mod check_runs;
mod edits;
pub mod first_keys;
mod idp;
mod leases;
mod listeners;
mod proxy;
mod record;
pub mod reload;
mod routes;
mod toolkit_memory;
mod world;

pub use check_runs::{CheckRun, KEPT_RUNS};
pub use edits::{Before, Entry, Key};
pub use idp::{Idp, Minted};
pub use leases::unknown_lease;
pub use listeners::{Listeners, Ports, Scheme};
pub use proxy::Proxy;
pub use routes::{HEALTH, TOOLKIT_ROUTES, is_toolkit_route};
pub use toolkit_memory::{AuthSetting, Setting};
pub use world::World;
