//! A scenario file. One that is valid is then played against an OpenID provider of each kind, and SAML.

#![no_main]

use std::sync::Arc;

use mockidp_core::{Source, scenario::Catalog};
use mockidp_fuzz::{IDP, converse};
use mockidp_server::World;

const SCRIPTS: [&str; 3] = [
    include_str!("../seeds/requests/candescent.http"),
    include_str!("../seeds/requests/standard.http"),
    include_str!("../seeds/requests/saml.http"),
];

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (mut world, source) = (World::clone(&IDP.world()), Source::new("fuzzed.toml", text));
    // This turns most inputs down much sooner than loading a whole catalogue does.
    if !source.parse().is_ok_and(|file| world.catalog.inline(file, &world.targets).is_ok()) {
        return;
    }
    let Ok(catalog) = Catalog::load(vec![("fuzzed".into(), source)], &world.targets) else { return };
    world.catalog = Arc::new(catalog);
    for script in SCRIPTS {
        converse(&world, &script.replace("happy-path", "fuzzed"));
    }
});
