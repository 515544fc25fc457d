//! A certificate as DER, PEM or base64. One that is taken must survive being written out and read again.

#![no_main]

use mockidp_keys::Certificate;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let read = [Certificate::from_der(bytes), Certificate::from_text(&String::from_utf8_lossy(bytes))];
    for certificate in read.into_iter().flatten() {
        let again = Certificate::from_text(&certificate.to_pem()).expect("its own PEM is valid");
        assert_eq!(again.base64(), certificate.base64());
    }
});
