//! Closes each window that a page opens, before that window asks for anything. Nobody would watch its requests.

use std::sync::Arc;

use serde_json::json;

use super::connection::{Connection, text_of};

/// Has the browser hold every new tab until it is known whether a page opened it.
pub async fn block(connection: &Arc<Connection>) -> Result<(), String> {
    // The browser's own events have no session.
    let (mut events, own) = (connection.listen(""), connection.clone());
    tokio::spawn(async move {
        while let Some(event) = events.recv().await {
            let (session, tab) = (&event.params["sessionId"], &event.params["targetInfo"]);
            if event.method != "Target.attachedToTarget" || event.params["waitingForDebugger"] != true {
                continue;
            }
            if tab.get("openerId").is_some() {
                // The opener's script waits until the window runs, so its requests are held in place of the window.
                own.send(Some(text_of(session)), "Fetch.enable", json!({}));
                own.send(Some(text_of(session)), "Runtime.runIfWaitingForDebugger", json!({}));
                own.send(None, "Target.closeTarget", json!({ "targetId": tab["targetId"] }));
            } else {
                own.send(Some(text_of(session)), "Runtime.runIfWaitingForDebugger", json!({}));
                own.send(None, "Target.detachFromTarget", json!({ "sessionId": session }));
            }
        }
    });
    let order =
        json!({ "autoAttach": true, "waitForDebuggerOnStart": true, "flatten": true, "filter": [{ "type": "page" }] });
    connection.call(None, "Target.setAutoAttach", order).await.map(drop)
}
