use aws_lc_rs::{
    aead,
    cipher::{self, DecryptionContext, PaddedBlockDecryptingKey, UnboundCipherKey},
    encoding::{AsDer, Pkcs8V1Der},
    error::Unspecified,
    rsa::{
        KeyPair, OAEP_SHA1_MGF1SHA1, OAEP_SHA256_MGF1SHA256, OaepPrivateDecryptingKey, Pkcs1PrivateDecryptingKey,
        PrivateDecryptingKey,
    },
};

use crate::{Certificate, Cipher, Encrypted, Family, KeyError, SigningKey, error::cannot, private_key_in};

/// A service provider's RSA key.
pub struct DecryptingKey {
    key: PrivateDecryptingKey,
    certificate: Certificate,
}

/// How a content key was padded before RSA encrypted it.
#[derive(Clone, Copy)]
pub enum KeyPadding {
    OaepSha1,
    OaepSha256,
    Pkcs1,
}

/// Which half of an [`Encrypted`] did not open.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum DecryptionError {
    #[error("its content key was encrypted to another certificate")]
    Key,
    #[error("its content is damaged, or is under another cipher than the one that it names")]
    Content,
}

impl DecryptingKey {
    /// A new key, with a self-signed certificate.
    pub fn generate() -> Result<Self, KeyError> {
        Self::of(&SigningKey::generate(Family::Rsa)?)
    }

    /// Reads a private key as PEM, base64 or DER. Its certificate is made up, and serves only to compare keys.
    pub fn read(file: &[u8]) -> Result<Self, String> {
        let der = private_key_in(file).map_err(|form| form.to_string())?;
        let read = || {
            let pair = KeyPair::from_pkcs8(&der).or_else(|_| KeyPair::from_der(&der)).ok()?;
            let pkcs8 = AsDer::<Pkcs8V1Der>::as_der(&pair).ok()?;
            Self::of(&SigningKey::from_pkcs8(Family::Rsa, pkcs8.as_ref()).ok()?).ok()
        };
        read().ok_or_else(|| "it is not an RSA key of 2048 to 8192 bits".into())
    }

    fn of(pair: &SigningKey) -> Result<Self, KeyError> {
        let key = PrivateDecryptingKey::from_pkcs8(pair.pkcs8()).map_err(cannot("read the private key"))?;
        Ok(Self { key, certificate: pair.certificate()?.clone() })
    }

    pub fn certificate(&self) -> &Certificate {
        &self.certificate
    }

    pub fn decrypt(
        &self,
        encrypted: &Encrypted,
        cipher: Cipher,
        padding: KeyPadding,
    ) -> Result<Vec<u8>, DecryptionError> {
        let key = &self.content_key(&encrypted.key, padding).map_err(|_| DecryptionError::Key)?;
        let content = &encrypted.content;
        let plain = match cipher {
            Cipher::Aes128Cbc => cbc(&cipher::AES_128, key, content),
            Cipher::Aes256Cbc => cbc(&cipher::AES_256, key, content),
            #[allow(deprecated, reason = "Candescent offers Triple DES")]
            Cipher::TripleDesCbc => cbc(&cipher::DES_EDE3_FOR_LEGACY_USE_ONLY, key, content),
            Cipher::Aes128Gcm => gcm(&aead::AES_128_GCM, key, content),
            Cipher::Aes256Gcm => gcm(&aead::AES_256_GCM, key, content),
        };
        plain.map_err(|_| DecryptionError::Content)
    }

    fn content_key(&self, wrapped: &[u8], padding: KeyPadding) -> Result<Vec<u8>, Unspecified> {
        let mut buffer = vec![0; self.key.key_size_bytes()];
        let digests = match padding {
            KeyPadding::OaepSha1 => &OAEP_SHA1_MGF1SHA1,
            KeyPadding::OaepSha256 => &OAEP_SHA256_MGF1SHA256,
            KeyPadding::Pkcs1 => {
                return Ok(Pkcs1PrivateDecryptingKey::new(self.key.clone())?.decrypt(wrapped, &mut buffer)?.to_vec());
            }
        };
        Ok(OaepPrivateDecryptingKey::new(self.key.clone())?.decrypt(digests, wrapped, &mut buffer, None)?.to_vec())
    }
}

/// XML Encryption 1.1, section 5.2: only the last byte of the padding is fixed.
fn cbc(algorithm: &'static cipher::Algorithm, key: &[u8], content: &[u8]) -> Result<Vec<u8>, Unspecified> {
    // Empty ciphertext is refused here, because AWS-LC reads the last byte without a check.
    let (iv, blocks) =
        content.split_at_checked(algorithm.block_len()).filter(|(_, blocks)| !blocks.is_empty()).ok_or(Unspecified)?;
    let context = match iv.len() {
        8 => DecryptionContext::Iv64(iv.try_into()?),
        _ => DecryptionContext::Iv128(iv.try_into()?),
    };
    let key = PaddedBlockDecryptingKey::cbc_iso10126(UnboundCipherKey::new(algorithm, key)?)?;
    Ok(key.decrypt(&mut blocks.to_vec(), context)?.to_vec())
}

fn gcm(algorithm: &'static aead::Algorithm, key: &[u8], content: &[u8]) -> Result<Vec<u8>, Unspecified> {
    let (nonce, sealed) = content.split_at_checked(aead::NONCE_LEN).ok_or(Unspecified)?;
    let nonce = aead::Nonce::try_assume_unique_for_key(nonce)?;
    let key = aead::RandomizedNonceKey::new(algorithm, key)?;
    Ok(key.open_in_place(nonce, aead::Aad::empty(), &mut sealed.to_vec())?.to_vec())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::KeyTransport;

    const CIPHERS: [Cipher; 5] =
        [Cipher::Aes128Cbc, Cipher::Aes256Cbc, Cipher::Aes128Gcm, Cipher::Aes256Gcm, Cipher::TripleDesCbc];

    #[test]
    fn every_cipher_opens_with_the_right_key_only_and_content_cut_short_is_an_error() {
        let [own, other] = [(); 2].map(|()| DecryptingKey::generate().unwrap());
        for cipher in CIPHERS {
            let mut encrypted = Encrypted::new(b"<a/>", cipher, KeyTransport::Oaep, own.certificate()).unwrap();
            assert_eq!(own.decrypt(&encrypted, cipher, KeyPadding::OaepSha1).unwrap(), b"<a/>");
            assert_eq!(other.decrypt(&encrypted, cipher, KeyPadding::OaepSha1), Err(DecryptionError::Key));
            while encrypted.content.pop().is_some() {
                assert_eq!(
                    own.decrypt(&encrypted, cipher, KeyPadding::OaepSha1),
                    Err(DecryptionError::Content),
                    "{cipher:?}"
                );
            }
        }
    }
}
