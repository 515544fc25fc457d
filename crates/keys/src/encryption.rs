use aws_lc_rs::{
    aead,
    cipher::{self, PaddedBlockEncryptingKey, UnboundCipherKey},
    error::Unspecified,
    rsa::{OAEP_SHA1_MGF1SHA1, OaepPublicEncryptingKey, Pkcs1PublicEncryptingKey, PublicEncryptingKey},
};

use crate::{Certificate, KeyError, error::cannot, random};

/// A content cipher of XML Encryption.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cipher {
    Aes128Cbc,
    Aes256Cbc,
    Aes128Gcm,
    Aes256Gcm,
    TripleDesCbc,
}

/// How the content key is encrypted to the recipient.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyTransport {
    Oaep,
    Pkcs1,
}

/// Content under a fresh key, laid out as XML Encryption 1.1 section 5.2 demands.
pub struct Encrypted {
    pub key: Vec<u8>,
    /// The initialization vector, the ciphertext and, for GCM, the tag.
    pub content: Vec<u8>,
}

impl Encrypted {
    pub fn new(
        plain: &[u8],
        cipher: Cipher,
        transport: KeyTransport,
        recipient: &Certificate,
    ) -> Result<Self, KeyError> {
        let bytes = random::bytes::<32>();
        let key = match cipher {
            Cipher::Aes128Cbc | Cipher::Aes128Gcm => &bytes[..16],
            Cipher::TripleDesCbc => &bytes[..24],
            Cipher::Aes256Cbc | Cipher::Aes256Gcm => &bytes[..],
        };
        let content = match cipher {
            Cipher::Aes128Cbc => cbc(&cipher::AES_128, key, plain),
            Cipher::Aes256Cbc => cbc(&cipher::AES_256, key, plain),
            #[allow(deprecated, reason = "Candescent offers Triple DES")]
            Cipher::TripleDesCbc => cbc(&cipher::DES_EDE3_FOR_LEGACY_USE_ONLY, key, plain),
            Cipher::Aes128Gcm => gcm(&aead::AES_128_GCM, key, plain),
            Cipher::Aes256Gcm => gcm(&aead::AES_256_GCM, key, plain),
        };
        Ok(Self {
            key: wrap(transport, recipient.encrypting_key.clone(), key).map_err(cannot("encrypt the content key"))?,
            content: content.map_err(cannot("encrypt"))?,
        })
    }
}

fn cbc(algorithm: &'static cipher::Algorithm, key: &[u8], plain: &[u8]) -> Result<Vec<u8>, Unspecified> {
    let mut content = plain.to_vec();
    let context = PaddedBlockEncryptingKey::cbc_pkcs7(UnboundCipherKey::new(algorithm, key)?)?.encrypt(&mut content)?;
    let iv: &[u8] = (&context).try_into()?;
    Ok([iv, &content].concat())
}

fn gcm(algorithm: &'static aead::Algorithm, key: &[u8], plain: &[u8]) -> Result<Vec<u8>, Unspecified> {
    let mut content = plain.to_vec();
    let nonce =
        aead::RandomizedNonceKey::new(algorithm, key)?.seal_in_place_append_tag(aead::Aad::empty(), &mut content)?;
    Ok([nonce.as_ref().as_slice(), &content].concat())
}

fn wrap(transport: KeyTransport, recipient: PublicEncryptingKey, key: &[u8]) -> Result<Vec<u8>, Unspecified> {
    let mut wrapped = vec![0; recipient.key_size_bytes()];
    Ok(match transport {
        KeyTransport::Oaep => {
            OaepPublicEncryptingKey::new(recipient)?.encrypt(&OAEP_SHA1_MGF1SHA1, key, &mut wrapped, None)?
        }
        KeyTransport::Pkcs1 => Pkcs1PublicEncryptingKey::new(recipient)?.encrypt(key, &mut wrapped)?,
    }
    .to_vec())
}
