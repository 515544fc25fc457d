//! The frame of OpenID Connect Session Management 1.0, by which a page learns that its session has ended.
//!
//! The frame asks the server, since a browser may withhold cookies from it. Pages ask every few seconds, so the journal
//! gets none of this.

use mockidp_core::{Answer, Request, Stage, object};

/// Answers with the frame, or with the state of the session that the frame asks about.
pub fn answer(stage: &Stage, request: &Request) -> Answer {
    let answer = if request.query.starts_with("sid=") {
        let session = request.query_params().get("sid").and_then(|id| stage.sessions.live(id, stage.clock.now()));
        Answer::json(200, object! { "state": if session.is_some() { "unchanged" } else { "changed" } })
    } else {
        Answer::page(200, "provider/session-frame.html", &object! {})
    };
    answer.with("cache-control", "no-store")
}
