//! Decides what becomes of each request that the browser has stopped, and of each document that comes back.

use base64::{Engine, prelude::BASE64_STANDARD};
use mockidp_browser::{self as follow, Forms};
use reqwest::{
    StatusCode,
    header::{COOKIE, HeaderMap, HeaderName, HeaderValue},
};
use serde_json::{Value, json};
use url::Url;

use super::{
    connection::text_of,
    relay::{self, Relay},
    state::{ChromiumTab, Purpose, Shown, note},
    traffic::Navigation,
};
use crate::{
    net,
    visitor::{Choice, Ending, Failure, Opening, Page, Request, Until, sites::Site},
};

/// As in browsers.
const MOST_PAGES: usize = 20;

/// A request that waits for the tab's word.
struct Paused<'a> {
    params: &'a Value,
    request: Request,
}

impl ChromiumTab<'_> {
    /// Takes a `Fetch.requestPaused` event.
    pub async fn route(&mut self, params: &Value) {
        let Some(request) = request_of(&params["request"]) else {
            self.send("Fetch.failRequest", json!({ "requestId": params["requestId"], "errorReason": "Failed" }));
            return;
        };
        let paused = Paused { params, request };
        if params.get("responseErrorReason").is_some() {
            return self.resume(&paused);
        }
        if params.get("responseStatusCode").is_some() {
            return self.read_answer(&paused).await;
        }
        let place = format!("a request to {}", net::shown(&paused.request.url));
        self.notes.keep_text(|| (place, params["request"].to_string()));
        if params["resourceType"] != "Document" {
            return self.route_resource(&paused).await;
        }
        if let Some(index) = self.relays.iter().position(|relay| relay.url == paused.request.url) {
            let relay = self.relays.remove(index);
            self.shown = None;
            return self.serve(&paused, 200, &relay.html);
        }
        let frame = text_of(&params["frameId"]);
        // The first frame in the bank's page is the app's. An app that breaks out of it is followed.
        let is_first_frame = self.opening.is_in_frame() && self.walk.requests == 0 && !self.walk.is_over;
        if frame == self.main_frame || (is_first_frame && self.app_frame == self.main_frame) {
            self.app_frame = frame.to_owned();
        }
        if frame == self.app_frame { self.route_document(paused).await } else { self.route_resource(&paused).await }
    }

    /// Routes a script, an image, a call or a frame inside the app's page.
    async fn route_resource(&mut self, paused: &Paused<'_>) {
        let request = &paused.request;
        let is_frame = paused.params["resourceType"] == "Document";
        match self.admit(request, self.shared.http.sites.admit_resource(request)).await {
            Err(failure) => {
                self.note_blocked(&request.url, &failure);
                self.refuse(paused, "BlockedByClient");
            }
            Ok(None) => self.resume(paused),
            Ok(Some(Site::App)) => self.resume_to_app(paused),
            Ok(Some(Site::Mock)) if is_frame && request.is_silent() => self.answer_silently(paused).await,
            Ok(Some(Site::Mock)) if is_frame && (request.has("response_type") || request.has("SAMLRequest")) => {
                let why = "A sign-in in a frame of the app's own is not followed. Use a redirect";
                self.note_blocked(&request.url, &Failure::Forbidden(why.into()));
                self.refuse(paused, "BlockedByClient");
            }
            Ok(Some(Site::Mock)) => {
                if let Some(shown) = &mut self.shown {
                    shown.called_provider |= request.form.is_some();
                }
                self.notes.loaded_from_mock.push(request.url.clone());
                self.resume(paused);
            }
        }
    }

    async fn route_document(&mut self, paused: Paused<'_>) {
        if self.walk.is_over {
            return self.refuse(&paused, "Aborted");
        }
        let request = &paused.request;
        self.walk.requests += 1;
        self.walk.url = Some(request.url.clone());
        self.traffic.navigate(Navigation::Underway(text_of(&paused.params["networkId"]).to_owned()));
        let site = self.admit(request, self.shared.http.sites.admit(request).map(Some)).await;
        let ending = match (site, &self.walk.purpose) {
            _ if self.walk.requests > MOST_PAGES => Ending::Looped,
            (Err(failure), _) => Ending::Failed(request.url.clone(), failure),
            (Ok(Some(Site::App) | None), _) => {
                self.walk.is_delivering = std::mem::take(&mut self.walk.is_carrying);
                self.walk.transcript.delivered |= self.walk.is_delivering;
                return self.resume_to_app(&paused);
            }
            (Ok(Some(Site::Mock)), _) if request.is_silent() => return self.answer_silently(&paused).await,
            (Ok(Some(Site::Mock)), Purpose::Visit(Until::Provider, _)) => return self.hold(&paused, request.clone()),
            (Ok(Some(Site::Mock)), Purpose::Visit(until, choice)) if !self.walk.transcript.delivered => {
                let (until, choice) = (*until, choice.clone());
                return self.pass_through_mock(&paused, until, &choice).await;
            }
            (Ok(Some(Site::Mock)), _) => Ending::SentBack,
        };
        self.walk.end(ending);
        self.refuse(&paused, "Aborted");
    }

    /// Adds the check of a certificate to the rule on hosts, since the browser knows nothing of `--ca-cert`.
    async fn admit(&mut self, request: &Request, site: Result<Option<Site>, Failure>) -> Result<Option<Site>, Failure> {
        let (site, url, shared) = (site?, &request.url, self.shared);
        if url.scheme() == "https" && !net::is_local(url) && !shared.trusted.lock().contains(&url.origin()) {
            shared.http.check_certificate(url, site == Some(Site::Mock), self.walk.timeout).await?;
            shared.trusted.lock().insert(url.origin());
        }
        Ok(site)
    }

    async fn pass_through_mock(&mut self, paused: &Paused<'_>, until: Until, choice: &Choice) {
        let page = match self.shared.http.ask_mock(&paused.request, choice, self.walk.timeout).await {
            Ok(page) => page,
            Err(failure) => {
                self.walk.end(Ending::AtMock(format!("the mock at {}", failure.summary(&paused.request.url))));
                return self.refuse(paused, "Aborted");
            }
        };
        self.walk.transcript.flow = page.headers.get("x-mockidp-flow").map(net::header_text);
        match answer_in(&page, &paused.request) {
            Some(answer) if until == Until::Answer => self.hold(paused, answer),
            Some(answer) => {
                self.walk.is_carrying = true;
                self.carry(paused, &answer);
            }
            None => {
                self.walk.end(Ending::AtMock(format!("the mock's {}", page.summary())));
                self.shown = None;
                self.serve(paused, page.status.as_u16(), &page.body);
            }
        }
    }

    /// A silent sign-in finds no session, and meets no fault: the scenario is kept for the real one.
    async fn answer_silently(&mut self, paused: &Paused<'_>) {
        let choice = Choice { scenario: Some("happy-path".into()), user: None };
        let Ok(page) = self.shared.http.ask_mock(&paused.request, &choice, self.walk.timeout).await else {
            return self.refuse(paused, "Failed");
        };
        match &page.location {
            Some(url) => self.redirect(paused, url),
            None => self.serve(paused, page.status.as_u16(), &page.body),
        }
    }

    /// Sends the provider's answer on to the app, from the site that the tab's opening asks for.
    ///
    /// A relay always makes that request. After a redirect that the tab made up, the browser tells of no cookies.
    fn carry(&mut self, paused: &Paused<'_>, answer: &Request) {
        self.traffic.navigate(Navigation::Awaited);
        let relay = match self.opening {
            Opening::SameSite => Relay::within_site(answer),
            _ => Relay::from_bank(answer),
        };
        if self.opening == Opening::SameSite && answer.form.is_none() {
            self.redirect(paused, &relay.url);
        } else {
            // A redirect to the relay would still be bound by the `form-action` of the app's page.
            self.serve(paused, 200, &relay::sending(&Request::get(relay.url.clone())));
        }
        self.relays.push(relay);
    }

    /// Ends the visit before a request. The tab goes to an empty page, so that the app's scripts do nothing more.
    fn hold(&mut self, paused: &Paused<'_>, request: Request) {
        self.walk.transcript.held = Some(request);
        self.walk.end(Ending::Landed);
        self.shown = None;
        self.serve(paused, 200, "<!doctype html><title>The provider</title>");
    }

    async fn read_answer(&mut self, paused: &Paused<'_>) {
        let is_page = self.traffic.is_navigation(text_of(&paused.params["networkId"])) && !self.walk.is_over;
        if !is_page && self.notes.texts.is_none() {
            return self.resume(paused);
        }
        let (url, headers) = (paused.request.url.clone(), headers_of(&paused.params["responseHeaders"]));
        let code = paused.params["responseStatusCode"].as_u64().and_then(|code| u16::try_from(code).ok());
        let status = code.and_then(|code| StatusCode::from_u16(code).ok()).unwrap_or(StatusCode::BAD_GATEWAY);
        let bytes = match self.body_of(paused, status).await {
            Ok(bytes) => bytes,
            Err(failure) => {
                if is_page {
                    self.walk.end(Ending::Failed(url, failure));
                }
                return self.refuse(paused, "Aborted");
            }
        };
        let page = Page::new(url, status, headers, String::from_utf8_lossy(&bytes).into_owned());
        self.notes.keep_text(|| (format!("the answer of {}", net::shown(&page.url)), page.body.clone()));
        if !is_page {
            return self.resume(paused);
        }
        self.walk.is_delivering = false;
        self.walk.pages().push(page.clone());
        let is_probe = matches!(self.walk.purpose, Purpose::Look) && self.walk.requests == 1;
        if is_probe && (page.location.is_some() || !page.is_html()) {
            self.walk.end(Ending::Landed);
            return self.refuse(paused, "Aborted");
        }
        if page.location.is_some() {
            return self.resume(paused);
        }
        self.shown = Some(Shown { page, ends_sign_in: self.walk.transcript.delivered, called_provider: false });
        if self.opening.is_in_frame() { self.show_in_frame(paused, &bytes) } else { self.resume(paused) }
    }

    async fn body_of(&mut self, paused: &Paused<'_>, status: StatusCode) -> Result<Vec<u8>, Failure> {
        if status.is_redirection() {
            return Ok(Vec::new());
        }
        let reply = self.send("Fetch.getResponseBody", json!({ "requestId": paused.params["requestId"] }));
        match tokio::time::timeout(self.walk.timeout, reply).await {
            Ok(Ok(Ok(body))) if body["base64Encoded"] == true => {
                Ok(BASE64_STANDARD.decode(text_of(&body["body"])).unwrap_or_default())
            }
            Ok(Ok(Ok(body))) => Ok(text_of(&body["body"]).into()),
            Ok(_) => Err(Failure::Dropped("the body did not arrive whole".into())),
            Err(_) => Err(Failure::TimedOut(self.walk.timeout)),
        }
    }

    /// Shows a page whatever it says of frames. The grader reads those headers: it knows the bank by its other names.
    fn show_in_frame(&self, paused: &Paused<'_>, body: &[u8]) {
        let mut headers = Vec::new();
        for header in paused.params["responseHeaders"].as_array().into_iter().flatten() {
            match text_of(&header["name"]).to_lowercase().as_str() {
                "x-frame-options" | "content-encoding" | "content-length" | "transfer-encoding" | "set-cookie" => {}
                name @ "content-security-policy" => {
                    headers.push(json!({ "name": name, "value": without_frame_ancestors(text_of(&header["value"])) }));
                }
                _ => headers.push(header.clone()),
            }
        }
        self.fulfil(paused, &paused.params["responseStatusCode"], &json!(headers), body);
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

    fn resume(&self, paused: &Paused<'_>) {
        self.send("Fetch.continueRequest", json!({ "requestId": paused.params["requestId"] }));
    }

    /// Lets a request go with the headers of `--header`, which hold for this hop alone.
    fn resume_to_app(&mut self, paused: &Paused<'_>) {
        self.app_requests.insert(text_of(&paused.params["networkId"]).to_owned(), paused.request.clone());
        let extra = &self.shared.http.app_headers;
        if extra.keys().all(|name| name == COOKIE) {
            return self.resume(paused);
        }
        let own = paused.params["request"]["headers"].as_object().into_iter().flatten();
        let mut headers: Vec<_> = own
            .filter(|(name, _)| !extra.contains_key(name.as_str()))
            .map(|(name, value)| json!({ "name": name, "value": value }))
            .collect();
        for (name, value) in extra.iter().filter(|(name, _)| *name != COOKIE) {
            headers.push(json!({ "name": name.as_str(), "value": net::header_text(value) }));
        }
        self.send("Fetch.continueRequest", json!({ "requestId": paused.params["requestId"], "headers": headers }));
    }

    /// With the reason `Aborted`, the page that is shown stays.
    fn refuse(&self, paused: &Paused<'_>, reason: &str) {
        self.send("Fetch.failRequest", json!({ "requestId": paused.params["requestId"], "errorReason": reason }));
    }

    fn redirect(&self, paused: &Paused<'_>, to: &Url) {
        self.fulfil(paused, &json!(303), &json!([{ "name": "location", "value": to.as_str() }]), b"");
    }

    fn serve(&self, paused: &Paused<'_>, status: u16, html: &str) {
        let headers = json!([{ "name": "content-type", "value": "text/html; charset=utf-8" }]);
        self.fulfil(paused, &json!(status), &headers, html.as_bytes());
    }

    fn fulfil(&self, paused: &Paused<'_>, status: &Value, headers: &Value, body: &[u8]) {
        let answer = json!({
            "requestId": paused.params["requestId"], "responseCode": status, "responsePhrase": "Relayed",
            "responseHeaders": headers, "body": BASE64_STANDARD.encode(body),
        });
        self.send("Fetch.fulfillRequest", answer);
    }
}

