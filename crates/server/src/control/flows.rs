//! The calls that read, stream and clear the journal.

use std::{sync::Arc, time::Duration};

use futures_util::{StreamExt, stream};
use mockidp_api::{Filter, FlowRecord};
use mockidp_core::{Answer, Invalid, Object, text};
use schemars::SchemaGenerator;
use tokio::{sync::broadcast::error::RecvError, time::timeout};

use super::{
    operation::{Context, Document, Json, Output, Query},
    references,
};
use crate::{
    state::Idp,
    wire::{Problem, Response, streamed},
};

/// How often a quiet stream sends a comment, so that nothing on the way takes it for dead.
const HEARTBEAT: Duration = Duration::from_secs(15);

/// A list of flows. Each is decoded as it is sent, since the whole journal is many times larger as JSON.
pub struct Flows {
    idp: Arc<Idp>,
    ids: Vec<String>,
    brief: bool,
}

/// The journal as server-sent events. A reader that falls behind misses some, and holds nothing up.
pub struct Events {
    idp: Arc<Idp>,
    filter: Filter,
}

pub fn list(context: &Context<'_>, Query(filter): Query<Filter>) -> Result<Flows, Problem> {
    let filter = resolved(context.idp, filter)?;
    check_could_match(context.idp, &filter)?;
    Ok(Flows { idp: context.idp.clone(), ids: context.idp.stage.journal.find(&filter), brief: filter.brief })
}

pub fn get(context: &Context<'_>, (): ()) -> Result<Json<FlowRecord>, Problem> {
    let unknown = || {
        Problem::not_found(format!(
            "the journal has no flow {}. It keeps the latest, until a reset",
            text::quoted(context.id)
        ))
    };
    context.idp.stage.journal.get(context.id, false).map(Json).ok_or_else(unknown)
}

pub fn delete_matching(context: &Context<'_>, Query(filter): Query<Filter>) -> Result<(), Problem> {
    refuse_listing_keys(&filter)?;
    let filter = resolved(context.idp, filter)?;
    // A test may clean up after a user or a client that it has deleted, so an unknown one is no error.
    if let Err(unknown) = check_could_match(context.idp, &filter) {
        tracing::warn!("no flow was deleted: {}", text::printable(&unknown.to_string()));
    }
    context.idp.stage.journal.remove(&filter);
    Ok(())
}

pub fn events(context: &Context<'_>, Query(filter): Query<Filter>) -> Result<Events, Problem> {
    refuse_listing_keys(&filter)?;
    let filter = resolved(context.idp, filter)?;
    check_could_match(context.idp, &filter)?;
    Ok(Events { idp: context.idp.clone(), filter })
}

fn refuse_listing_keys(filter: &Filter) -> Result<(), Invalid> {
    let key = match (filter.limit, &filter.after) {
        (Some(_), _) => "limit",
        (_, Some(_)) => "after",
        (None, None) => return Ok(()),
    };
    Err(Invalid::new(key, "only a listing takes it. This call acts on every flow that matches"))
}

/// Refuses an unknown provider, and puts a user's id in place of their other names.
fn resolved(idp: &Idp, filter: Filter) -> Result<Filter, Invalid> {
    let world = idp.world();
    if let Some(provider) = &filter.provider
        && !is_in_journal(idp, Filter { provider: Some(provider.clone()), ..Filter::default() })
    {
        world.target(provider).map_err(Invalid::at("provider"))?;
    }
    Ok(Filter { user: filter.user.map(|name| references::user_id(&world, name)), ..filter })
}

/// Refuses a name that is neither in the config nor in the journal. An empty list would pass for "it never happened".
fn check_could_match(idp: &Idp, filter: &Filter) -> Result<(), Invalid> {
    let (world, any) = (idp.world(), Filter::default);
    if let Some(user) = &filter.user
        && !is_in_journal(idp, Filter { user: Some(user.clone()), ..any() })
    {
        world.directory.user(user).map_err(Invalid::at("user"))?;
    }
    if let Some(id) = &filter.client_id
        && let Err(unknown) = references::check_client(&world, id, filter.provider.as_deref())
        && !is_in_journal(idp, Filter { client_id: Some(id.clone()), provider: filter.provider.clone(), ..any() })
    {
        return Err(Invalid::new("client_id", unknown));
    }
    if let Some(name) = &filter.scenario
        && let Err(unknown) = world.catalog.get(name)
        && !idp.stage.arming.list(idp.stage.clock.now()).iter().any(|armed| armed.info.scenario == *name)
        && !is_in_journal(idp, Filter { scenario: Some(name.clone()), ..any() })
    {
        return Err(Invalid::new("scenario", unknown));
    }
    Ok(())
}

fn is_in_journal(idp: &Idp, filter: Filter) -> bool {
    !idp.stage.journal.find(&Filter { limit: Some(1), ..filter }).is_empty()
}

impl Output for Flows {
    fn respond(self) -> Response {
        let Self { idp, ids, brief } = self;
        let flows = ids.into_iter().filter_map(move |id| idp.stage.journal.get(&id, brief));
        let items = flows.enumerate().map(|(index, flow)| {
            let mut item = if index == 0 { Vec::new() } else { b",".to_vec() };
            serde_json::to_writer(&mut item, &flow).expect("the API's types have text keys");
            item
        });
        streamed(Answer::bytes(200, "application/json", "["), stream::iter(items.chain([b"]".to_vec()])))
    }

    fn describe(generator: &mut SchemaGenerator) -> Object {
        <Json<Vec<FlowRecord>>>::describe(generator)
    }
}

impl Output for Events {
    fn respond(self) -> Response {
        let receiver = self.idp.recorder.events.subscribe();
        let events = stream::unfold((self, receiver), |(events, mut receiver)| async move {
            let text = match timeout(HEARTBEAT, receiver.recv()).await {
                Ok(Ok(id)) => events.event_for(&id),
                Ok(Err(RecvError::Lagged(count))) => Some(format!(": missed {count}\n\n")),
                Ok(Err(RecvError::Closed)) => return None,
                Err(_) => None,
            };
            Some((text.unwrap_or_else(|| ":\n\n".into()), (events, receiver)))
        });
        streamed(Answer::bytes(200, "text/event-stream", "retry: 1000\n\n"), events.map(String::into_bytes))
    }

    fn describe(generator: &mut SchemaGenerator) -> Object {
        Document::describe(generator)
    }
}

impl Events {
    fn event_for(&self, id: &str) -> Option<String> {
        let journal = &self.idp.stage.journal;
        let flow = journal.get(id, true).filter(|_| journal.matches(id, &self.filter))?;
        Some(format!("data: {}\n\n", serde_json::to_string(&flow).ok()?))
    }
}
