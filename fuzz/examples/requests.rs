//! Conversations with the providers' port: routes, headers, parameters, sign-in pages and every endpoint.

#![no_main]

use mockidp_fuzz::{IDP, converse};

libfuzzer_sys::fuzz_target!(|script: &str| converse(&IDP.world(), script));
