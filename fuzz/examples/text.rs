//! A file's bytes in any encoding, and what is done to show them in a message.

#![no_main]

use mockidp_core::text;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(decoded) = text::decode(bytes) {
        assert!(!decoded.contains('\r') && !decoded.starts_with('\u{feff}'));
        assert!(!text::unknown("name", &decoded, ["ada", "zoë"]).contains(char::is_control));
    }
});
