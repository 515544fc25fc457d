//! Everything that mockidp does with key material: making it, keeping it, signing and encrypting.

mod certificate;
mod decryption;
mod encryption;
mod error;
pub mod jws;
pub mod random;
mod secret;
mod signing_key;
mod state_folder;
mod store;
mod tls;

pub use certificate::{Certificate, CertificateError, KeyAndCertificate, Validity, pem};
pub use decryption::{DecryptingKey, DecryptionError};
pub use encryption::{Cipher, Encrypted, KeyTransport};
pub use error::KeyError;
pub use secret::{Secret, same_secret, sha256};
pub use signing_key::{Algorithm, Digest, Family, SigningKey};
pub use state_folder::private_file;
pub use store::{KeySet, KeyStore, OldKeys, Spare, Storage};
pub use tls::{Authority, ServerIdentity};
