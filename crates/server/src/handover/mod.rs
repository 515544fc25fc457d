//! What a partner is told: `info` has the URLs and credentials, and `files` has the files that a bank hands over.
//! `launch` adds the variables for an app that mockidp starts.

mod dotenv;
mod files;
mod info;
mod launch;

pub use files::{File, export, file};
pub use info::info;
pub use launch::handover;
