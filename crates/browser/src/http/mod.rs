//! The tab that runs no scripts. It knows cookies, redirects, links and forms.

mod jar;

use futures_util::{FutureExt, future::BoxFuture};
use reqwest::{
    Method,
    header::{COOKIE, HeaderValue, SET_COOKIE},
};

use self::jar::Jar;
use crate::{
    Asked, Cookie, Decision, Failure, Initiator, Kind, Notes, Opening, Page, Policy, Request, Rest, Route, Step, Tab,
    fetch, net, page::leaves_page_in_place, tab::MOST_PAGES_IN_A_ROW,
};

pub struct HttpTab<P> {
    policy: P,
    opening: Opening,
    jar: Jar,
    notes: Notes,
    shown: Option<Page>,
}

impl<P: Policy> Tab<P> for HttpTab<P> {
    fn open(&mut self, request: Request, initiator: Initiator) -> BoxFuture<'_, Rest> {
        self.follow(request, initiator, false).boxed()
    }

    fn press<'a>(&'a mut self, step: &'a Step) -> BoxFuture<'a, Rest> {
        match self.shown.as_ref().and_then(|page| page.after_press(step)) {
            Some(request) => self.follow(request, Initiator::App, true).boxed(),
            None => async { Rest::Stopped }.boxed(),
        }
    }

    fn read(&mut self) -> BoxFuture<'_, Option<Page>> {
        async { self.shown.clone() }.boxed()
    }

    fn cookies(&mut self) -> BoxFuture<'_, Result<Vec<Cookie>, String>> {
        async { Ok(self.jar.all()) }.boxed()
    }

    fn set_cookie(&mut self, cookie: Cookie) -> BoxFuture<'_, Result<(), String>> {
        async { self.jar.plant(cookie) }.boxed()
    }

    fn notes(&self) -> &Notes {
        &self.notes
    }

    fn policy(&mut self) -> &mut P {
        &mut self.policy
    }
}

impl<P: Policy> HttpTab<P> {
    pub fn new(opening: Opening, policy: P) -> Self {
        Self { policy, opening, jar: Jar::new(opening), notes: Notes::default(), shown: None }
    }

    /// `has_page` says whether the request comes from the page that is shown.
    async fn follow(&mut self, mut request: Request, mut initiator: Initiator, mut has_page: bool) -> Rest {
        for _ in 0..MOST_PAGES_IN_A_ROW {
            let asked = self.asked(&request, initiator);
            let (page, goes_on) = match self.policy.decide(&asked).await {
                Decision::Go(route) => match self.send(asked, initiator, route).await {
                    Ok(page) if has_page && leaves_page_in_place(page.status, &page.headers) => {
                        self.keep_cookies_of(&page);
                        return self.shown.clone().map_or(Rest::Stopped, |shown| Rest::Page(Box::new(shown)));
                    }
                    Ok(page) => (page.clone(), self.policy.goes_on_from(&page)),
                    Err(failure) => return Rest::Failed(request.url, failure),
                },
                Decision::Answer(response) => (response.to_page(&request.url), true),
                Decision::Forward(next) => {
                    (request, initiator, has_page) = (next, Initiator::Bank, false);
                    continue;
                }
                Decision::Stop | Decision::Drop => return Rest::Stopped,
                Decision::StopOn(_) => {
                    self.shown = None;
                    return Rest::Stopped;
                }
                Decision::Refuse(failure) => return Rest::Failed(request.url, failure),
            };
            self.keep_cookies_of(&page);
            if page.location.is_none() {
                (self.shown, initiator, has_page) = (Some(page.clone()), Initiator::App, true);
            }
            match page.after_redirect(&request).or_else(|| self.policy.guess_next(&page)) {
                Some(next) if goes_on => request = next,
                _ => return Rest::Page(Box::new(page)),
            }
        }
        Rest::Looped(request.url)
    }

    fn keep_cookies_of(&mut self, page: &Page) {
        for line in page.headers.get_all(SET_COOKIE) {
            self.jar.keep(&net::header_text(line), &page.url, &mut self.notes);
        }
    }

    /// Gives the request the headers that a browser would.
    fn asked(&self, request: &Request, initiator: Initiator) -> Asked {
        // The request may never be sent, so nothing is noted about its cookies yet.
        let cookies = self.jar.pairs_for(request, initiator, &mut Notes::default()).join("; ");
        let mut lines = vec![("accept", "text/html,application/xhtml+xml,*/*;q=0.8"), ("cookie", &cookies)];
        lines.extend(request.origin.as_deref().map(|origin| ("origin", origin)));
        lines.extend(request.form.as_ref().map(|_| ("content-type", "application/x-www-form-urlencoded")));
        let destination = if self.opening.is_in_frame() { "iframe" } else { "document" };
        let is_cross_site = self.opening != Opening::SameSite && initiator == Initiator::Bank;
        let site = if is_cross_site { "cross-site" } else { "same-origin" };
        lines.extend([("sec-fetch-dest", destination), ("sec-fetch-mode", "navigate"), ("sec-fetch-site", site)]);
        Asked {
            request: request.clone(),
            kind: Kind::Page,
            method: if request.form.is_some() { Method::POST } else { Method::GET },
            headers: net::headers(lines.into_iter().filter(|(_, value)| !value.is_empty())),
            body: form_urlencoded::Serializer::new(String::new()).extend_pairs(request.fields()).finish().into(),
        }
    }

    async fn send(&mut self, asked: Asked, initiator: Initiator, mut route: Route) -> Result<Page, Failure> {
        let headers = &mut route.headers;
        let mut cookies = self.jar.pairs_for(&asked.request, initiator, &mut self.notes);
        cookies.extend(headers.get_all(COOKIE).iter().map(net::header_text));
        if let Some(line) = HeaderValue::try_from(cookies.join("; ")).ok().filter(|line| !line.is_empty()) {
            headers.insert(COOKIE, line);
        }
        fetch(asked.by(&route), &asked.request.url, self.policy.timeout()).await
    }
}
