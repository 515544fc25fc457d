use aws_lc_rs::{constant_time, digest, hkdf};

/// The root that default credentials, and under `--seed` the keys, are derived from.
///
/// The derivation is part of the promise that a seed gives the same output in every release.
pub struct Secret(hkdf::Prk);

impl Secret {
    pub fn new(material: &[u8]) -> Self {
        Self(hkdf::Salt::new(hkdf::HKDF_SHA256, b"mockidp").extract(material))
    }

    /// Bytes that depend on the secret and the label alone.
    pub fn derive<const N: usize>(&self, label: &str) -> [u8; N] {
        let mut bytes = [0; N];
        self.0
            .expand(&[label.as_bytes()], Length(N))
            .and_then(|output| output.fill(&mut bytes))
            .expect("N is far below the 8,160 bytes that HKDF can give");
        bytes
    }
}

pub fn sha256(bytes: &[u8]) -> [u8; 32] {
    let mut hash = [0; 32];
    hash.copy_from_slice(digest::digest(&digest::SHA256, bytes).as_ref());
    hash
}

/// Compares in a time that tells nothing of either text, not even its length.
pub fn same_secret(left: &str, right: &str) -> bool {
    constant_time::verify_slices_are_equal(&sha256(left.as_bytes()), &sha256(right.as_bytes())).is_ok()
}

struct Length(usize);

impl hkdf::KeyType for Length {
    fn len(&self) -> usize {
        self.0
    }
}
