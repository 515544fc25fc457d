//! A service provider's metadata.

#![no_main]

use mockidp_core::Clock;
use mockidp_saml::{ServiceProvider, ServiceProviderFile};

libfuzzer_sys::fuzz_target!(|xml: &str| {
    let file = ServiceProviderFile { name: "app".into(), metadata: Some(xml.into()), ..Default::default() };
    let _ = ServiceProvider::new(file, None, Clock::default().unix());
});
