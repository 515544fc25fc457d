//! A config file, up to the checked directory, profiles and routes.

#![no_main]

use mockidp_server::{ConfigSource, Setup, World};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let setup = Setup { config: ConfigSource::Text(text.into()), ..Setup::default() };
    if let Ok((mut config, source)) = setup.read() {
        // These would read whatever files the input names. They have targets of their own.
        config.service_providers.clear();
        let _ = World::build(&setup, config, &source, Vec::new());
    }
});
