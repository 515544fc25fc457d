//! Leases, by which what a caller adds to the mock ends with that caller.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The header with which a call of the control API names its lease.
pub const LEASE_HEADER: &str = "x-mockidp-lease";

/// The body of `POST leases`.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LeaseOrder {
    /// The provider at which the lease takes turns with others. It first waits for a shared turn.
    pub provider: String,
}

/// The body of `POST leases/{id}/turn`.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TurnOrder {
    pub turn: Turn,
}

/// How a lease uses its provider.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Turn {
    /// Other leases may have a shared turn at the same time.
    Shared,
    /// No other lease has a turn at the same time.
    Sole,
}

/// A lease that has not ended.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct LeaseInfo {
    pub id: String,
    pub provider: String,
    /// The turn that the lease has, or waits for.
    pub turn: Turn,
    /// Whether the turn has come.
    pub has_turn: bool,
}
