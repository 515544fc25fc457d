//! An app's page, as `mockidp check` reads it.

#![no_main]

libfuzzer_sys::fuzz_target!(|html: &str| drop(mockidp_browser::Document::parse(html)));
