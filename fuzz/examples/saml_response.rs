//! A SAML response, as the demo's service provider reads it. None is encrypted to its key, so none may pass.

#![no_main]

use std::sync::LazyLock;

use base64::{Engine, engine::general_purpose::STANDARD};
use mockidp_client::saml::DemoServiceProvider;
use mockidp_fuzz::CERTIFICATE;
use mockidp_keys::Certificate;

static APP: LazyLock<DemoServiceProvider> =
    LazyLock::new(|| DemoServiceProvider::new("https://app.example/acs").expect("a key can be made"));
static TRUSTED: LazyLock<[Certificate; 1]> =
    LazyLock::new(|| [Certificate::from_text(CERTIFICATE).expect("the seed is valid")]);

libfuzzer_sys::fuzz_target!(|xml: &[u8]| {
    assert!(APP.validate(&STANDARD.encode(xml), "urn:mockidp:saml", &*TRUSTED, 0).has_failed());
});