/// Returns the request that takes the mock's answer to the app, if the page is not one that waits for a person.
fn answer_in(page: &Page, request: &Request) -> Option<Request> {
    let stays_at_mock = |next: &Request| next.form.is_some() && next.url.origin() == page.url.origin();
    follow::by_itself(page, request, Forms::Any).filter(|next| !stays_at_mock(next))
}

fn request_of(request: &Value) -> Option<Request> {
    let url = Url::parse(&format!("{}{}", text_of(&request["url"]), text_of(&request["urlFragment"]))).ok()?;
    let fields = || url::form_urlencoded::parse(text_of(&request["postData"]).as_bytes()).into_owned().collect();
    let origin = request["headers"]["Origin"].as_str().map(str::to_owned);
    Some(Request { url, form: (request["method"] == "POST").then(fields), origin })
}

fn headers_of(list: &Value) -> HeaderMap {
    let read = |header: &Value| {
        let name = HeaderName::try_from(text_of(&header["name"])).ok()?;
        Some((name, HeaderValue::try_from(text_of(&header["value"])).ok()?))
    };
    list.as_array().into_iter().flatten().filter_map(read).collect()
}

fn without_frame_ancestors(header: &str) -> String {
    let is_kept = |directive: &&str| !directive.trim().to_lowercase().starts_with("frame-ancestors");
    let policies = header.split(',').map(|policy| policy.split(';').filter(is_kept).collect::<Vec<_>>().join(";"));
    policies.collect::<Vec<_>>().join(",")
}
