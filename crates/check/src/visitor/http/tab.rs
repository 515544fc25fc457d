//! One tab of the built-in visitor.

use std::{mem, time::Duration};

use futures_util::{FutureExt, future::BoxFuture};
use mockidp_browser::{self as follow, Forms, Initiator, Jar};
use reqwest::header::{ACCEPT, COOKIE, HeaderMap, HeaderValue, ORIGIN, SET_COOKIE};
use url::Url;

use super::HttpVisitor;
use crate::{
    Launch, net,
    visitor::{Ending, Failure, Opening, Page, Request, Start, Tab, Transcript, Until, Visit, sites::Site},
};

/// As in browsers.
const MOST_PAGES: usize = 20;

pub struct HttpTab<'a> {
    visitor: &'a HttpVisitor,
    opening: Opening,
    jar: Jar,
}

/// A visit that is under way.
struct Walk<'a> {
    visit: &'a Visit,
    transcript: Transcript,
    next: Option<Request>,
    initiator: Initiator,
    /// The mock has answered, and `next` takes that answer to the app.
    is_carrying: bool,
}

impl Tab for HttpTab<'_> {
    fn visit<'a>(&'a mut self, visit: &'a Visit) -> BoxFuture<'a, Transcript> {
        self.walk(visit).boxed()
    }

    fn look_at<'a>(&'a mut self, url: &'a Url, timeout: Duration) -> BoxFuture<'a, Result<Page, Failure>> {
        async move {
            let request = Request::get(url.clone());
            self.visitor.sites.admit_probe(&request)?;
            self.ask_app(&request, Initiator::App, timeout).await
        }
        .boxed()
    }
}

impl<'a> HttpTab<'a> {
    pub fn new(visitor: &'a HttpVisitor, opening: Opening) -> Self {
        Self { visitor, opening, jar: Jar::new(opening) }
    }

    async fn walk(&mut self, visit: &Visit) -> Transcript {
        let (first, is_carrying) = match &visit.start {
            Start::Entry(request) => (request, false),
            Start::Answer(request) => (request, true),
        };
        let transcript = Transcript::default();
        let mut walk = Walk { visit, transcript, next: Some(first.clone()), initiator: Initiator::Bank, is_carrying };
        let mut pages = 0;
        while let Some(request) = walk.next.take() {
            pages += 1;
            let site = self.visitor.sites.admit(&request);
            let holds = match visit.until {
                Until::Provider => matches!(site, Ok(Site::Mock)) && !request.is_silent(),
                Until::Answer => walk.is_carrying,
                Until::End => false,
            };
            if holds {
                walk.transcript.held = Some(request);
                break;
            }
            walk.transcript.ending = match site {
                _ if pages > MOST_PAGES => Ending::Looped,
                Err(failure) => Ending::Failed(request.url, failure),
                Ok(Site::Mock) if walk.transcript.delivered => Ending::SentBack,
                Ok(Site::Mock) => self.step_at_mock(&mut walk, &request).await,
                Ok(Site::App) => self.step_at_app(&mut walk, request).await,
            };
        }
        walk.transcript.cookie_warnings.clone_from(&self.jar.warnings);
        walk.transcript.withheld_cookies.clone_from(&self.jar.withheld);
        walk.transcript
    }

    async fn step_at_mock(&self, walk: &mut Walk<'_>, request: &Request) -> Ending {
        let page = match self.visitor.ask_mock(request, &walk.visit.choice, walk.visit.timeout).await {
            Ok(page) => page,
            Err(failure) => return Ending::AtMock(format!("the mock at {}", failure.summary(&request.url))),
        };
        let stays_at_mock = |next: &Request| next.form.is_some() && next.url.origin() == page.url.origin();
        walk.next = follow::by_itself(&page, request, Forms::Any).filter(|next| !stays_at_mock(next));
        // A silent sign-in finds no session, and the app goes on to the real one.
        walk.is_carrying = walk.next.is_some() && !request.is_silent();
        // The real provider may show a page first, so its answer counts as coming from its own page.
        walk.initiator = Initiator::Bank;
        walk.transcript.flow = page.headers.get("x-mockidp-flow").map(net::header_text);
        Ending::AtMock(format!("the mock's {}", page.summary()))
    }

