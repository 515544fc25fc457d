//! Starts the user's own Chromium, Chrome or Edge, and speaks to it.

pub mod blank;
pub mod connection;
pub mod find;
pub mod process;
