//! Estimates from a few samples whether a value that must be secret is random enough.

/// ASVS asks 128 bits of a session's id. Below half of that, no sampling error can be to blame.
const LEAST_BITS: f64 = 64.0;

/// Whether every two of the values differ in so little that an outsider could try all that lies between.
pub fn is_guessable(values: &[&str]) -> bool {
    values.len() > 1 && values.windows(2).all(|pair| differing_bits(pair[0], pair[1]) < LEAST_BITS)
}

/// Returns the most bits that could stand between what two values begin with and end with in common.
fn differing_bits(one: &str, other: &str) -> f64 {
    let (one, other) = (one.as_bytes(), other.as_bytes());
    let start = one.iter().zip(other).take_while(|(a, b)| a == b).count();
    let (one, other) = (&one[start..], &other[start..]);
    let end = one.iter().rev().zip(other.iter().rev()).take_while(|(a, b)| a == b).count();
    let (one, other) = (&one[..one.len() - end], &other[..other.len() - end]);
    let characters = || one.iter().chain(other).filter(|byte| byte.is_ascii_alphanumeric());
    let alphabet: f64 = if characters().all(u8::is_ascii_digit) {
        10.0
    } else if characters().all(u8::is_ascii_hexdigit) {
        16.0
    } else {
        64.0
    };
    one.len().max(other.len()) as f64 * alphabet.log2()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counters_clocks_and_short_values_are_guessable() {
        let table = [
            (["session-0000000000000041", "session-0000000000000042"], true),
            (["1893499200.123456", "1893499200.987001"], true),
            (["3f9a01c2", "b7e44d90"], true),
            (["constant", "constant"], true),
            (["6e1d0b52-e0a1-11ef-9cd2-0242ac120002", "6e2f77c4-e0a1-11ef-9cd2-0242ac120002"], true),
            (["9c5b94b1-35ad-49bb-b118-8e8fc24abf80", "1b9d6bcd-bbfd-4b2d-9b5d-ab8dfbbd4bed"], false),
            (["q8ZkP0wXa1Ls", "T3mnB7yRc9Vd"], false),
        ];
        for (values, expected) in table {
            assert_eq!(is_guessable(&values), expected, "{values:?}");
        }
    }
}
