//! Makes the browser's requests on its behalf, and holds back the one that would leave for Plaid.

use base64::{Engine, engine::general_purpose::STANDARD};
use mockidp_browser::{Request, chromium::connection::text_of, net::header_text};
use reqwest::{
    Method,
    header::{ACCEPT_ENCODING, HeaderName, HeaderValue, LOCATION},
};
use serde_json::{Value, json};
use url::Url;

use super::ChromiumTab;
use crate::{
    customer::callback::{Callback, is_callback},
    wire::{MOST_BYTES, NoAnswer, Response},
};

/// The kinds of request that a sign-in can depend on. Images, fonts and the like are not fetched.
const FETCHED: [&str; 6] = ["Document", "Script", "Stylesheet", "XHR", "Fetch", "Preflight"];
const ASSETS: [&str; 2] = ["Script", "Stylesheet"];
const MOST_ASSET_BYTES: usize = 32 << 20;

impl ChromiumTab<'_> {
    /// `paused` is the event `Fetch.requestPaused`.
    pub(super) async fn relay(&mut self, paused: &Value) {
        let id = &paused["requestId"];
        let Some(response) = self.response_to(paused).await else {
            return self.send("Fetch.failRequest", json!({ "requestId": id, "errorReason": "Aborted" }));
        };
        let headers =
            response.headers.iter().map(|(name, value)| json!({ "name": name.as_str(), "value": header_text(value) }));
        let answer = json!({
            "requestId": id,
            "responseCode": response.status.as_u16(),
            "responsePhrase": response.status.canonical_reason().unwrap_or("Unknown"),
            "responseHeaders": Value::from_iter(headers),
            "body": STANDARD.encode(&response.body),
        });
        self.send("Fetch.fulfillRequest", answer);
    }

    async fn response_to(&mut self, paused: &Value) -> Option<Response> {
        let (request, kind) = (&paused["request"], text_of(&paused["resourceType"]));
        if self.end.is_some() || !FETCHED.contains(&kind) {
            return None;
        }
        let url = Url::parse(&format!("{}{}", text_of(&request["url"]), text_of(&request["urlFragment"]))).ok()?;
        let is_page = kind == "Document" && paused["frameId"] == self.main_frame;
        let is_pressed = std::mem::take(&mut self.is_pressing);
        if is_callback(&url, &self.options.redirect_url) {
            if is_page {
                let fields = || form_urlencoded::parse(&body_of(request)).into_owned().collect();
                let form = (request["method"] == "POST").then(fields);
                self.end = Some(Ok(Callback(Request { url, form, origin: None })));
            }
            return None;
        }
        if is_page && !is_pressed {
            self.wire.name(&url);
        }
        if !is_page && self.wire.permit(&url).is_err() {
            self.wire.note_blocked(&url);
            return None;
        }
        let response = match self.fetch(&url, request, ASSETS.contains(&kind)).await {
            Ok(response) => response,
            Err(failure) if is_page || self.wire.requests() >= self.wire.most_requests => {
                self.end = Some(Err(failure));
                return None;
            }
            Err(NoAnswer::Withheld(why) | NoAnswer::Failed(why)) => {
                self.lost_request = Some(why);
                return None;
            }
        };
        let location = response.headers.get(LOCATION).filter(|_| response.status.is_redirection());
        match location.and_then(|to| url.join(&header_text(to)).ok()) {
            Some(next) if !is_callback(&next, &self.options.redirect_url) => self.wire.name(&next),
            None if is_page => self.status = response.status,
            _ => {}
        }
        Some(response)
    }

    async fn fetch(&self, url: &Url, request: &Value, is_asset: bool) -> Result<Response, NoAnswer> {
        if is_asset && let Some(known) = self.chromium.assets.lock().get(url) {
            return Ok(known.clone());
        }
        let method = Method::try_from(text_of(&request["method"])).unwrap_or_default();
        let mut outgoing = reqwest::Request::new(method, url.clone());
        for (name, value) in request["headers"].as_object().into_iter().flatten() {
            if let (Ok(name), Ok(value)) = (HeaderName::try_from(name), HeaderValue::try_from(text_of(value))) {
                outgoing.headers_mut().insert(name, value);
            }
        }
        // The browser takes a body from here as it is, and the wire can unpack only gzip.
        outgoing.headers_mut().remove(ACCEPT_ENCODING);
        if outgoing.method() != Method::GET {
            *outgoing.body_mut() = Some(body_of(request).into());
        }
        let response = self.wire.exchange(outgoing, if is_asset { MOST_ASSET_BYTES } else { MOST_BYTES }).await?;
        if is_asset && response.status.is_success() && !response.headers.contains_key(reqwest::header::SET_COOKIE) {
            self.chromium.assets.lock().insert(url.clone(), response.clone());
        }
        Ok(response)
    }
}

fn body_of(request: &Value) -> Vec<u8> {
    match request["postDataEntries"].as_array() {
        Some(parts) => {
            parts.iter().flat_map(|part| STANDARD.decode(text_of(&part["bytes"])).unwrap_or_default()).collect()
        }
        None => text_of(&request["postData"]).into(),
    }
}
