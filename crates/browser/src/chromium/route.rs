//! Carries out the policy's decision on each request that the browser has stopped, and reads each page that comes back.

use base64::{Engine, prelude::BASE64_STANDARD};
use reqwest::{
    Client, Method, StatusCode,
    header::{CONTENT_SECURITY_POLICY, COOKIE, HeaderMap},
};
use serde_json::{Value, json};
use tokio::time::Instant;
use url::Url;

use super::{
    connection::text_of,
    relay::{self, Relay},
    state::ChromiumTab,
    traffic::Navigation,
};
use crate::{
    Asked, Decision, Failure, Kind, Noted, Opening, Policy, Request, Response, Rest, Route, fetch::fetch_response, net,
    notes::note, page::leaves_page_in_place, tab::MOST_PAGES_IN_A_ROW,
};

/// With this reason for a failure, the page that is shown stays.
const ABORTED: &str = "Aborted";

impl<P: Policy> ChromiumTab<'_, P> {
    /// `paused` is the event `Fetch.requestPaused`, here and below.
    pub async fn route(&mut self, paused: &Value) {
        let sent = &paused["request"];
        let Ok(url) = Url::parse(&format!("{}{}", text_of(&sent["url"]), text_of(&sent["urlFragment"]))) else {
            return self.fail(paused, "Failed");
        };
        if paused.get("responseErrorReason").is_some() {
            return self.resume(paused);
        }
        if paused.get("responseStatusCode").is_some() {
            return self.read_answer(paused, url).await;
        }
        if let Some(texts) = &mut self.texts {
            texts.push((format!("a request to {}", net::shown(&url)), sent.to_string()));
        }
        let is_document = paused["resourceType"] == "Document";
        if let Some(index) = self.relays.iter().position(|relay| is_document && relay.url == url) {
            let relay = self.relays.remove(index);
            (self.shown, self.leg.has_page, self.leg.is_relayed) = (None, false, true);
            return self.fulfil(paused, &Response::html(StatusCode::OK, &relay.html));
        }
        // A link with the attribute `download` looks like a navigation, but the browser never tells of its end.
        if is_document && paused.get("networkId").is_none() {
            return self.fail(paused, ABORTED);
        }
        let kind = self.kind_of(paused);
        if kind == Kind::Page {
            if self.leg.requests >= MOST_PAGES_IN_A_ROW {
                self.end(Rest::Looped(url.clone()));
            }
            if self.is_over() {
                return self.fail(paused, ABORTED);
            }
            self.leg.requests += 1;
            (self.leg.url, self.leg.awaits_frame) = (Some(url.clone()), false);
            self.traffic.navigate(Navigation::Underway(text_of(&paused["networkId"]).to_owned()));
        }
        self.obey(paused, &asked_of(sent, url, kind)).await;
    }

    fn kind_of(&mut self, paused: &Value) -> Kind {
        let frame = text_of(&paused["frameId"]);
        match text_of(&paused["resourceType"]) {
            // The first frame in the bank's page is the app's. An app that breaks out of that frame is followed.
            "Document" if frame == self.main_frame || frame == self.app_frame || self.leg.awaits_frame => {
                self.app_frame = frame.to_owned();
                Kind::Page
            }
            "Document" => Kind::Frame,
            "Script" | "Stylesheet" => Kind::Asset,
            "XHR" | "Fetch" | "Preflight" => Kind::Call,
            _ => Kind::Other,
        }
    }

    async fn obey(&mut self, paused: &Value, asked: &Asked) {
        let url = &asked.request.url;
        let mut decision = self.policy.decide(asked).await;
        if let Decision::Go(route) = &decision {
            self.note_request(paused, asked, route.noted);
            let sent = match route.via {
                Some(_) => fetch_response(asked.by(route), self.policy.timeout()).await.map(Some),
                None => self.check_certificate(url, &route.client).await.map(|()| None),
            };
            decision = sent.map_or_else(Decision::Refuse, |answer| answer.map_or(decision, Decision::Answer));
        }
        match decision {
            Decision::Go(route) => self.go(paused, asked, &route),
            Decision::Answer(response) => {
                // The time that the policy took is not the page's.
                self.traffic.latest_start = Instant::now();
                if asked.kind == Kind::Page && !response.status.is_redirection() {
                    self.shown = Some(response.to_page(url));
                }
                self.fulfil(paused, &response);
            }
            Decision::Forward(request) => self.forward(paused, &request),
            Decision::Stop => {
                self.end(Rest::Stopped);
                self.fail(paused, ABORTED);
            }
            Decision::StopOn(response) => {
                self.end(Rest::Stopped);
                self.shown = None;
                self.fulfil(paused, &response);
            }
            Decision::Refuse(failure) if asked.kind == Kind::Page => {
                self.end(Rest::Failed(url.clone(), failure));
                self.fail(paused, ABORTED);
            }
            Decision::Refuse(failure) => {
                self.note_blocked(url, &failure);
                self.fail(paused, "BlockedByClient");
            }
            Decision::Drop => {
                self.traffic.end(text_of(&paused["networkId"]));
                self.fail(paused, "Failed");
            }
        }
    }

    /// The browser knows nothing of `--ca-cert`, so the route's client checks the certificate of each other machine.
    async fn check_certificate(&self, url: &Url, client: &Client) -> Result<(), Failure> {
        if url.scheme() == "https" && !net::is_local(url) && !self.shared.trusted.lock().contains(&url.origin()) {
            let answer = client.head(url.origin().ascii_serialization()).timeout(self.policy.timeout()).send().await;
            answer.map_err(|error| Failure::Unreachable(net::cause(&error)))?;
            self.shared.trusted.lock().insert(url.origin());
        }
        Ok(())
    }

    fn note_request(&mut self, paused: &Value, asked: &Asked, noted: Noted) {
        let request = asked.request.clone();
        match noted {
            Noted::Cookies => _ = self.noted_requests.insert(text_of(&paused["networkId"]).to_owned(), request),
            Noted::Address => self.noted_addresses.push(request.url),
            Noted::Nothing => {}
        }
    }

    /// Lets a request go with the route's headers, which hold for this hop alone.
    fn go(&mut self, paused: &Value, asked: &Asked, route: &Route) {
        let mut extra = route.headers.clone();
        extra.remove(COOKIE);
        if extra.is_empty() {
            return self.resume(paused);
        }
        let mut headers = asked.headers.clone();
        headers.extend(extra);
        self.send("Fetch.continueRequest", json!({ "requestId": paused["requestId"], "headers": list_of(&headers) }));
    }

    /// Has a relay make the request, from the site that the tab's opening asks for.
    ///
    /// A redirect would not do: after one that the tab made up, the browser tells of no cookies.
    fn forward(&mut self, paused: &Value, request: &Request) {
        self.traffic.navigate(Navigation::Awaited);
        let relay = match self.opening {
            Opening::SameSite => Relay::within_site(request),
            _ => Relay::from_bank(request),
        };
        if self.opening == Opening::SameSite && request.form.is_none() {
            self.fulfil(paused, &Response::redirect(StatusCode::SEE_OTHER, &relay.url));
        } else {
            // A redirect to the relay would still be bound by the `form-action` of the app's page.
            self.fulfil(paused, &Response::html(StatusCode::OK, &relay::sending(&Request::get(relay.url.clone()))));
        }
        self.relays.push(relay);
    }

    async fn read_answer(&mut self, paused: &Value, url: Url) {
        let is_page = self.traffic.is_navigation(text_of(&paused["networkId"])) && !self.is_over();
        if !is_page && self.texts.is_none() {
            return self.resume(paused);
        }
        let head = head_of(paused);
        let is_no_page = leaves_page_in_place(head.status, &head.headers);
        if is_page && is_no_page && self.leg.has_page {
            return self.fail(paused, ABORTED);
        }
        // A download may have no end, and no script can read it.
        if !is_page && is_no_page && paused["resourceType"] == "Document" {
            return self.fail(paused, ABORTED);
        }
        let response = match self.with_body(head, paused).await {
            Ok(response) => response,
            Err(failure) => {
                if is_page {
                    self.end(Rest::Failed(url, failure));
                }
                return self.fail(paused, ABORTED);
            }
        };
        let page = response.to_page(&url);
        if let Some(texts) = &mut self.texts {
            texts.push((format!("the answer of {}", net::shown(&url)), page.body.clone()));
        }
        if !is_page {
            return self.resume(paused);
        }
        self.leg.is_relayed = false;
        if !self.policy.goes_on_from(&page) || is_no_page {
            self.end(Rest::Page(Box::new(page)));
            return self.fail(paused, ABORTED);
        }
        if page.location.is_some() {
            return self.resume(paused);
        }
        (self.shown, self.leg.has_page) = (Some(page), true);
        if self.opening.is_in_frame() { self.fulfil(paused, &fit_for_frame(response)) } else { self.resume(paused) }
    }

    async fn with_body(&self, head: Response, paused: &Value) -> Result<Response, Failure> {
        if head.status.is_redirection() || head.status == StatusCode::NO_CONTENT {
            return Ok(head);
        }
        let reply = self.send("Fetch.getResponseBody", json!({ "requestId": paused["requestId"] }));
        let body = match tokio::time::timeout(self.policy.timeout(), reply).await {
            Ok(Ok(Ok(reply))) if reply["base64Encoded"] == true => decoded(&reply["body"]),
            Ok(Ok(Ok(reply))) => text_of(&reply["body"]).into(),
            Ok(_) => return Err(Failure::Dropped("the body did not arrive whole".into())),
            Err(_) => return Err(Failure::TimedOut(self.policy.timeout())),
        };
        Ok(Response { body, ..head })
    }

    pub fn note_blocked(&mut self, url: &Url, failure: &Failure) {
        let origin = url.origin().ascii_serialization();
        if !self.notes.blocked.iter().any(|sentence| sentence.starts_with(&format!("{origin}/"))) {
            let sentence = match failure {
                Failure::Forbidden(why) => format!("{} was blocked. {why}.", net::shown(url)),
                _ => format!("{}.", failure.summary(url)),
            };
            note(&mut self.notes.blocked, sentence);
        }
    }

    fn resume(&self, paused: &Value) {
        self.send("Fetch.continueRequest", json!({ "requestId": paused["requestId"] }));
    }

    fn fail(&self, paused: &Value, reason: &str) {
        self.send("Fetch.failRequest", json!({ "requestId": paused["requestId"], "errorReason": reason }));
    }

    fn fulfil(&self, paused: &Value, response: &Response) {
        let answer = json!({
            "requestId": paused["requestId"], "responseCode": response.status.as_u16(),
            "responsePhrase": response.status.canonical_reason().unwrap_or("Unknown"),
            "responseHeaders": list_of(&response.headers), "body": BASE64_STANDARD.encode(&response.body),
        });
        self.send("Fetch.fulfillRequest", answer);
    }
}