    async fn step_at_app(&mut self, walk: &mut Walk<'_>, request: Request) -> Ending {
        let answer = self.ask_app(&request, walk.initiator, walk.visit.timeout).await;
        let transcript = &mut walk.transcript;
        if mem::take(&mut walk.is_carrying) {
            transcript.delivered = !matches!(answer, Err(Failure::Unreachable(_)));
        }
        let page = match answer {
            Ok(page) => page,
            Err(failure) => return Ending::Failed(request.url, failure),
        };
        if page.location.is_none() {
            walk.initiator = Initiator::App;
        }
        if transcript.delivered {
            walk.next = follow::by_itself(&page, &request, Forms::ScriptedAnswers);
            transcript.after_answer.push(page);
        } else {
            walk.next = match page.location {
                Some(_) => None,
                None => self.press_named(&page, &mut transcript.pressed),
            }
            .or_else(|| follow::by_itself(&page, &request, Forms::Scripted))
            .or_else(|| press_only_button(&page, &transcript.before_answer));
            transcript.before_answer.push(page);
        }
        Ending::Landed
    }

    /// Presses the first control of `--click` that is on the page and has not been pressed yet.
    fn press_named(&self, page: &Page, pressed: &mut Vec<String>) -> Option<Request> {
        let mut waiting = self.visitor.clicks.clone();
        for done in pressed.iter() {
            if let Some(index) = waiting.iter().position(|words| words == done) {
                waiting.remove(index);
            }
        }
        for words in waiting {
            if let Some(request) = page.document.control(&words).and_then(|control| follow::press(page, control)) {
                pressed.push(words);
                return Some(request);
            }
        }
        None
    }

    async fn ask_app(&mut self, request: &Request, initiator: Initiator, timeout: Duration) -> Result<Page, Failure> {
        let headers = self.headers_for(request, initiator);
        let page = self.visitor.ask_app(request, headers, timeout).await?;
        for line in page.headers.get_all(SET_COOKIE) {
            self.jar.keep(&net::header_text(line), &request.url);
        }
        Ok(page)
    }

    fn headers_for(&mut self, request: &Request, initiator: Initiator) -> HeaderMap {
        let mut headers = self.visitor.app_headers.clone();
        let mut cookies = self.jar.pairs_for(request, initiator);
        cookies.extend(headers.get_all(COOKIE).iter().map(net::header_text));
        if let Some(cookies) = HeaderValue::try_from(cookies.join("; ")).ok().filter(|line| !line.is_empty()) {
            headers.insert(COOKIE, cookies);
        }
        headers.entry(ACCEPT).or_insert(HeaderValue::from_static("text/html,application/xhtml+xml,*/*;q=0.8"));
        if let Some(origin) = request.origin.as_ref().and_then(|origin| HeaderValue::try_from(origin).ok()) {
            headers.entry(ORIGIN).or_insert(origin);
        }
        if let Opening::FromBank(launch) = self.opening {
            let destination = if launch == Launch::Frame { "iframe" } else { "document" };
            let site = if initiator == Initiator::Bank { "cross-site" } else { "same-origin" };
            for (name, value) in
                [("sec-fetch-dest", destination), ("sec-fetch-mode", "navigate"), ("sec-fetch-site", site)]
            {
                headers.entry(name).or_insert(HeaderValue::from_static(value));
            }
        }
        headers
    }
}

/// A page that comes back after its button was pressed is not pressed again.
fn press_only_button(page: &Page, earlier: &[Page]) -> Option<Request> {
    let is_new = earlier.iter().all(|other| other.location.is_some() || other.url != page.url);
    let button = page.document.only_button().filter(|_| is_new && !page.status.is_server_error())?;
    follow::press(page, button)
}
