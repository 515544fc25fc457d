//! How a grader tells a tab what to do with each request.

use std::time::Duration;

use reqwest::{
    Client, Method, RequestBuilder, StatusCode,
    header::{CONTENT_TYPE, HeaderMap, HeaderValue, LOCATION},
};
use url::Url;

use crate::{Failure, Page, Request};

/// A grader's rules for one tab.
pub trait Policy: Send + Sync {
    /// Says what becomes of a request, before anything is sent.
    fn decide(&mut self, asked: &Asked) -> impl Future<Output = Decision> + Send;

    /// Returns how long the tab waits for each answer.
    fn timeout(&self) -> Duration;

    /// Returns the request that a page would make with no click. Only a tab that runs no scripts has to ask.
    fn guess_next(&self, page: &Page) -> Option<Request>;

    /// Takes each page that [`Decision::Go`] brought, redirects included. Returns whether the tab goes on from it.
    fn goes_on_from(&mut self, _page: &Page) -> bool {
        true
    }

    /// Returns texts and `css=` selectors to look for. A real browser lists what each finds first among a page's
    /// controls, with that text as its label.
    fn sought_controls(&self) -> Vec<String> {
        Vec::new()
    }

    /// Whether the page still lacks something that the grader looks for. If more may yet reach the page, as through a
    /// WebSocket, a real browser then waits for that until the timeout.
    fn awaits_more_on(&self, _page: &Page) -> bool {
        false
    }

    /// Whether a script's request to this URL may stay unanswered while nothing is wrong.
    fn may_be_long_poll(&self, _url: &Url) -> bool {
        false
    }
}

/// A request that waits for the policy's decision.
pub struct Asked {
    /// The address and the posted fields.
    pub request: Request,
    /// What the request is for.
    pub kind: Kind,
    pub(crate) method: Method,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Vec<u8>,
}

/// What a request is for. A tab that runs no scripts asks only for pages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// The tab's next page.
    Page,
    /// A frame inside the page.
    Frame,
    /// A script or a style sheet.
    Asset,
    /// A script's own request.
    Call,
    /// A WebSocket. Only [`Hosts`](crate::Hosts) can stop it, but the tab notes a refusal.
    Socket,
    /// An image, a font or the like.
    Other,
}

/// What becomes of a request.
pub enum Decision {
    /// The tab sends the request.
    Go(Route),
    /// The tab takes this answer, and sends nothing.
    Answer(Response),
    /// The tab asks for this page instead, as if the bank's own page had sent it there.
    Forward(Request),
    /// The tab comes to rest before the request, and its page stays.
    Stop,
    /// The tab comes to rest on this page, so that the scripts of the page before do nothing more.
    StopOn(Response),
    /// The request may not be made. The tab fails if it asked for a page, and otherwise notes what was blocked.
    Refuse(Failure),
    /// The request fails as on a broken network, and the tab notes nothing.
    Drop,
}

/// How a request is sent.
pub struct Route {
    /// Sends the request. For a real browser and no `via`, the client only checks the host's certificate.
    pub client: Client,
    /// Headers that replace the tab's own. A `Cookie` joins the tab's cookies, and a real browser leaves it out.
    pub headers: HeaderMap,
    /// Where the request is sent in place of its own address. The page cannot tell.
    pub via: Option<Url>,
    /// What a real browser notes about the request.
    pub noted: Noted,
}

/// What a real browser notes about a request that it sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Noted {
    /// The cookies that were dropped or withheld.
    Cookies,
    /// The address that was asked for.
    Address,
    /// Nothing.
    Nothing,
}

/// An answer as it came.
#[derive(Clone)]
pub struct Response {
    /// The status of the answer.
    pub status: StatusCode,
    /// The headers of the answer.
    pub headers: HeaderMap,
    /// The body, with no compression.
    pub body: Vec<u8>,
}

impl Asked {
    /// Returns the whole request with the tab's headers and cookies, ready for this client to send.
    pub fn outgoing(&self, client: &Client) -> RequestBuilder {
        self.outgoing_to(client, &self.request.url)
    }

    /// Returns the whole request, ready to be sent by this route.
    pub(crate) fn by(&self, route: &Route) -> RequestBuilder {
        let url = route.via.as_ref().unwrap_or(&self.request.url);
        self.outgoing_to(&route.client, url).headers(route.headers.clone())
    }

    fn outgoing_to(&self, client: &Client, url: &Url) -> RequestBuilder {
        let builder = client.request(self.method.clone(), url.clone()).headers(self.headers.clone());
        if self.method == Method::GET { builder } else { builder.body(self.body.clone()) }
    }
}

impl Response {
    /// Makes an answer that is a page of HTML.
    pub fn html(status: StatusCode, html: &str) -> Self {
        let headers = HeaderMap::from_iter([(CONTENT_TYPE, HeaderValue::from_static("text/html; charset=utf-8"))]);
        Self { status, headers, body: html.into() }
    }

    /// Makes an answer that is a redirect.
    pub fn redirect(status: StatusCode, to: &Url) -> Self {
        let headers = HeaderValue::try_from(to.as_str()).into_iter().map(|to| (LOCATION, to)).collect();
        Self { status, headers, body: Vec::new() }
    }

    /// Reads the answer as the page at this URL.
    pub fn to_page(&self, url: &Url) -> Page {
        Page::new(url.clone(), self.status, self.headers.clone(), String::from_utf8_lossy(&self.body).into_owned())
    }
}
