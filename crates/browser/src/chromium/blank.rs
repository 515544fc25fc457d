//! Empty tabs, each in a new browser context. Making one takes as long as a sign-in, so the next is made ahead.

use std::{sync::Arc, time::Duration};

use parking_lot::Mutex;
use serde_json::json;
use tokio::task::JoinHandle;

use super::connection::{Connection, GONE, text_of};

const WIDTH: u32 = 1024;
const HEIGHT: u32 = 768;
const CLOSING_PAUSE: Duration = Duration::from_millis(100);
/// A tab that has not closed by then keeps its context until the browser ends.
const CLOSING_POLLS: usize = 100;

/// Whether a browser draws a tab. With `Off`, pages get no animation frames and no word of what is in view.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Drawing {
    /// The tab is drawn as in a window.
    On,
    /// The tab is not drawn, and costs the browser a third as much.
    Off,
}

/// The ids of a tab that has been nowhere.
pub struct Blank {
    pub context: String,
    /// Also the id of its main frame.
    pub target: String,
    pub session: String,
}

#[derive(Default)]
pub struct Spares {
    drawn: Spare,
    undrawn: Spare,
}

type Spare = Mutex<Option<JoinHandle<Result<Blank, String>>>>;

impl Spares {
    pub async fn take(&self, connection: &Arc<Connection>, drawing: Drawing) -> Result<Blank, String> {
        let spare = match drawing {
            Drawing::On => &self.drawn,
            Drawing::Off => &self.undrawn,
        };
        let begin = || tokio::spawn(make(connection.clone(), drawing));
        let ready = spare.lock().take().unwrap_or_else(begin);
        let blank = ready.await.map_err(|_| GONE)?;
        spare.lock().get_or_insert_with(begin);
        blank
    }
}

async fn make(connection: Arc<Connection>, drawing: Drawing) -> Result<Blank, String> {
    let context = connection.call(None, "Target.createBrowserContext", json!({})).await?["browserContextId"].take();
    connection.send(None, "Browser.setDownloadBehavior", json!({ "behavior": "deny", "browserContextId": context }));
    let page = match drawing {
        Drawing::On => json!({ "url": "about:blank", "browserContextId": context, "width": WIDTH, "height": HEIGHT }),
        Drawing::Off => {
            json!({ "url": "about:blank", "browserContextId": context, "hidden": true, "background": true })
        }
    };
    let target = connection.call(None, "Target.createTarget", page).await?["targetId"].take();
    let attach = json!({ "targetId": target, "flatten": true });
    let session = connection.call(None, "Target.attachToTarget", attach).await?["sessionId"].take();
    let [context, target, session] = [context, target, session].map(|id| text_of(&id).to_owned());
    if drawing == Drawing::Off {
        // With these, the page's scripts find it visible, focused and as wide as in a window.
        let screen = json!({ "width": WIDTH, "height": HEIGHT, "deviceScaleFactor": 1, "mobile": false });
        connection.send(Some(&session), "Emulation.setDeviceMetricsOverride", screen);
        connection.send(Some(&session), "Emulation.setFocusEmulationEnabled", json!({ "enabled": true }));
    }
    Ok(Blank { context, target, session })
}

/// Closes a tab and drops its context, in the background.
pub fn discard(connection: Arc<Connection>, context: String, target: String) {
    tokio::spawn(async move {
        let tab = json!({ "targetId": target });
        let _ = connection.call(None, "Target.closeTarget", tab.clone()).await;
        // A tab that is not drawn outlives its context, and the browser then crashes. So the tab must be gone first.
        for _ in 0..CLOSING_POLLS {
            tokio::time::sleep(CLOSING_PAUSE).await;
            if connection.call(None, "Target.getTargetInfo", tab.clone()).await.is_err() {
                connection.send(None, "Target.disposeBrowserContext", json!({ "browserContextId": context }));
                return;
            }
        }
    });
}
