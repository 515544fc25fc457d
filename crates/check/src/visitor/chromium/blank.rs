//! Empty tabs, each in a new browser context. Making one takes as long as a sign-in, so the next is made ahead.

use std::sync::Arc;

use parking_lot::Mutex;
use serde_json::json;
use tokio::task::JoinHandle;

use super::connection::{Connection, GONE, text_of};

/// The ids of a tab that has been nowhere.
pub struct Blank {
    pub context: String,
    /// Also the id of its main frame.
    pub target: String,
    pub session: String,
}

#[derive(Default)]
pub struct Spare(Mutex<Option<JoinHandle<Result<Blank, String>>>>);

impl Spare {
    pub async fn take(&self, connection: &Arc<Connection>) -> Result<Blank, String> {
        let begin = || tokio::spawn(make(connection.clone()));
        let ready = self.0.lock().take().unwrap_or_else(begin);
        let blank = ready.await.map_err(|_| GONE)?;
        self.0.lock().get_or_insert_with(begin);
        blank
    }
}

async fn make(connection: Arc<Connection>) -> Result<Blank, String> {
    let context = connection.call(None, "Target.createBrowserContext", json!({})).await?["browserContextId"].take();
    connection.send(None, "Browser.setDownloadBehavior", json!({ "behavior": "deny", "browserContextId": context }));
    let page = json!({ "url": "about:blank", "browserContextId": context, "width": 1024, "height": 768 });
    let target = connection.call(None, "Target.createTarget", page).await?["targetId"].take();
    let attach = json!({ "targetId": target, "flatten": true });
    let session = connection.call(None, "Target.attachToTarget", attach).await?["sessionId"].take();
    let [context, target, session] = [context, target, session].map(|id| text_of(&id).to_owned());
    Ok(Blank { context, target, session })
}
