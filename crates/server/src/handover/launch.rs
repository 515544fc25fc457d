//! What `mockidp run` and `mockidp check --app` start an app with.

use indexmap::IndexMap;
use mockidp_api::{Handover, HandoverQuery};
use mockidp_core::{Addresses, text};

use super::files::{JWKS_FILE, addresses_for, all_files, folder_of, oidc_variables};
use crate::{config::DEFAULT_PROVIDER, error::Error, state::Idp};

/// Returns the exported files as they are now, and the variables that point an app at this mock.
pub fn handover(idp: &Idp, addresses: &Addresses, query: &HandoverQuery) -> Result<Handover, Error> {
    let world = idp.world();
    let name = query.provider.as_deref().unwrap_or(DEFAULT_PROVIDER);
    world.target(name)?;
    let client = match query.client.as_deref() {
        None => world.default_clients.get(name),
        Some(id) => Some(world.directory.client(name, id).ok_or_else(|| {
            let ids = world.directory.clients_of(name).map(|client| client.id.as_str());
            format!("at {name}: {}", text::unknown("client", id, ids))
        })?),
    };
    let files = all_files(idp, addresses, query.client.as_deref())?;
    let mut handover = Handover {
        files: files.into_iter().map(|file| (file.path.to_string_lossy().replace('\\', "/"), file.text)).collect(),
        variables: IndexMap::from([
            ("MOCKIDP_URL".into(), addresses.public.clone()),
            // The console also answers plain HTTP under --tls, so its clients need no certificate.
            ("MOCKIDP_SERVER".into(), addresses.console.replacen("https:", "http:", 1)),
        ]),
        file_variables: IndexMap::new(),
        proxy_port: idp.proxy.get().map(|proxy| proxy.info().port),
    };
    if let Some((provider, client)) = world.providers.get(name).zip(client) {
        handover.variables.extend(oidc_variables(provider, client, &addresses_for(&world, provider, addresses)));
        let (variable, file) = JWKS_FILE;
        let path = format!("{}/{file}", folder_of(name)).trim_start_matches('/').to_owned();
        handover.variables.shift_remove(variable);
        handover.file_variables.insert(variable.into(), path);
    }
    Ok(handover)
}
