//! Users, in the config's own shape: one at a time, or a list at once.

use std::{collections::HashSet, sync::Arc};

use mockidp_core::{Invalid, directory::User, text};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{
    directory::{store, take_id},
    operation::{Context, Json, List, Query, Stored},
};
use crate::{
    state::{Before, Entry, Idp, Key},
    wire::Problem,
};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Listing {
    /// Lists only this many, from the first.
    limit: Option<usize>,
}

/// What storing a list of users did.
#[derive(Serialize, JsonSchema)]
pub struct StoredUsers {
    added: usize,
    replaced: usize,
    /// The values that these users share with earlier ones.
    warnings: Vec<String>,
}

pub fn list(context: &Context<'_>, Query(query): Query<Listing>) -> Result<Json<Vec<Arc<User>>>, Problem> {
    Ok(Json(context.idp.world().directory.users.values().take(query.limit.unwrap_or(usize::MAX)).cloned().collect()))
}

pub fn get(context: &Context<'_>, (): ()) -> Result<Json<Arc<User>>, Problem> {
    context.idp.world().directory.users.by_id_or_email(context.id).cloned().map(Json).map_err(Problem::not_found)
}

/// Gives no warning for a value that another user has, since tests and `mockidp check` add such users on purpose.
pub fn put(context: &Context<'_>, Json(mut user): Json<User>) -> Result<Stored<Arc<User>>, Problem> {
    take_id(context, "id", &mut user.id)?;
    let user = Arc::new(user.checked()?);
    store(context, Entry::User(user.clone()), user)
}

pub fn put_all(context: &Context<'_>, List(given): List<User>) -> Result<Json<StoredUsers>, Problem> {
    let (mut users, mut ids) = (Vec::new(), HashSet::new());
    for (index, user) in given.into_iter().enumerate() {
        let user = user.checked().map_err(|invalid| invalid.within(index))?;
        if !ids.insert(user.id.clone()) {
            let cause = format!("an earlier entry has {} too. Each needs its own", text::quoted(&user.id));
            return Err(Invalid::new("id", cause).within(index).into());
        }
        users.push(Arc::new(user));
    }
    let entries = users.iter().cloned().map(Entry::User).collect();
    let before = context.idp.live_world.put_all(entries, context.lease).map_err(Problem::conflict)?;
    let added = before.iter().filter(|before| **before == Before::Absent).count();
    let warnings = context.idp.world().directory.users.clashes(&users);
    for warning in &warnings {
        tracing::warn!("{warning}");
    }
    Ok(Json(StoredUsers { added, replaced: users.len() - added, warnings }))
}

pub fn disable(context: &Context<'_>, (): ()) -> Result<Json<Arc<User>>, Problem> {
    store_disabled(context.idp, context.id, true, context.lease).map(Json)
}

pub fn enable(context: &Context<'_>, (): ()) -> Result<Json<Arc<User>>, Problem> {
    store_disabled(context.idp, context.id, false, context.lease).map(Json)
}

/// Closes or opens the account of the user with this id or email address, and keeps the rest of their record.
pub fn set_user_disabled(idp: &Idp, name: &str, disabled: bool) -> Result<Arc<User>, Problem> {
    store_disabled(idp, name, disabled, None)
}

fn store_disabled(idp: &Idp, name: &str, disabled: bool, lease: Option<&str>) -> Result<Arc<User>, Problem> {
    let world = idp.world();
    let before = world.directory.users.by_id_or_email(name).map_err(Problem::not_found)?;
    let user = Arc::new(User { disabled, ..User::clone(before) });
    idp.live_world.put(Entry::User(user.clone()), lease).map_err(Problem::conflict)?;
    Ok(user)
}

pub fn delete(context: &Context<'_>, (): ()) -> Result<(), Problem> {
    let Json(user) = get(context, ())?;
    if context.idp.world().directory.users.len() == 1 {
        return Err(Problem::conflict("this is the last user. Add another first"));
    }
    context.idp.live_world.delete(Key::User(user.id.clone()));
    Ok(())
}
