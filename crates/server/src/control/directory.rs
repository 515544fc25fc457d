//! Clients and service providers, in the config's own shapes.

use std::sync::Arc;

use mockidp_api::OfProvider;
use mockidp_core::{Invalid, directory::Client, text};
use mockidp_saml::{ServiceProvider, ServiceProviderFile};

use super::operation::{Context, Json, Query, Stored};
use crate::{
    state::{Before, Entry, Idp, Key},
    wire::Problem,
};

pub fn list_clients(context: &Context<'_>, Query(query): Query<OfProvider>) -> Result<Json<Vec<Arc<Client>>>, Problem> {
    let world = context.idp.world();
    query.provider.as_ref().map(|name| world.provider(name)).transpose().map_err(Invalid::at("provider"))?;
    let names = world.providers.keys().filter(|name| query.provider.as_ref().is_none_or(|wanted| wanted == *name));
    Ok(Json(names.flat_map(|name| world.directory.clients_of(name)).cloned().collect()))
}

pub fn get_client(context: &Context<'_>, query: Query<OfProvider>) -> Result<Json<Arc<Client>>, Problem> {
    let Json(clients) = list_clients(context, query)?;
    match clients.iter().filter(|client| client.id == context.id).collect::<Vec<_>>().as_slice() {
        [] => Err(Problem::not_found(text::unknown(
            "client",
            context.id,
            clients.iter().map(|client| client.id.as_str()),
        ))),
        [only] => Ok(Json((*only).clone())),
        [first, ..] => Err(Problem::conflict(format!(
            "several providers have a client with this id. Name one, as ?provider={}",
            first.provider
        ))),
    }
}

pub fn put_client(
    context: &Context<'_>,
    (Query(query), Json(mut client)): (Query<OfProvider>, Json<Client>),
) -> Result<Stored<Arc<Client>>, Problem> {
    if let Some(provider) = query.provider.filter(|provider| *provider != client.provider) {
        let cause = format!("it is {}, and the query has {}", text::quoted(&client.provider), text::quoted(&provider));
        return Err(Invalid::new("provider", cause).into());
    }
    take_id(context, "id", &mut client.id)?;
    for warning in context.idp.world().check_client(&client)? {
        tracing::warn!("{warning}");
    }
    let client = Arc::new(client);
    store(context, Entry::Client(client.clone()), client)
}

/// Gives a client other secrets, and keeps the rest of its record.
pub fn set_secrets(idp: &Idp, provider: &str, id: &str, secret: &str, old_secret: Option<&str>) -> Result<(), Problem> {
    let world = idp.world();
    world.provider(provider).map_err(Problem::not_found)?;
    let ids = world.directory.clients_of(provider).map(|client| client.id.as_str());
    let before =
        world.directory.client(provider, id).ok_or_else(|| Problem::not_found(text::unknown("client", id, ids)))?;
    let client =
        Client { secret: Some(secret.to_owned()), old_secret: old_secret.map(str::to_owned), ..Client::clone(before) };
    for warning in world.check_client(&client)? {
        tracing::warn!("{warning}");
    }
    idp.live_world.put(Entry::Client(Arc::new(client)), None).map(drop).map_err(Problem::conflict)
}

pub fn delete_client(context: &Context<'_>, query: Query<OfProvider>) -> Result<(), Problem> {
    let Json(client) = get_client(context, query)?;
    if context.idp.world().default_clients.get(&client.provider).is_some_and(|default| default.id == client.id) {
        return Err(Problem::conflict("a default client stays. To shut it out, PUT it with \"disabled\": true"));
    }
    context.idp.live_world.delete(Key::Client { provider: client.provider.clone(), id: client.id.clone() });
    Ok(())
}

pub fn list_service_providers(context: &Context<'_>, (): ()) -> Result<Json<Vec<ServiceProviderFile>>, Problem> {
    Ok(Json(context.idp.world().service_providers.values().map(|provider| provider.file.clone()).collect()))
}

pub fn get_service_provider(context: &Context<'_>, (): ()) -> Result<Json<ServiceProviderFile>, Problem> {
    context
        .idp
        .world()
        .service_provider(context.id)
        .map(|provider| Json(provider.file.clone()))
        .map_err(Problem::not_found)
}

pub fn put_service_provider(
    context: &Context<'_>,
    Json(mut file): Json<ServiceProviderFile>,
) -> Result<Stored<ServiceProviderFile>, Problem> {
    take_id(context, "name", &mut file.name)?;
    let now = context.idp.stage.clock.unix();
    let provider = ServiceProvider::new(file.clone(), None, now)?;
    for warning in provider.review(context.idp.world().rules.strict, now)? {
        tracing::warn!("{warning}");
    }
    store(context, Entry::ServiceProvider(Arc::new(provider)), file)
}

pub fn delete_service_provider(context: &Context<'_>, (): ()) -> Result<(), Problem> {
    let Json(file) = get_service_provider(context, ())?;
    context.idp.live_world.delete(Key::ServiceProvider(file.name));
    Ok(())
}

/// Copies the path's id into the body, which may leave it out but must not contradict it.
pub fn take_id(context: &Context<'_>, field: &str, id: &mut String) -> Result<(), Invalid> {
    if !id.is_empty() && id != context.id {
        return Err(Invalid::new(
            field,
            format!("it is {}, and the path has {}. Leave it out", text::quoted(id), text::quoted(context.id)),
        ));
    }
    context.id.clone_into(id);
    Ok(())
}

pub fn store<T>(context: &Context<'_>, entry: Entry, shown: T) -> Result<Stored<T>, Problem> {
    Ok(match context.idp.live_world.put(entry, context.lease).map_err(Problem::conflict)? {
        Before::Absent => Stored::Added(shown),
        Before::Present => Stored::Replaced(shown),
    })
}
