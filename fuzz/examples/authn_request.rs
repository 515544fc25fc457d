//! An AuthnRequest, plain or deflated, with its signature. The input is what goes under the base64.

#![no_main]

use base64::{Engine, engine::general_purpose::STANDARD};
use mockidp_core::Request;
use mockidp_fuzz::{IDP, finish, send};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut form = form_urlencoded::Serializer::new(String::new());
    let body = form.append_pair("SAMLRequest", &STANDARD.encode(bytes)).finish().into();
    send(&IDP.world(), &Request { method: http::Method::POST, path: "/saml/sso".into(), body, ..Request::default() });
    finish();
});
