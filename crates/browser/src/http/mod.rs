//! The parts of a browser that runs no scripts.

pub mod cookies;
pub mod follow;