/// Reads a request of the DevTools protocol.
pub fn asked_of(sent: &Value, url: Url, kind: Kind) -> Asked {
    let method = Method::try_from(text_of(&sent["method"])).unwrap_or_default();
    let lines = sent["headers"].as_object().into_iter().flatten();
    let headers = net::headers(lines.map(|(name, value)| (name.as_str(), text_of(value))));
    let body: Vec<u8> = match sent["postDataEntries"].as_array() {
        Some(parts) => parts.iter().flat_map(|part| decoded(&part["bytes"])).collect(),
        None => text_of(&sent["postData"]).into(),
    };
    let form = (method == Method::POST).then(|| form_urlencoded::parse(&body).into_owned().collect());
    let origin = headers.get("origin").map(net::header_text);
    Asked { request: Request { url, form, origin }, kind, method, headers, body }
}

/// Reads an answer, less its body.
fn head_of(paused: &Value) -> Response {
    let code = paused["responseStatusCode"].as_u64().and_then(|code| u16::try_from(code).ok());
    let status = code.and_then(|code| StatusCode::from_u16(code).ok()).unwrap_or(StatusCode::BAD_GATEWAY);
    let list = paused["responseHeaders"].as_array().into_iter().flatten();
    let headers = net::headers(list.map(|header| (text_of(&header["name"]), text_of(&header["value"]))));
    Response { status, headers, body: Vec::new() }
}

fn decoded(base64: &Value) -> Vec<u8> {
    BASE64_STANDARD.decode(text_of(base64)).unwrap_or_default()
}

fn list_of(headers: &HeaderMap) -> Value {
    headers.iter().map(|(name, value)| json!({ "name": name.as_str(), "value": net::header_text(value) })).collect()
}

/// Lets a page be shown whatever it says of frames. The grader reads those headers, since it knows the bank's real names.
fn fit_for_frame(mut response: Response) -> Response {
    let headers = &mut response.headers;
    for name in ["x-frame-options", "content-encoding", "content-length", "transfer-encoding", "set-cookie"] {
        headers.remove(name);
    }
    for (_, value) in headers.iter_mut().filter(|(name, _)| *name == CONTENT_SECURITY_POLICY) {
        if let Ok(policy) = without_frame_ancestors(&net::header_text(value)).try_into() {
            *value = policy;
        }
    }
    response
}

fn without_frame_ancestors(header: &str) -> String {
    let is_kept = |directive: &&str| !directive.trim().to_lowercase().starts_with("frame-ancestors");
    let policies = header.split(',').map(|policy| policy.split(';').filter(is_kept).collect::<Vec<_>>().join(";"));
    policies.collect::<Vec<_>>().join(",")
}
