use std::{io, path::PathBuf};

/// Why a key could not be made, read, kept or used.
#[derive(Debug, thiserror::Error)]
pub enum KeyError {
    #[error(
        "cannot use {path}: {source}. Choose a writable folder with --state-dir, or write nothing with --seed or --ephemeral"
    )]
    Io { path: PathBuf, source: io::Error },
    #[error(
        "{path} is damaged: {cause}. It was left as it is. Restore it from a copy, or move the state folder away to start with new keys"
    )]
    Damaged { path: PathBuf, cause: String },
    #[error(
        "{path} has format {found}, from a newer mockidp; this one reads format {known}. It was left as it is. Upgrade mockidp, or choose another folder with --state-dir"
    )]
    Newer { path: PathBuf, found: u64, known: u64 },
    #[error("a new key is published already, and does not sign yet")]
    NextKeyWaits,
    #[error("no key is waiting to sign")]
    NoNextKey,
    #[error("cannot {action}: {cause}")]
    Crypto { action: &'static str, cause: String },
}

/// For `map_err`: names the action that a cryptographic library refused.
pub(crate) fn cannot<E: ToString>(action: &'static str) -> impl Fn(E) -> KeyError {
    move |error| KeyError::Crypto { action, cause: error.to_string() }
}
