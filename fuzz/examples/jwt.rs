//! A compact JWT. One that decodes must be put together from its parts as it came.

#![no_main]

use mockidp_keys::jws;

libfuzzer_sys::fuzz_target!(|token: &str| {
    if let Some(decoded) = jws::decode(token) {
        assert_eq!(jws::assemble(decoded.signing_input.into(), &decoded.signature), token);
    }
});
