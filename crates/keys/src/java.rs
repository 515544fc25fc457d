//! Writes trusted certificates as a JKS file, since Java reads no PEM for its default trust.

use crate::Digest;

/// The password of the file. It guards nothing, and is the one that Java's own store has.
pub const JAVA_PASSWORD: &str = "changeit";

const MAGIC: u32 = 0xFEED_FEED;
const VERSION: u32 = 2;
const TRUSTED_CERTIFICATE: u32 = 2;

/// Takes certificates as DER. The layout is that of OpenJDK's `sun.security.provider.JavaKeyStore`.
pub fn java_trust_store(certificates: &[Vec<u8>]) -> Vec<u8> {
    let with_length = |text: &str| [&(text.len() as u16).to_be_bytes(), text.as_bytes()].concat();
    let mut store = [MAGIC, VERSION, certificates.len() as u32].map(u32::to_be_bytes).concat();
    for (index, der) in certificates.iter().enumerate() {
        let (alias, created_millis) = (format!("root-{index}"), 0_u64);
        store.extend(TRUSTED_CERTIFICATE.to_be_bytes());
        store.extend(with_length(&alias));
        store.extend(created_millis.to_be_bytes());
        store.extend(with_length("X.509"));
        store.extend((der.len() as u32).to_be_bytes());
        store.extend(der);
    }
    let password: Vec<_> = JAVA_PASSWORD.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let checksum = Digest::Sha1.of(&[&password, b"Mighty Aphrodite".as_slice(), &store].concat());
    store.extend(checksum);
    store
}
