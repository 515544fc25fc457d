use aws_lc_rs::{rsa::PublicEncryptingKey, signature};
use base64::{Engine, engine::general_purpose::STANDARD};
use rcgen::{CertificateParams, DistinguishedName, DnType};
use x509_parser::{oid_registry, prelude::FromDer, prelude::X509Certificate};

use crate::{
    CertificateFacts, Digest,
    forms::{WrongForm, certificates_in},
};

/// An X.509 certificate with an RSA key that can verify and be encrypted to.
#[derive(Clone, Debug)]
pub struct Certificate {
    base64: String,
    /// The parsed public key. Clones share it, so that AWS-LC prepares it only once.
    pub(crate) encrypting_key: PublicEncryptingKey,
    public_key: Vec<u8>,
    pub subject: String,
    /// Unix time.
    pub not_before: i64,
    /// Unix time.
    pub not_after: i64,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum CertificateError {
    #[error(transparent)]
    Form(#[from] WrongForm),
    #[error("it has {0} key, and SAML encryption needs RSA. `mockidp certificate` makes an RSA one")]
    NotRsa(&'static str),
    #[error("its RSA key has {0} bits, and 2048 to 8192 are needed. `mockidp certificate` makes a usable one")]
    KeySize(usize),
}

impl Certificate {
    /// Reads PEM, bare base64 or DER, however it was saved. Of a chain, it takes the leaf.
    pub fn read(file: &[u8]) -> Result<Self, CertificateError> {
        Self::from_der(&certificates_in(file)?[0])
    }

    pub(crate) fn from_der(der: &[u8]) -> Result<Self, CertificateError> {
        let (rest, parsed) = X509Certificate::from_der(der).map_err(|_| WrongForm::NoCertificate)?;
        let key = parsed.public_key();
        if key.algorithm.algorithm == oid_registry::OID_KEY_TYPE_EC_PUBLIC_KEY {
            return Err(CertificateError::NotRsa("an EC (elliptic curve)"));
        }
        if key.algorithm.algorithm != oid_registry::OID_PKCS1_RSAENCRYPTION {
            return Err(CertificateError::NotRsa("another kind of"));
        }
        let encrypting_key = PublicEncryptingKey::from_der(key.raw)
            .map_err(|_| CertificateError::KeySize(key.parsed().map_or(0, |key| key.key_size())))?;
        Ok(Self {
            base64: STANDARD.encode(&der[..der.len() - rest.len()]),
            encrypting_key,
            public_key: key.subject_public_key.data.to_vec(),
            subject: parsed.subject().to_string(),
            not_before: parsed.validity().not_before.timestamp(),
            not_after: parsed.validity().not_after.timestamp(),
        })
    }

    /// The DER bytes in base64, as XML carries them.
    pub fn base64(&self) -> &str {
        &self.base64
    }

    pub fn facts(&self) -> Option<CertificateFacts> {
        CertificateFacts::of(&STANDARD.decode(&self.base64).ok()?)
    }

    /// Whether both certificates are for the same key.
    pub fn has_key_of(&self, other: &Self) -> bool {
        self.public_key == other.public_key
    }

    pub fn to_pem(&self) -> String {
        armor("CERTIFICATE", &self.base64)
    }

    /// Whether `signature` is this key's RSA PKCS #1 v1.5 signature of `message`.
    pub fn verifies(&self, digest: Digest, message: &[u8], signature: &[u8]) -> bool {
        let algorithm = match digest {
            Digest::Sha1 => &signature::RSA_PKCS1_2048_8192_SHA1_FOR_LEGACY_USE_ONLY,
            Digest::Sha256 => &signature::RSA_PKCS1_2048_8192_SHA256,
            Digest::Sha384 => &signature::RSA_PKCS1_2048_8192_SHA384,
            Digest::Sha512 => &signature::RSA_PKCS1_2048_8192_SHA512,
        };
        signature::UnparsedPublicKey::new(algorithm, &self.public_key).verify(message, signature).is_ok()
    }
}

/// DER bytes as a PEM block.
pub fn pem(label: &str, der: &[u8]) -> String {
    armor(label, &STANDARD.encode(der))
}

pub(crate) fn named(common_name: &str) -> CertificateParams {
    let mut params = CertificateParams::default();
    params.distinguished_name = DistinguishedName::new();
    params.distinguished_name.push(DnType::CommonName, common_name);
    params
}

fn armor(label: &str, base64: &str) -> String {
    let lines: Vec<_> = base64.as_bytes().chunks(64).map(String::from_utf8_lossy).collect();
    format!("-----BEGIN {label}-----\n{}\n-----END {label}-----\n", lines.join("\n"))
}
