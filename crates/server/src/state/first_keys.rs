//! Gets the keys ready as a server starts, so that a first sign-in neither waits for one nor fails for lack of one.

use std::{
    io,
    sync::{Arc, Weak},
    thread,
};

use mockidp_keys::{Family, Storage};

use super::Idp;
use crate::config::DEFAULT_PROVIDER;

pub fn prepare(idp: &Arc<Idp>) -> io::Result<()> {
    warn_of_unobtainable(idp);
    if matches!(idp.world().settings.storage(), Storage::Seed(_)) {
        // A seed's keys are derived anew at every start, so the server is not ready until it has those in use.
        make_those_in_use(idp);
        let idp = Arc::downgrade(idp);
        thread::Builder::new().spawn(move || make_the_rest(&idp))?;
    } else {
        let idp = idp.clone();
        thread::Builder::new().spawn(move || make_those_in_use(&idp))?;
    }
    Ok(())
}

/// Makes the keys of the default provider, and of each provider for which the config declares an app.
fn make_those_in_use(idp: &Idp) {
    let world = idp.world();
    let is_in_use = |name: &&str| *name == DEFAULT_PROVIDER || world.directory.clients_of(name).nth(1).is_some();
    let providers = world.providers.keys().map(String::as_str).filter(is_in_use);
    idp.make_keys(providers.chain((!world.service_providers.is_empty()).then_some(mockidp_saml::NAME)));
}

/// Makes one key at a time, to leave the other cores to sign-ins. It stops once the mock is dropped.
fn make_the_rest(idp: &Weak<Idp>) {
    let Some(targets) = idp.upgrade().map(|idp| idp.world().targets.clone()) else { return };
    for target in targets.iter() {
        let Some(idp) = idp.upgrade() else { return };
        idp.make_keys([target.name.as_str()]);
    }
}

fn warn_of_unobtainable(idp: &Idp) {
    let world = idp.world();
    let providers = world.providers.iter().map(|(name, provider)| (name.as_str(), provider.algorithm().family()));
    let (mut lacking, mut cause) = (Vec::new(), None);
    for (name, family) in providers.chain([(mockidp_saml::NAME, Family::Rsa)]) {
        if let Err(error) = idp.stage.keys.check_obtainable(name, family) {
            lacking.push(name);
            cause = Some(error);
        }
    }
    if let Some(cause) = cause {
        let names = lacking.join(", ");
        tracing::warn!(
            "the state folder is read-only and has no key for {names}, so sign-ins there will fail: {cause}"
        );
    }
}
