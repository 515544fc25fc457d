use aws_lc_rs::{
    aead,
    cipher::{self, DecryptionContext, PaddedBlockDecryptingKey, UnboundCipherKey},
    error::Unspecified,
    rsa::{OAEP_SHA1_MGF1SHA1, OaepPrivateDecryptingKey, PrivateDecryptingKey},
};

use crate::{Certificate, Cipher, Encrypted, Family, KeyError, SigningKey, error::cannot};

/// A service provider's RSA key. It opens content whose key was sent under RSA-OAEP.
pub struct DecryptingKey {
    key: OaepPrivateDecryptingKey,
    certificate: Certificate,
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
        let pair = SigningKey::generate(Family::Rsa)?;
        let key = PrivateDecryptingKey::from_pkcs8(pair.pkcs8()).map_err(cannot("read the private key"))?;
        Ok(Self {
            key: OaepPrivateDecryptingKey::new(key).map_err(cannot("read the private key"))?,
            certificate: pair.certificate()?.clone(),
        })
    }

    pub fn certificate(&self) -> &Certificate {
        &self.certificate
    }

    pub fn decrypt(&self, encrypted: &Encrypted, cipher: Cipher) -> Result<Vec<u8>, DecryptionError> {
        let mut buffer = vec![0; self.key.min_output_size()];
        let key = self.key.decrypt(&OAEP_SHA1_MGF1SHA1, &encrypted.key, &mut buffer, None);
        let (key, content) = (key.map_err(|_| DecryptionError::Key)?, &encrypted.content);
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
            assert_eq!(own.decrypt(&encrypted, cipher).unwrap(), b"<a/>");
            assert_eq!(other.decrypt(&encrypted, cipher), Err(DecryptionError::Key));
            while encrypted.content.pop().is_some() {
                assert_eq!(own.decrypt(&encrypted, cipher), Err(DecryptionError::Content), "{cipher:?}");
            }
        }
    }
}
