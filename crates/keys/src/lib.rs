//! Everything that mockidp does with key material: making it, keeping it, signing and encrypting.

mod certificate;
mod client_keys;
mod decryption;
mod digest;
mod encryption;
mod error;
mod forms;
mod java;
pub mod jws;
mod mark;
pub mod random;
mod secret;
mod self_signed;
mod signing_key;
mod state_folder;
mod store;
mod tls;

pub use certificate::{Certificate, CertificateError, pem};
pub use client_keys::ClientKeys;
pub use decryption::{DecryptingKey, DecryptionError, KeyPadding};
pub use digest::Digest;
pub use encryption::{Cipher, Encrypted, KeyTransport};
pub use error::KeyError;
pub use forms::{WrongForm, certificates_in, is_web_page, private_key_in};
pub use java::{JAVA_PASSWORD, java_trust_store};
pub use mark::{CertificateFacts, is_mock_key_set, mock_key_set};
pub use secret::{Secret, same_secret, sha256};
pub use self_signed::{KeyAndCertificate, Validity};
pub use signing_key::{Algorithm, Family, SigningKey};
pub use state_folder::private_file;
pub use store::{KeySet, KeyStore, OldKeys, Spare, Storage};
pub use tls::{Authority, ServerIdentity};
