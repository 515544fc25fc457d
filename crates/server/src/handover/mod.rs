//! What a partner is told: `info` has the URLs and credentials, and `files` has the files that a bank hands over.

mod dotenv;
mod files;
mod info;

pub use files::{File, export, file};
pub use info::info;
