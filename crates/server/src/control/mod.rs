//! The control API. One table routes its calls and describes them.

mod arming;
mod checks;
mod demo;
mod directory;
mod flows;
mod grants;
mod keys;
mod launches;
mod leases;
mod openapi;
mod operation;
mod references;
mod scenarios;
mod state;
mod users;

use std::sync::{Arc, LazyLock};

pub use arming::{arm, armed, disarm};
pub use directory::set_secrets;
pub use grants::{expire_access_tokens, revoke_grants};
use http::Method;
pub use keys::{activate_key, rotate_keys};
use mockidp_api::{Handover, HandoverQuery};
use mockidp_core::{Addresses, Request, api::Info, text};
use operation::{BASE, Context, Json, Operation, Query};
use serde_json::Value;
pub use users::set_user_disabled;

use crate::{
    config::{config_schema, scenario_schema},
    handover,
    state::Idp,
    wire::{Problem, Response, whole},
};

static OPERATIONS: LazyLock<Vec<Operation>> = LazyLock::new(|| {
    use directory::*;
    let (get, post, put, delete) = (|| Method::GET, || Method::POST, || Method::PUT, || Method::DELETE);
    vec![
        Operation::new(get(), "/info", "What an app needs to connect", info),
        Operation::new(get(), "/handover", "The exported files, and the variables for an app", hand_over),
        Operation::new(get(), "/scenarios", "Lists the scenarios", scenarios::list),
        Operation::new(get(), "/scenarios/{name}", "One scenario", scenarios::get),
        Operation::new(post(), "/armed", "Arms a scenario for the next flows that match, or for a time", arming::post),
        Operation::new(get(), "/armed", "Lists what is armed, and how often each fired", arming::list),
        Operation::new(delete(), "/armed", "Disarms the entries that match, or all", arming::delete_matching),
        Operation::new(get(), "/armed/{id}", "One armed entry", arming::get),
        Operation::new(delete(), "/armed/{id}", "Disarms one entry", arming::delete),
        Operation::new(get(), "/flows", "The journal, newest first", flows::list),
        Operation::new(delete(), "/flows", "Forgets the flows that match, or all", flows::delete_matching),
        Operation::new(get(), "/flows/{id}", "One flow", flows::get),
        Operation::new(get(), "/events", "Streams each flow, in brief, as it gains a step", flows::events),
        Operation::new(post(), "/clock/advance", "Makes all that is issued older", state::advance),
        Operation::new(post(), "/grants/revoke", "Ends the codes and tokens that match", grants::revoke),
        Operation::new(post(), "/grants/expire", "Makes the access tokens that match expire", grants::expire),
        Operation::new(post(), "/keys/rotate", "Gives a provider a new signing key", keys::rotate),
        Operation::new(post(), "/keys/activate", "Signs with the key that was published ahead", keys::activate),
        Operation::new(
            delete(),
            "/keys/announced/{provider}",
            "Withdraws the key that a scenario added to a JWKS",
            keys::withdraw,
        ),
        Operation::new(post(), "/tokens", "Mints tokens with no flow", state::mint),
        Operation::new(post(), "/reset", "Returns to the state at the start", state::reset),
        Operation::new(get(), "/users", "Lists the users", users::list),
        Operation::new(post(), "/users", "Adds or replaces a list of users, all or none", users::put_all),
        Operation::new(get(), "/users/{id}", "One user", users::get),
        Operation::new(put(), "/users/{id}", "Adds or replaces a user", users::put),
        Operation::new(delete(), "/users/{id}", "Removes a user", users::delete),
        Operation::new(post(), "/users/{id}/disable", "Closes a customer's account", users::disable),
        Operation::new(post(), "/users/{id}/enable", "Opens a closed account again", users::enable),
        Operation::new(get(), "/clients", "Lists the clients", list_clients),
        Operation::new(get(), "/clients/{id}", "One client", get_client),
        Operation::new(put(), "/clients/{id}", "Adds or replaces a client", put_client),
        Operation::new(delete(), "/clients/{id}", "Removes a client", delete_client),
        Operation::new(get(), "/service-providers", "Lists the SAML service providers", list_service_providers),
        Operation::new(get(), "/service-providers/{id}", "One service provider", get_service_provider),
        Operation::new(put(), "/service-providers/{id}", "Adds or replaces a service provider", put_service_provider),
        Operation::new(delete(), "/service-providers/{id}", "Removes a service provider", delete_service_provider),
        Operation::new(
            post(),
            "/launches",
            "Signs a user in to the bank, for the next browser that comes",
            launches::launch,
        ),
        Operation::new(get(), "/sessions/{id}", "One bank session", launches::session),
        Operation::new(delete(), "/sessions/{id}", "Ends a session, and tells its apps", launches::end_session),
        Operation::new(post(), "/leases", "Begins a lease, for calls to name in X-Mockidp-Lease", leases::begin),
        Operation::new(get(), "/leases", "Lists the leases, in the order of their turns", leases::list),
        Operation::new(post(), "/leases/{id}/renew", "Keeps a lease from lapsing", leases::renew),
        Operation::new(post(), "/leases/{id}/turn", "Gives up a lease's turn, and queues for another", leases::queue),
        Operation::new(delete(), "/leases/{id}", "Ends a lease, and takes back what it added", leases::end),
        Operation::new(post(), "/demo", "Signs in with the built-in client or service provider", demo::run),
        Operation::new(post(), "/checks", "Starts grading an app", checks::start),
        Operation::new(get(), "/checks/{id}", "How far a check has come", checks::get),
        Operation::new(get(), "/checks/{id}/report.html", "A finished check's report as a page", checks::html),
        Operation::new(get(), "/checks/{id}/report.json", "A finished check's report", checks::json),
        Operation::new(get(), "/checks/{id}/report.xml", "A finished check's report as JUnit", checks::junit),
        Operation::new(get(), "/schemas/config.json", "The JSON Schema of the config", |_, ()| {
            Ok(Json::<_, 200>(config_schema()))
        }),
        Operation::new(get(), "/schemas/scenario.json", "The JSON Schema of a scenario", |_, ()| {
            Ok(Json::<_, 200>(scenario_schema()))
        }),
        Operation::new(get(), "/openapi.json", "This description", describe),
    ]
});

