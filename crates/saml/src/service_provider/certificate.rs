//! A service provider's certificate, in whatever form it was saved.

use mockidp_core::{iso_time, text};
use mockidp_keys::Certificate;

const REMEDY: &str = "`mockidp certificate` makes a key and a certificate";

/// Tells a certificate's own text from the path of a file.
pub fn is_content(written: &str) -> bool {
    let written = written.trim_start_matches('\u{feff}').trim();
    let is_base64 = written.len() > 100 && written.starts_with('M') && !written.contains('.');
    is_base64 || written.is_empty() || written.contains("-----") || written.starts_with('<')
}

pub fn read(bytes: &[u8]) -> Result<Certificate, String> {
    let (certificate, text) = match bytes {
        // A DER sequence. As text this would be `0` and a byte that starts no character.
        [0x30, 0x80..=0x84, ..] => (Certificate::from_der(bytes), String::new()),
        _ => text::decode(bytes).map(|text| (Certificate::from_text(&text), text))?,
    };
    certificate.map_err(|error| container(bytes, &text).map_or_else(|| error.to_string(), str::to_owned))
}

/// Whether assertions can be encrypted to it now.
pub fn check_usable(certificate: Option<&Certificate>, unix_now: i64) -> Result<(), String> {
    match certificate {
        None => Err(format!("the certificate is missing, and assertions are encrypted to it. {REMEDY}")),
        Some(certificate) if certificate.not_after < unix_now => {
            Err(format!("the certificate expired on {}. Renew it; {REMEDY}", iso_time(certificate.not_after)))
        }
        // A day's grace is for a certificate that was just made on a machine whose clock is ahead.
        Some(certificate) if certificate.not_before > unix_now + 86_400 => {
            Err(format!("the certificate is not valid until {}. {REMEDY}", iso_time(certificate.not_before)))
        }
        Some(_) => Ok(()),
    }
}

/// Recognizes the files that hold a certificate inside something else, and says how to get at it.
fn container(bytes: &[u8], text: &str) -> Option<&'static str> {
    const SIGNED_DATA: &[u8] = b"\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x07\x02";
    const PFX_VERSION: &[u8] = b"\x02\x01\x03\x30";
    let first_member = match bytes {
        [0x30, 0x80, rest @ ..] | [0x30, 0x82, _, _, rest @ ..] => rest,
        _ => &[],
    };
    if first_member.starts_with(PFX_VERSION) {
        Some("it is a PKCS #12 file. Take the certificate out with `openssl pkcs12 -in FILE -clcerts -nokeys`")
    } else if first_member.starts_with(SIGNED_DATA) {
        Some("it is a PKCS #7 bundle. Take the certificate out with `openssl pkcs7 -inform der -in FILE -print_certs`")
    } else if text.contains("-----BEGIN PKCS7-----") {
        Some("it is a PKCS #7 bundle. Take the certificate out with `openssl pkcs7 -in FILE -print_certs`")
    } else if text.trim_start().starts_with('<') {
        Some("it is XML. If it is the service provider's metadata, give it as `metadata`")
    } else {
        None
    }
}
