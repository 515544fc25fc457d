//! Reads and opens an encrypted assertion (SAML 2.0 Core, section 2.3.4).

use mockidp_core::text::quoted;
use mockidp_keys::{Cipher, DecryptingKey, DecryptionError, Encrypted, KeyPadding};
use mockidp_saml::{
    algorithms::{self, short_name},
    xml::{DSIG, Element, XMLENC},
};

const XMLENC_1_1: &str = "http://www.w3.org/2009/xmlenc11#";
/// An assertion has one content key for each of its recipients, and seldom more than one recipient.
const MOST_KEYS: usize = 8;

/// An `EncryptedData` whose algorithms are known.
pub struct Sealed {
    cipher: Cipher,
    content: Vec<u8>,
    /// The content key, once for each recipient. There is at least one.
    keys: Vec<(Vec<u8>, KeyPadding)>,
}

impl Sealed {
    /// The `EncryptedKey` may be inside `data`, or beside it.
    pub fn read(data: Element<'_>) -> Result<Self, String> {
        let bytes = |holder: Element<'_>| holder.child(XMLENC, "CipherData")?.child(XMLENC, "CipherValue")?.bytes();
        let cipher = algorithms::cipher_named(algorithm(data.child(XMLENC, "EncryptionMethod")?))?;
        let mut keys = Vec::new();
        for key in data.parent().unwrap_or(data).descendants(XMLENC, "EncryptedKey").take(MOST_KEYS) {
            keys.push((bytes(key)?, padding(key.child(XMLENC, "EncryptionMethod")?)?));
        }
        if keys.is_empty() {
            return Err("the encrypted assertion has no EncryptedKey".into());
        }
        Ok(Self { cipher, content: bytes(data)?, keys })
    }

    pub fn open(&self, own: &DecryptingKey) -> Result<String, String> {
        let mut tries = self.keys.iter().map(|(key, padding)| {
            own.decrypt(&Encrypted { key: key.clone(), content: self.content.clone() }, self.cipher, *padding)
        });
        let opened = tries.find(|outcome| *outcome != Err(DecryptionError::Key)).unwrap_or(Err(DecryptionError::Key));
        String::from_utf8(opened.map_err(|error| error.to_string())?)
            .map_err(|_| "the decrypted assertion is not UTF-8".into())
    }

    /// Returns a name such as `aes128-cbc`.
    pub fn cipher_name(&self) -> &'static str {
        short_name(algorithms::cipher_uri(self.cipher))
    }

    /// Returns a name such as `rsa-oaep-mgf1p`.
    pub fn transport_name(&self) -> &'static str {
        match self.keys[0].1 {
            KeyPadding::OaepSha1 => "rsa-oaep-mgf1p",
            KeyPadding::OaepSha256 => "rsa-oaep with SHA-256",
            KeyPadding::Pkcs1 => "rsa-1_5",
        }
    }
}

fn algorithm(method: Element<'_>) -> &str {
    method.attribute("Algorithm").unwrap_or("")
}

/// XML Encryption 1.1, section 5.5.
fn padding(method: Element<'_>) -> Result<KeyPadding, String> {
    let digest = method.find(DSIG, "DigestMethod").map_or("sha1", |each| short_name(algorithm(each)));
    let mask = method.find(XMLENC_1_1, "MGF").map_or("mgf1sha1", |each| short_name(algorithm(each)));
    let has_label = method.find(XMLENC, "OAEPparams").is_some_and(|label| !label.text().trim().is_empty());
    match (short_name(algorithm(method)), digest, mask) {
        _ if has_label => Err("a content key under OAEPparams cannot be opened here".into()),
        ("rsa-1_5", ..) => Ok(KeyPadding::Pkcs1),
        ("rsa-oaep-mgf1p" | "rsa-oaep", "sha1", "mgf1sha1") => Ok(KeyPadding::OaepSha1),
        ("rsa-oaep", "sha256", "mgf1sha256") => Ok(KeyPadding::OaepSha256),
        (name, ..) => {
            Err(format!("a content key under {} cannot be opened here", quoted(&[name, digest, mask].join(", "))))
        }
    }
}