pub fn answer(idp: &Arc<Idp>, request: &Request, addresses: &Addresses) -> Result<Response, Problem> {
    let path = match request.path.strip_prefix(BASE) {
        Some("/flows/events") => "/events",
        path => path.unwrap_or(""),
    };
    let here: Vec<_> = OPERATIONS.iter().filter_map(|operation| Some((operation, operation.id_in(path)?))).collect();
    if let Some((operation, id)) = here.iter().find(|(operation, _)| operation.method == request.method) {
        return leases::under_lease(idp, request, |lease| {
            operation.run(&Context { idp, addresses, id, lease }, request)
        });
    }
    if here.is_empty() {
        let paths: indexmap::IndexSet<_> =
            OPERATIONS.iter().map(|operation| format!("{BASE}{}", operation.path)).collect();
        return Err(Problem::not_found(text::unknown("route", &request.path, paths.iter().map(String::as_str))));
    }
    let allowed = here.iter().map(|(operation, _)| operation.method.as_str()).collect::<Vec<_>>().join(", ");
    Ok(whole(Problem::new(405, format!("this route takes {allowed}")).into_answer().with("allow", &allowed)))
}

#[derive(serde::Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
struct InfoQuery {
    /// The address that the app knows the providers by, as when a container's port is mapped.
    public_url: Option<String>,
}

fn info(context: &Context<'_>, Query(query): Query<InfoQuery>) -> Result<Json<Info>, Problem> {
    let (idp, public_url) = (context.idp, query.public_url.as_deref());
    let addresses = idp.listeners.addresses_as_known_by(&idp.world().settings, context.addresses, public_url);
    Ok(Json(handover::info(idp, &addresses.map_err(Problem::bad_request)?)))
}

fn hand_over(context: &Context<'_>, Query(query): Query<HandoverQuery>) -> Result<Json<Handover>, Problem> {
    handover::handover(context.idp, context.addresses, &query).map(Json).map_err(|error| Problem::bad_request(error.0))
}

fn describe(_: &Context<'_>, (): ()) -> Result<Json<Value>, Problem> {
    Ok(Json(openapi::document(&OPERATIONS)))
}
