//! The URIs that XML Signature and XML Encryption give to algorithms.

use mockidp_core::text::quoted;
use mockidp_keys::{Cipher, Digest, KeyTransport};

pub const EXCLUSIVE_C14N: &str = "http://www.w3.org/2001/10/xml-exc-c14n#";
pub const ENVELOPED: &str = "http://www.w3.org/2000/09/xmldsig#enveloped-signature";

pub const DIGESTS: [Digest; 4] = [Digest::Sha256, Digest::Sha384, Digest::Sha512, Digest::Sha1];
const CIPHERS: [Cipher; 5] =
    [Cipher::Aes128Cbc, Cipher::Aes256Cbc, Cipher::Aes128Gcm, Cipher::Aes256Gcm, Cipher::TripleDesCbc];

pub fn signature_uri(digest: Digest) -> &'static str {
    match digest {
        Digest::Sha1 => "http://www.w3.org/2000/09/xmldsig#rsa-sha1",
        Digest::Sha256 => "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256",
        Digest::Sha384 => "http://www.w3.org/2001/04/xmldsig-more#rsa-sha384",
        Digest::Sha512 => "http://www.w3.org/2001/04/xmldsig-more#rsa-sha512",
    }
}

pub fn digest_uri(digest: Digest) -> &'static str {
    match digest {
        Digest::Sha1 => "http://www.w3.org/2000/09/xmldsig#sha1",
        Digest::Sha256 => "http://www.w3.org/2001/04/xmlenc#sha256",
        Digest::Sha384 => "http://www.w3.org/2001/04/xmldsig-more#sha384",
        Digest::Sha512 => "http://www.w3.org/2001/04/xmlenc#sha512",
    }
}

pub fn cipher_uri(cipher: Cipher) -> &'static str {
    match cipher {
        Cipher::Aes128Cbc => "http://www.w3.org/2001/04/xmlenc#aes128-cbc",
        Cipher::Aes256Cbc => "http://www.w3.org/2001/04/xmlenc#aes256-cbc",
        Cipher::Aes128Gcm => "http://www.w3.org/2009/xmlenc11#aes128-gcm",
        Cipher::Aes256Gcm => "http://www.w3.org/2009/xmlenc11#aes256-gcm",
        Cipher::TripleDesCbc => "http://www.w3.org/2001/04/xmlenc#tripledes-cbc",
    }
}

pub fn transport_uri(transport: KeyTransport) -> &'static str {
    match transport {
        KeyTransport::Oaep => "http://www.w3.org/2001/04/xmlenc#rsa-oaep-mgf1p",
        KeyTransport::Pkcs1 => "http://www.w3.org/2001/04/xmlenc#rsa-1_5",
    }
}

pub fn signature_named(uri: &str) -> Result<Digest, String> {
    named(uri, &DIGESTS, signature_uri)
}

pub fn digest_named(uri: &str) -> Result<Digest, String> {
    named(uri, &DIGESTS, digest_uri)
}

pub fn cipher_named(uri: &str) -> Result<Cipher, String> {
    named(uri, &CIPHERS, cipher_uri)
}

/// Returns the end of a URI, such as `rsa-sha256`.
pub fn short_name(uri: &str) -> &str {
    uri.rsplit('#').next().unwrap_or(uri)
}

fn named<T: Copy>(uri: &str, offered: &[T], uri_of: fn(T) -> &'static str) -> Result<T, String> {
    offered.iter().copied().find(|each| uri_of(*each) == uri).ok_or_else(|| {
        let names: Vec<_> = offered.iter().map(|each| short_name(uri_of(*each))).collect();
        format!("the algorithm {} is not one of {}", quoted(uri), names.join(", "))
    })
}
