use std::{sync::Arc, time::Duration};

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use http::Method;
use http_body_util::{BodyExt, StreamBody};
use hyper::body::Frame;
use mockidp_core::{
    Answer, Request,
    journal::{Filter, FlowRecord},
    text,
};
use tokio::{sync::broadcast::error::RecvError, time::timeout};

use super::operation::{BASE, Context, Document, Json, Query};
use crate::{
    state::Idp,
    wire::{Problem, Response, with_body},
};

/// How often a quiet stream sends a comment, so that nothing on the way takes it for dead.
const HEARTBEAT: Duration = Duration::from_secs(15);

pub fn list(context: &Context<'_>, Query(mut filter): Query<Filter>) -> Result<Json<Vec<FlowRecord>>, Problem> {
    // The journal holds ids. A name that fits nobody stays, since its user may have been deleted.
    let world = context.idp.world();
    filter.user = filter.user.map(|name| world.directory.user(&name).map_or(name.clone(), |user| user.id.clone()));
    Ok(Json(context.idp.flows(&filter)))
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

pub fn clear(context: &Context<'_>, (): ()) -> Result<(), Problem> {
    context.idp.stage.journal.clear();
    Ok(())
}

/// Stands in the table for [`events`], whose body never ends.
pub fn stream_head(_: &Context<'_>, (): ()) -> Result<Document, Problem> {
    Ok(Document(head()))
}

pub fn is_event_stream(request: &Request) -> bool {
    request.method == Method::GET && matches!(request.path.strip_prefix(BASE), Some("/events" | "/flows/events"))
}

/// Streams the journal as server-sent events. A reader that falls behind misses some, and holds nothing up.
pub fn events(idp: Arc<Idp>) -> Response {
    let receiver = idp.recorder.events.subscribe();
    let events = stream::unfold((idp, receiver), |(idp, mut receiver)| async move {
        let text = match timeout(HEARTBEAT, receiver.recv()).await {
            Ok(Ok(id)) => idp.stage.journal.get(&id, true).map(|flow| format!("data: {}\n\n", serde_json::json!(flow))),
            Ok(Err(RecvError::Lagged(count))) => Some(format!(": missed {count}\n\n")),
            Ok(Err(RecvError::Closed)) => return None,
            Err(_) => None,
        };
        Some((Bytes::from(text.unwrap_or_else(|| ":\n\n".into())), (idp, receiver)))
    });
    with_body(head(), |first| {
        StreamBody::new(stream::iter([first]).chain(events).map(|bytes| Ok(Frame::data(bytes)))).boxed_unsync()
    })
}

fn head() -> Answer {
    Answer::bytes(200, "text/event-stream", "retry: 1000\n\n")
}
