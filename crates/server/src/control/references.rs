//! Checks the users and clients that a call names. One that does not exist yet may come later, so most calls only warn.

use mockidp_core::{Refuse, sign_in::UserDisabled, text};

use crate::state::World;

/// Returns the id of the user whom a name means, or else the name as it is.
pub fn user_id(world: &World, name: String) -> String {
    world.directory.user(&name).map_or(name, |user| user.id.clone())
}

/// Returns the providers that have a client, or a service provider, with this id.
pub fn providers_of<'w>(world: &'w World, id: &str) -> Vec<&'w str> {
    let mut providers: Vec<_> = world.directory.clients_named(id).map(|client| client.provider.as_str()).collect();
    if world.service_providers.contains_key(id) {
        providers.push(mockidp_saml::NAME);
    }
    providers
}

/// Says why no sign-in can be this user's now, if none can.
pub fn doubt_user(world: &World, name: &str) -> Option<String> {
    match world.directory.user(name) {
        Ok(user) => user.disabled.then(|| UserDisabled(&user.id).note().cause),
        Err(unknown) => Some(unknown),
    }
}

/// Refuses a client that does not exist, at this provider or at any.
pub fn check_client(world: &World, id: &str, provider: Option<&str>) -> Result<(), String> {
    let owners = providers_of(world, id);
    let is_wanted = |owner: &str| provider.is_none_or(|provider| provider == owner);
    if owners.is_empty() {
        let wanted = world.providers.keys().filter(|name| is_wanted(name));
        let clients = wanted.flat_map(|name| world.directory.clients_of(name)).map(|client| client.id.as_str());
        let service_providers = world.service_providers.keys().filter(|_| is_wanted(mockidp_saml::NAME));
        return Err(text::unknown("client", id, clients.chain(service_providers.map(String::as_str))));
    }
    match provider.filter(|provider| !owners.contains(provider)) {
        Some(provider) => {
            Err(format!("the client {} belongs to {}, not to {provider}", text::quoted(id), owners.join(" and ")))
        }
        None => Ok(()),
    }
}

/// Says why no flow can have this client now, at this provider or at any, if none can.
pub fn doubt_client(world: &World, id: &str, provider: Option<&str>) -> Option<String> {
    if let Err(cause) = check_client(world, id, provider) {
        return Some(cause);
    }
    let mut owners = providers_of(world, id);
    owners.retain(|owner| provider.is_none_or(|provider| provider == *owner));
    let is_disabled = |owner: &&str| world.directory.client(owner, id).is_some_and(|client| client.disabled);
    owners.iter().all(is_disabled).then(|| format!("the client {} is disabled, so it begins no flow", text::quoted(id)))
}
