//! One request from the mock to an app: where it may go, how long it may take, and its step in the journal.

use std::sync::Arc;

use http::{HeaderMap, HeaderValue, Method, StatusCode};
use mockidp_api::{Endpoint, Note};
use mockidp_core::{Flow, Object, Request, Trace, journal::Exchange, limits, plain, text};
use tokio::sync::{Semaphore, SemaphorePermit};
use url::Url;

use crate::{
    access::outbound,
    state::{Idp, World},
};

/// Bounds the sockets and the messages that calls hold. A message is built only once its call has a permit.
static CALLS_AT_ONCE: Semaphore = Semaphore::const_new(limits::APP_CALLS);

pub struct AppCall<'a> {
    pub trace: Trace,
    idp: &'a Idp,
    world: &'a World,
    /// Its `path` is the whole URL but for the query.
    request: Request,
    reply: Option<Reply>,
}

/// The right and the means to send one request.
pub struct Line {
    client: reqwest::Client,
    _permit: SemaphorePermit<'static>,
}

/// An app's answer, with the start of its body.
pub struct Reply {
    pub status: StatusCode,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

impl<'a> AppCall<'a> {
    /// Begins a GET that will be a step of `flow`.
    pub fn new(idp: &'a Idp, world: &'a World, flow: &Arc<Flow>, endpoint: Endpoint, url: &str) -> Self {
        let mut trace = idp.begin_trace(world);
        trace.endpoint = endpoint;
        trace.join(flow);
        trace.hold_tally();
        let mut call = Self { trace, idp, world, request: Request::default(), reply: None };
        call.set_url(url);
        call
    }

    pub fn set_url(&mut self, url: &str) {
        let (path, query) = url.split_once('?').unwrap_or((url, ""));
        (self.request.path, self.request.query) = (path.to_owned(), query.to_owned());
    }

    /// Makes the call a POST of this form.
    pub fn set_form(&mut self, form: &Object) {
        let fields = form.iter().map(|(name, value)| (name, plain(value)));
        self.request.method = Method::POST;
        self.request.body = form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish().into();
        self.request.headers.insert("content-type", HeaderValue::from_static("application/x-www-form-urlencoded"));
    }

    /// Waits for the call's turn. If the server may not call this host, warns and returns `None`.
    pub async fn open_line(&mut self) -> Option<Line> {
        let permit = CALLS_AT_ONCE.acquire().await.ok()?;
        let (allowed, own_ca) = (&self.world.settings.allow_outbound, self.idp.ca_pem().ok().flatten());
        match self.url().and_then(|url| outbound::client(&url, allowed, own_ca)) {
            Ok(client) => Some(Line { client, _permit: permit }),
            Err(cause) => {
                self.trace.warn(&Note::new("outbound_not_allowed", cause, "The app was not told of the logout."));
                None
            }
        }
    }

    /// Sends the request, and returns the answer of the app's logout handler. Otherwise warns and returns `None`.
    ///
    /// A redirect is never followed. `redirect_answers` says whether the protocol lets a handler answer with one.
    pub async fn send(&mut self, line: Line, redirect_answers: bool) -> Option<&Reply> {
        let cause = match self.exchange(&line.client).await {
            Ok(reply) => {
                let status = self.reply.insert(reply).status;
                let is_missing = matches!(status, StatusCode::NOT_FOUND | StatusCode::METHOD_NOT_ALLOWED);
                if !is_missing && (redirect_answers || !status.is_redirection()) {
                    self.trace.release_tally();
                    return self.reply.as_ref();
                }
                format!("the app answered {status}, so it has no logout handler at this URL")
            }
            Err(cause) => format!("the app did not answer: {cause}"),
        };
        // A fault that no handler has met is not listed, so that nobody takes it for one that the app withstood.
        self.trace.faults.clear();
        let fix = "Check that the app is running, and that the mock can reach it at the registered URL.";
        self.trace.warn(&Note::new("logout_not_delivered", cause, fix));
        None
    }

    /// Records a call that was not made.
    pub fn give_up(mut self, cause: &Note) {
        self.trace.warn(cause);
        self.record();
    }

    pub fn record(self) {
        let no_headers = HeaderMap::new();
        let exchange = Exchange {
            unix_millis: self.idp.stage.clock.unix_millis(),
            base_url: "",
            request: &self.request,
            status: self.reply.as_ref().map(|reply| reply.status.as_u16()),
            headers: self.reply.as_ref().map_or(&no_headers, |reply| &reply.headers),
            body: self.reply.as_ref().map_or(&[], |reply| &reply.body),
        };
        self.idp.recorder.record_exchange(&self.idp.stage, self.trace, &exchange);
    }

    fn url(&self) -> Result<Url, String> {
        let Request { path, query, .. } = &self.request;
        let mut url = text::web_url(path)?;
        url.set_query(Some(query.as_str()).filter(|query| !query.is_empty()));
        Ok(url)
    }

    async fn exchange(&self, client: &reqwest::Client) -> Result<Reply, String> {
        let Request { method, headers, body, .. } = self.request.clone();
        let request = client.request(method, self.url()?).headers(headers).body(body).timeout(limits::APP_CALL_TIME);
        let mut response = request.send().await.map_err(|error| explain(&error))?;
        let mut body = Vec::new();
        // The status is the answer, so a body that breaks off or runs out of time is kept as far as it came.
        while body.len() < limits::APP_ANSWER_BYTES
            && let Ok(Some(part)) = response.chunk().await
        {
            body.extend_from_slice(&part);
        }
        body.truncate(limits::APP_ANSWER_BYTES);
        Ok(Reply { status: response.status(), headers: response.headers().clone(), body })
    }
}

fn explain(error: &reqwest::Error) -> String {
    if error.is_timeout() {
        return format!("the limit of {} s ran out", limits::APP_CALL_TIME.as_secs());
    }
    let causes = std::iter::successors(Some(error as &dyn std::error::Error), |error| error.source());
    causes.last().map(ToString::to_string).unwrap_or_default()
}
