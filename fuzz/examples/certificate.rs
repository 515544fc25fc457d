//! A certificate as DER, PEM or base64. One that is taken must survive being written out and read again.

#![no_main]

use mockidp_keys::Certificate;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = mockidp_keys::private_key_in(bytes);
    if let Ok(certificate) = Certificate::read(bytes) {
        let again = Certificate::read(certificate.to_pem().as_bytes()).expect("its own PEM is valid");
        assert_eq!(again.base64(), certificate.base64());
    }
});
