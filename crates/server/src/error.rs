use mockidp_core::SourceError;
use mockidp_keys::KeyError;

/// Why the work could not be done, with the fix.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(pub String);

impl From<SourceError> for Error {
    fn from(error: SourceError) -> Self {
        Self(error.0)
    }
}

impl From<KeyError> for Error {
    fn from(error: KeyError) -> Self {
        Self(error.to_string())
    }
}

impl From<String> for Error {
    fn from(cause: String) -> Self {
        Self(cause)
    }
}
