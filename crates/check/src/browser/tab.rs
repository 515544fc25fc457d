//! One visitor with cookies of their own, who goes through the mock at most once.

use std::time::Duration;

use url::Url;

use super::{
    Browser, Failure, Page,
    cookies::Jar,
    page::{Forms, Request},
    sites::Site,
};

/// As in browsers.
const MOST_PAGES: usize = 20;

/// What the mock is to do for this visitor, and how long they wait for an answer.
pub struct Choice {
    pub scenario: String,
    pub user: Option<String>,
    pub timeout: Duration,
}

pub struct Tab<'a> {
    browser: &'a Browser,
    choice: Choice,
    jar: Jar,
    next: Option<Request>,
    pages: usize,
    /// The mock has answered, and the app has yet to get that answer.
    carrying: bool,
    /// The sign-in's id in the journal.
    pub flow: Option<String>,
    /// Whether the mock's answer arrived at the app.
    pub delivered: bool,
    /// The app's pages since the mock's answer, or before it if there was none.
    pub app_pages: Vec<Page>,
    pub ending: Ending,
}

pub enum Ending {
    /// On a page of the app.
    Landed,
    /// On a page of the mock, or with no answer from it.
    AtMock(String),
    /// The app began a second sign-in, which was not followed.
    SentBack,
    Looped,
    Failed(Url, Failure),
}

impl<'a> Tab<'a> {
    pub fn new(browser: &'a Browser, start: &Url, choice: Choice) -> Self {
        Self {
            browser,
            choice,
            jar: Jar::default(),
            next: Some(Request::get(start.clone())),
            pages: 0,
            carrying: false,
            flow: None,
            delivered: false,
            app_pages: Vec::new(),
            ending: Ending::Landed,
        }
    }

    /// Goes on until it holds the mock's answer.
    pub async fn go_to_mock(&mut self) {
        while !self.carrying && self.step().await {}
    }

    pub async fn go_to_end(&mut self) {
        while self.step().await {}
    }

    /// Asks the app for one page. Nothing is followed, so nobody can be signed in on the way.
    pub async fn look_at(&mut self, url: &Url, timeout: Duration) -> Result<Page, Failure> {
        let request = Request::get(url.clone());
        if self.browser.site_of(&request)? == Site::Mock {
            return Err(Failure::Forbidden("It is the mock's, and --probe-url must be a page of the app".into()));
        }
        self.browser.ask_app(&request, &mut self.jar, timeout).await
    }

    pub fn dropped_cookies(&self) -> &[String] {
        &self.jar.dropped
    }

    /// Loads the next page, and says whether there was one.
    async fn step(&mut self) -> bool {
        let Some(request) = self.next.take() else { return false };
        self.pages += 1;
        self.ending = match self.browser.site_of(&request) {
            _ if self.pages > MOST_PAGES => Ending::Looped,
            Err(failure) => Ending::Failed(request.url, failure),
            Ok(Site::Mock) if self.delivered => Ending::SentBack,
            Ok(Site::Mock) => self.visit_mock(&request).await,
            Ok(Site::App) => self.visit_app(request).await,
        };
        true
    }

    async fn visit_mock(&mut self, request: &Request) -> Ending {
        match self.browser.ask_mock(request, &self.choice).await {
            Ok((page, flow)) => {
                let stays_at_mock = |next: &Request| next.form.is_some() && next.url.origin() == page.url.origin();
                self.next = page.next(request, Forms::Any).filter(|next| !stays_at_mock(next));
                // A silent sign-in finds no session, and the app goes on to the real one.
                self.carrying = self.next.is_some() && !request.is_silent();
                self.flow = flow;
                Ending::AtMock(format!("the mock's {}", page.summary()))
            }
            Err(failure) => Ending::AtMock(format!("the mock at {}", failure.summary(&request.url))),
        }
    }

    async fn visit_app(&mut self, request: Request) -> Ending {
        let answer = self.browser.ask_app(&request, &mut self.jar, self.choice.timeout).await;
        if std::mem::take(&mut self.carrying) {
            self.delivered = !matches!(answer, Err(Failure::Unreachable(_)));
            self.app_pages.clear();
        }
        match answer {
            Ok(page) => {
                self.next = page.next(&request, if self.delivered { Forms::ScriptedAnswers } else { Forms::Scripted });
                self.app_pages.push(page);
                Ending::Landed
            }
            Err(failure) => Ending::Failed(request.url, failure),
        }
    }
}
