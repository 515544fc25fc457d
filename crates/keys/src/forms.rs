//! Reads certificates and private keys in the forms that people save them in, and names the forms that it cannot read.

use base64::{Engine, engine::general_purpose::STANDARD};
use x509_parser::{
    certification_request::X509CertificationRequest,
    der_parser::der::parse_der_sequence,
    prelude::{FromDer, SubjectPublicKeyInfo, X509Certificate},
};

/// What was given in place of a certificate or a private key. Each message says how to get the right thing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum WrongForm {
    #[error("it is empty")]
    Empty,
    #[error("it is a private key. Give the certificate that goes with it")]
    PrivateKey,
    #[error("it is a certificate. Give the private key that goes with it")]
    Certificate,
    #[error("it is a private key under a password. Remove that with `openssl pkey -in FILE -out NEW`")]
    LockedKey,
    #[error("it is a bare public key, which is neither a certificate nor a private key")]
    PublicKey,
    #[error("it is a certificate signing request. Give the certificate that was issued for it")]
    Request,
    #[error("it is an SSH key, and X.509 is needed. `mockidp certificate` makes a key and a certificate")]
    Ssh,
    #[error(
        "it is a PKCS #12 file. Take the certificate out with `openssl pkcs12 -in FILE -clcerts -nokeys`, and the key \
         with `openssl pkcs12 -in FILE -nocerts -nodes`"
    )]
    Pkcs12,
    #[error("it is a PKCS #7 bundle. Take the certificate out with `openssl pkcs7 -in FILE -print_certs`")]
    Pkcs7Pem,
    #[error("it is a PKCS #7 bundle. Take the certificate out with `openssl pkcs7 -inform der -in FILE -print_certs`")]
    Pkcs7Der,
    #[error(
        "it is a Java key store. Take the certificate out with `keytool -exportcert -rfc -keystore FILE -alias NAME`"
    )]
    JavaKeyStore,
    #[error("it is JSON, such as a JSON Web Key. Give PEM, base64 or DER")]
    Json,
    #[error("it is a web page. Download the file itself, and not the page that shows it")]
    WebPage,
    #[error("it is XML. If it is a service provider's metadata, give it as `metadata`")]
    Xml,
    #[error("it is not an X.509 certificate, or it is damaged or cut short. Give one as PEM, base64 or DER")]
    NoCertificate,
    #[error("it is not a private key, or it is damaged or cut short. Give one as PEM, base64 or DER")]
    NoPrivateKey,
}

/// Returns each certificate in a file as DER, with the leaf of a chain first. There is at least one.
pub fn certificates_in(file: &[u8]) -> Result<Vec<Vec<u8>>, WrongForm> {
    let items = items_in(file);
    let mut chain = Vec::new();
    for item in &items {
        match item {
            Item::Certificate(der) => chain.push(der.clone()),
            Item::DamagedCertificate => return Err(WrongForm::NoCertificate),
            _ => {}
        }
    }
    if chain.is_empty() {
        return Err(match items.iter().find(|item| **item != Item::Unknown) {
            Some(Item::PrivateKey(_) | Item::Other(WrongForm::LockedKey)) => WrongForm::PrivateKey,
            Some(Item::Other(form)) => *form,
            _ => WrongForm::NoCertificate,
        });
    }
    let leaf = leaf_position(&chain);
    chain[..=leaf].rotate_right(1);
    Ok(chain)
}

/// Returns the first private key in a file as DER, which may be PKCS #8, PKCS #1 or SEC 1.
pub fn private_key_in(file: &[u8]) -> Result<Vec<u8>, WrongForm> {
    let mut wrong = WrongForm::NoPrivateKey;
    for item in items_in(file) {
        match item {
            Item::PrivateKey(der) => return Ok(der),
            Item::Other(form) => wrong = form,
            Item::Certificate(_) if wrong == WrongForm::NoPrivateKey => wrong = WrongForm::Certificate,
            _ => {}
        }
    }
    Err(wrong)
}

/// Whether text is HTML, as when a browser saved a sign-in page or an error page in place of a download.
pub fn is_web_page(text: &str) -> bool {
    let start = text.trim_start().chars().take(1000).collect::<String>().to_ascii_lowercase();
    start.starts_with('<') && (start.contains("<!doctype html") || start.contains("<html"))
}

/// One thing in a file.
#[derive(PartialEq)]
enum Item {
    Certificate(Vec<u8>),
    DamagedCertificate,
    PrivateKey(Vec<u8>),
    Other(WrongForm),
    Unknown,
}

