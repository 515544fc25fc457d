//! Random identifiers, and the ways to spell bytes as text.

/// Letters and digits.
pub const ALPHANUMERIC: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";
/// Lower-case hex digits.
pub const HEX: &[u8] = b"0123456789abcdef";

/// Bytes from the system's secure generator.
pub fn bytes<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    fill(&mut bytes);
    bytes
}

/// `length` random letters and digits.
pub fn alphanumeric(length: usize) -> String {
    let mut bytes = vec![0; length];
    fill(&mut bytes);
    spell(&bytes, ALPHANUMERIC)
}

/// One character for each byte. The slight bias of the remainder is harmless in a test credential.
pub fn spell(bytes: &[u8], alphabet: &[u8]) -> String {
    bytes.iter().map(|byte| char::from(alphabet[usize::from(*byte) % alphabet.len()])).collect()
}

/// Spells the first 32 bytes in the layout of a version 4 UUID.
pub fn spell_uuid(bytes: &[u8]) -> String {
    let mut bytes = bytes.iter().copied();
    "xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx"
        .chars()
        .map(|place| match place {
            'x' => char::from(HEX[usize::from(bytes.next().unwrap_or(0) % 16)]),
            'y' => char::from(HEX[8 + usize::from(bytes.next().unwrap_or(0) % 4)]),
            fixed => fixed,
        })
        .collect()
}

/// Overwrites `bytes` from the system's secure generator.
pub fn fill(bytes: &mut [u8]) {
    aws_lc_rs::rand::fill(bytes).expect("AWS-LC aborts rather than report a lack of randomness");
}
