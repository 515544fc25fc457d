//! Takes the screenshot of a tab that was not drawn, by showing the page's archive in one that is.

use std::{io::Write, time::Duration};

use serde_json::{Value, json};
use tokio::time::timeout;
use url::Url;

use super::{
    blank::{self, Blank, Drawing},
    connection::Connection,
    process::Browser,
};

const PATIENCE: Duration = Duration::from_secs(30);

pub fn screenshot_order() -> Value {
    json!({ "format": "jpeg", "quality": 60 })
}

/// Turns the browser's reply to [`screenshot_order`] into a `data:` URL.
pub fn data_url(reply: &Value) -> Option<String> {
    Some(format!("data:image/jpeg;base64,{}", reply["data"].as_str()?))
}

/// The browser opens an archive only from a file. It runs none of its scripts, and loads nothing from outside it.
pub async fn draw(browser: &Browser, archive: &str) -> Option<String> {
    let mut file = tempfile::Builder::new().suffix(".mhtml").tempfile_in(browser.folder()).ok()?;
    file.write_all(archive.as_bytes()).ok()?;
    let url = Url::from_file_path(file.path()).ok()?;
    let connection = &browser.connection;
    let Blank { context, target, session } = browser.spares.take(connection, Drawing::On).await.ok()?;
    let picture = timeout(PATIENCE, screenshot_of(connection, &session, &url)).await;
    blank::discard(connection.clone(), context, target);
    picture.ok()?
}

async fn screenshot_of(connection: &Connection, session: &str, url: &Url) -> Option<String> {
    connection.call(Some(session), "Page.enable", json!({})).await.ok()?;
    let mut events = connection.listen(session);
    let navigation = connection.call(Some(session), "Page.navigate", json!({ "url": url.as_str() })).await.ok()?;
    if navigation.get("errorText").is_some() {
        return None;
    }
    while events.recv().await?.method != "Page.loadEventFired" {}
    data_url(&connection.call(Some(session), "Page.captureScreenshot", screenshot_order()).await.ok()?)
}