fn items_in(file: &[u8]) -> Vec<Item> {
    match file {
        // A DER sequence. As text this would be `0` and a byte that no such file has there.
        [0x30, 0x80..=0x84, ..] | [0x30, _, 0x02 | 0x30, ..] => return vec![der_item(file)],
        [0xfe, 0xed, 0xfe, 0xed, ..] | [0xce, 0xce, 0xce, 0xce, ..] => {
            return vec![Item::Other(WrongForm::JavaKeyStore)];
        }
        _ => {}
    }
    // PEM and base64 are ASCII. Dropping every other byte reads UTF-16, byte-order marks and no-break spaces alike.
    let ascii = file.iter().filter(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace());
    let text = ascii.copied().map(char::from).collect::<String>().replace("\\r", "").replace("\\n", "\n");
    let blocks: Vec<_> = text.split("-----BEGIN ").skip(1).map(pem_item).collect();
    if !blocks.is_empty() {
        return blocks;
    }
    vec![match text.trim() {
        "" => Item::Other(WrongForm::Empty),
        text if is_web_page(text) => Item::Other(WrongForm::WebPage),
        text if text.starts_with('<') => Item::Other(WrongForm::Xml),
        text if text.starts_with('{') => Item::Other(WrongForm::Json),
        text if text.starts_with("ssh-") || text.starts_with("PuTTY-") => Item::Other(WrongForm::Ssh),
        text => from_base64(text).map_or(Item::Unknown, |der| der_item(&der)),
    }]
}

/// `block` is what follows `-----BEGIN `.
fn pem_item(block: &str) -> Item {
    let mut parts = block.split("-----");
    let (label, body) = (parts.next().unwrap_or(""), parts.next().unwrap_or(""));
    if label == "ENCRYPTED PRIVATE KEY" || body.contains("Proc-Type: 4,ENCRYPTED") {
        return Item::Other(WrongForm::LockedKey);
    }
    let item = from_base64(body).map_or(Item::Unknown, |der| der_item(&der));
    match (label, item) {
        ("OPENSSH PRIVATE KEY", _) => Item::Other(WrongForm::Ssh),
        ("RSA PUBLIC KEY", _) => Item::Other(WrongForm::PublicKey),
        (_, Item::Other(WrongForm::Pkcs7Der)) => Item::Other(WrongForm::Pkcs7Pem),
        (_, Item::Unknown) if label.ends_with("CERTIFICATE") => Item::DamagedCertificate,
        (_, item) => item,
    }
}

fn der_item(der: &[u8]) -> Item {
    /// The object identifier of PKCS #7 signed data.
    const SIGNED_DATA: &[u8] = b"\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x07\x02";
    /// The start of the object identifiers of PKCS #5, which encrypts under a password.
    const PKCS5: &[u8] = b"\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x05";

    if let Ok((rest, _)) = X509Certificate::from_der(der) {
        return Item::Certificate(der[..der.len() - rest.len()].to_vec());
    }
    if X509CertificationRequest::from_der(der).is_ok() {
        return Item::Other(WrongForm::Request);
    }
    match content_of_sequence(der) {
        // PKCS #12 starts with version 3, and each kind of private key with version 0 or 1.
        [0x02, 0x01, 3, ..] => Item::Other(WrongForm::Pkcs12),
        [0x02, 0x01, 0 | 1, ..] if parse_der_sequence(der).is_ok() => Item::PrivateKey(der.to_vec()),
        content if content.starts_with(SIGNED_DATA) => Item::Other(WrongForm::Pkcs7Der),
        content if content_of_sequence(content).starts_with(PKCS5) => Item::Other(WrongForm::LockedKey),
        _ if SubjectPublicKeyInfo::from_der(der).is_ok() => Item::Other(WrongForm::PublicKey),
        _ => Item::Unknown,
    }
}

/// Returns what follows a sequence's tag and length, or nothing if `der` is no sequence.
fn content_of_sequence(der: &[u8]) -> &[u8] {
    match der {
        [0x30, 0..=0x80, content @ ..] => content,
        [0x30, length, rest @ ..] => rest.get(usize::from(length - 0x80)..).unwrap_or(&[]),
        _ => &[],
    }
}

fn from_base64(text: &str) -> Option<Vec<u8>> {
    STANDARD.decode(text.split_whitespace().collect::<String>()).ok()
}

/// Returns the position of the first certificate that issued none of the others.
fn leaf_position(chain: &[Vec<u8>]) -> usize {
    let parsed: Vec<_> = chain.iter().filter_map(|der| Some(X509Certificate::from_der(der).ok()?.1)).collect();
    let is_issuer = |candidate: &X509Certificate<'_>| {
        let subject = candidate.subject();
        parsed.iter().any(|other| other.issuer() == subject && other.subject() != subject)
    };
    parsed.iter().position(|candidate| !is_issuer(candidate)).unwrap_or(0)
}
