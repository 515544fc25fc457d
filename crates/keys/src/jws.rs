//! The compact serialization of JSON Web Signature (RFC 7515), in parts that a fault can come between.

use aws_lc_rs::hmac;
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use serde_json::{Map, Value};

/// A token taken apart. Nothing about it has been verified.
pub struct Decoded<'a> {
    pub header: Map<String, Value>,
    pub claims: Map<String, Value>,
    pub signing_input: &'a str,
    pub signature: Vec<u8>,
}

/// The first two segments, which the signature covers.
pub fn signing_input(header: &Map<String, Value>, claims: &Map<String, Value>) -> String {
    let mut input = String::with_capacity(1024);
    for (index, object) in [header, claims].into_iter().enumerate() {
        if index > 0 {
            input.push('.');
        }
        URL_SAFE_NO_PAD.encode_string(serde_json::to_vec(object).expect("a JSON object serializes"), &mut input);
    }
    input
}

pub fn assemble(mut signing_input: String, signature: &[u8]) -> String {
    signing_input.push('.');
    URL_SAFE_NO_PAD.encode_string(signature, &mut signing_input);
    signing_input
}

pub fn hs256(secret: &[u8], signing_input: &str) -> Vec<u8> {
    hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, secret), signing_input.as_bytes()).as_ref().to_vec()
}

impl Decoded<'_> {
    pub fn is_signed_by_hs256(&self, secret: &[u8]) -> bool {
        hmac::verify(&hmac::Key::new(hmac::HMAC_SHA256, secret), self.signing_input.as_bytes(), &self.signature).is_ok()
    }
}

pub fn decode(token: &str) -> Option<Decoded<'_>> {
    let object = |segment: &str| serde_json::from_slice(&URL_SAFE_NO_PAD.decode(segment).ok()?).ok();
    let (signing_input, signature) = token.rsplit_once('.')?;
    let (header, claims) = signing_input.split_once('.')?;
    Some(Decoded {
        header: object(header)?,
        claims: object(claims)?,
        signing_input,
        signature: URL_SAFE_NO_PAD.decode(signature).ok()?,
    })
}
