//! The markup of XML Signature and XML Encryption.

use std::sync::Arc;

use base64::{Engine, engine::general_purpose::STANDARD};
use bergshamra_c14n::{C14nMode, canonicalize};
use mockidp_keys::{Certificate, Cipher, Digest, Encrypted, KeyTransport, SigningKey};

use crate::{
    algorithms::{ENVELOPED, EXCLUSIVE_C14N, cipher_uri, digest_uri, signature_uri, transport_uri},
    refusal::Refusal,
    xml::{DSIG, Writer, XMLENC},
};

/// How one element is signed.
pub struct Signer {
    pub key: Arc<SigningKey>,
    /// The certificate that `KeyInfo` shows, which a fault can make another than the key's own.
    pub certificate: Certificate,
    pub digest: Digest,
    pub corrupt: bool,
}

/// Whom assertions are encrypted to, and how.
pub struct Encrypter {
    pub recipient: Certificate,
    pub cipher: Cipher,
    pub transport: KeyTransport,
}

impl Signer {
    /// Returns the enveloped `Signature` for an element that does not hold it yet (SAML 2.0 Core, section 5.4).
    pub fn signature_of(&self, element: &str, id: &str) -> Result<String, Refusal> {
        let algorithm = |xml: &mut Writer, element, name| xml.empty(element, &[("Algorithm", Some(name))]);
        let digest = STANDARD.encode(self.digest.of(&canonical(element)?));
        let mut signed_info = Writer::default();
        signed_info.element("ds:SignedInfo", &[("xmlns:ds", Some(DSIG))], |xml| {
            algorithm(xml, "ds:CanonicalizationMethod", EXCLUSIVE_C14N);
            algorithm(xml, "ds:SignatureMethod", signature_uri(self.digest));
            xml.element("ds:Reference", &[("URI", Some(&format!("#{id}")))], |xml| {
                xml.element("ds:Transforms", &[], |xml| {
                    algorithm(xml, "ds:Transform", ENVELOPED);
                    algorithm(xml, "ds:Transform", EXCLUSIVE_C14N);
                });
                algorithm(xml, "ds:DigestMethod", digest_uri(self.digest));
                xml.leaf("ds:DigestValue", Some(&digest));
            });
        });
        let mut value = self.key.sign_rsa(self.digest, &canonical(&signed_info.0)?)?;
        if let (true, Some(last)) = (self.corrupt, value.last_mut()) {
            *last ^= 1;
        }
        let mut xml = Writer(String::with_capacity(2560));
        xml.element("ds:Signature", &[("xmlns:ds", Some(DSIG))], |xml| {
            xml.markup(&signed_info.0);
            base64_leaf(xml, "ds:SignatureValue", &value);
            key_info(xml, &self.certificate);
        });
        Ok(xml.0)
    }
}

impl Encrypter {
    /// Returns an `EncryptedAssertion`, with its `EncryptedKey` inside `KeyInfo`.
    pub fn encrypt(&self, assertion: &str) -> Result<String, Refusal> {
        let Encrypted { key, content } =
            Encrypted::new(assertion.as_bytes(), self.cipher, self.transport, &self.recipient)?;
        let cipher_data = |xml: &mut Writer, bytes| {
            xml.element("xenc:CipherData", &[], |xml| base64_leaf(xml, "xenc:CipherValue", bytes))
        };
        let data = [("xmlns:xenc", Some(XMLENC)), ("Type", Some("http://www.w3.org/2001/04/xmlenc#Element"))];
        let mut xml = Writer(String::with_capacity(content.len() * 4 / 3 + 1536));
        xml.element("saml:EncryptedAssertion", &[], |xml| {
            xml.element("xenc:EncryptedData", &data, |xml| {
                xml.empty("xenc:EncryptionMethod", &[("Algorithm", Some(cipher_uri(self.cipher)))]);
                xml.element("ds:KeyInfo", &[("xmlns:ds", Some(DSIG))], |xml| {
                    xml.element("xenc:EncryptedKey", &[], |xml| {
                        xml.empty("xenc:EncryptionMethod", &[("Algorithm", Some(transport_uri(self.transport)))]);
                        cipher_data(xml, &key);
                    });
                });
                cipher_data(xml, &content);
            });
        });
        Ok(xml.0)
    }
}

pub fn key_info(xml: &mut Writer, certificate: &Certificate) {
    xml.element("ds:KeyInfo", &[], |xml| {
        xml.element("ds:X509Data", &[], |xml| {
            xml.element("ds:X509Certificate", &[], |xml| xml.markup(certificate.base64()))
        });
    });
}

fn base64_leaf(xml: &mut Writer, name: &str, bytes: &[u8]) {
    xml.element(name, &[], |xml| STANDARD.encode_string(bytes, &mut xml.0));
}

fn canonical(element: &str) -> Result<Vec<u8>, Refusal> {
    canonicalize::<&str>(element, C14nMode::Exclusive, None, &[])
        .map_err(|error| Refusal::Unwritable(error.to_string()))
}
