//! The rules of a visit: what becomes of each request, and what goes into the transcript.

use std::{mem, sync::Arc, time::Duration};

use mockidp_browser::{
    Asked, Control, Decision, Failure, Form, Kind, Noted, Page, Policy, Request, Response, Rest, Route, net,
};
use reqwest::StatusCode;
use url::Url;

use super::{
    Choice, Ending, FAULTLESS, SAML_FAULTLESS, Transcript, Until, Visit,
    moves::{Move, Moves, Stretch},
    sites::Site,
    ways::Ways,
};
use crate::secrets;

/// The most pages and redirects in a row, with no press or wait between.
const MOST_PAGES: usize = 20;
/// Fields that mark a form as carrying a provider's answer.
const ANSWER_FIELDS: [&str; 5] = ["code", "state", "error", "id_token", "SAMLResponse"];
/// Fields that mark a form as carrying a request to a provider.
const REQUEST_FIELDS: [&str; 2] = ["response_type", "SAMLRequest"];

/// The policy of a tab, and its record of the visit or the look that is under way.
pub struct Walk {
    pub ways: Arc<Ways>,
    pub transcript: Transcript,
    /// The latest request for a page.
    pub latest_url: Option<Url>,
    /// How many pages have been asked for since the latest move.
    pub requests: usize,
    /// The mock has answered, and the next request takes that answer to the app.
    pub is_carrying: bool,
    /// The page that the tab shows, if it came after the mock's answer. It outlasts its visit.
    pub landing: Option<Landing>,
    purpose: Purpose,
    timeout: Duration,
    /// The request that is under way has the mock's answer, and the app has not replied.
    is_delivering: bool,
    moves: Moves,
    is_first: bool,
    /// Nothing more may be opened.
    is_over: bool,
    /// Whether a sign-in has ever been begun in the tab.
    has_visited: bool,
}

pub enum Purpose {
    Visit(Until, Choice),
    /// The way from the end of a sign-in to the probe at this URL. It never passes through the mock.
    Onward(Url),
    /// A sign-out, which may pass through the mock's pages and begins no sign-in there.
    SignOut,
    Look,
}

/// The page that ended a sign-in.
pub struct Landing {
    /// The page as it came from the server.
    pub page: Page,
    /// The page's scripts have posted to the mock, as they do to redeem a code.
    pub called_provider: bool,
}

impl Policy for Walk {
    async fn decide(&mut self, asked: &Asked) -> Decision {
        match asked.kind {
            Kind::Page => self.decide_on_page(&asked.request).await,
            kind => self.decide_on_resource(&asked.request, kind).await,
        }
    }

    fn timeout(&self) -> Duration {
        self.timeout
    }

    fn guess_next(&self, page: &Page) -> Option<Request> {
        if matches!(self.purpose, Purpose::SignOut) {
            return page.without_a_click(|_| page.document.submits);
        }
        let stretch = self.stretch()?;
        if self.moves.has_named_step(page, stretch) && !self.moves.sought(stretch).is_empty() {
            return None;
        }
        // Once someone may be signed in, a script and a form may just as well be the page's sign-out button.
        let is_anonymous =
            stretch == Stretch::BeforeProvider && !self.moves.has_filled() && self.moves.known_buttons.is_none();
        let is_for_sign_in = |name: &str| {
            ANSWER_FIELDS.contains(&name) || (stretch != Stretch::AfterProvider && REQUEST_FIELDS.contains(&name))
        };
        let carries_sign_in = |form: &Form| form.fields.iter().any(|(name, _)| is_for_sign_in(name));
        page.without_a_click(|form| page.document.submits && (is_anonymous || carries_sign_in(form)))
    }

    fn goes_on_from(&mut self, page: &Page) -> bool {
        self.is_delivering = false;
        let page = &page.clone().hiding(&self.ways.secrets);
        self.pages().push(page.clone());
        let is_probe = matches!(self.purpose, Purpose::Look) && self.requests == 1;
        if is_probe && (page.location.is_some() || !page.is_html()) {
            return false;
        }
        if page.location.is_none() {
            self.landing = self.is_after_answer().then(|| Landing { page: page.clone(), called_provider: false });
        }
        true
    }

    fn sought_controls(&self) -> Vec<String> {
        self.stretch().map(|stretch| self.moves.sought(stretch)).unwrap_or_default()
    }

    fn awaits_more_on(&self, page: &Page) -> bool {
        let has_text = self.ways.signed_in_text.as_ref().map(|text| page.holds(text));
        match self.stretch() {
            _ if !page.status.is_success() || matches!(self.purpose, Purpose::SignOut) => false,
            None => has_text == Some(false) && !self.has_then_click(page),
            Some(stretch) if self.moves.has_named_step(page, stretch) => false,
            Some(Stretch::First) => self.transcript.pressed.is_empty(),
            Some(Stretch::BeforeProvider) => !self.sought_controls().is_empty() || page.document.only_button.is_none(),
            Some(Stretch::AfterProvider) => {
                // The callback's own page may redeem the code through its socket.
                let is_callback = self.transcript.delivered && self.transcript.after_answer.len() == 1;
                has_text != Some(true) && (!self.ways.then_clicks.is_empty() || (is_callback && has_text.is_some()))
            }
        }
    }

    /// A hang that a scenario may have caused is never taken for a long poll.
    fn may_be_long_poll(&self, url: &Url) -> bool {
        let is_faultless = matches!(&self.purpose, Purpose::Visit(_, choice) if choice.has_no_fault());
        (is_faultless || !self.has_visited)
            && matches!(self.ways.sites.admit(&Request::get(url.clone())), Ok(Site::App | Site::Allowed))
    }
}

impl Walk {
    pub fn new(ways: Arc<Ways>) -> Self {
        Self {
            ways,
            transcript: Transcript::default(),
            latest_url: None,
            requests: 0,
            is_carrying: false,
            landing: None,
            purpose: Purpose::Look,
            timeout: Duration::from_secs(15),
            is_delivering: false,
            moves: Moves::default(),
            is_first: false,
            is_over: false,
            has_visited: false,
        }
    }

    pub fn begin(&mut self, purpose: Purpose, timeout: Duration) {
        let has_visited = self.has_visited || matches!(purpose, Purpose::Visit(..));
        *self = Self { purpose, timeout, has_visited, landing: self.landing.take(), ..Self::new(self.ways.clone()) };
    }

    /// Begins a walk on which the flags may press something.
    pub fn begin_with_moves(&mut self, purpose: Purpose, visit: &Visit) {
        self.begin(purpose, visit.timeout);
        let Ways { clicks, then_clicks, secrets, runs_scripts, .. } = &*self.ways;
        self.moves = Moves::new(visit.fills.clone(), clicks, then_clicks, secrets, *runs_scripts);
        self.moves.known_buttons.clone_from(&visit.known_buttons);
        self.is_first = visit.is_first;
    }

    /// Whether the page has a control with the very words of a `--then-click`.
    pub fn has_then_click(&self, page: &Page) -> bool {
        let is_named = |control: &Control| self.ways.then_clicks.iter().any(|words| control.is_called(words));
        page.document.controls.iter().any(is_named)
    }

    /// Returns the transcript. The tab opens no more pages until the next walk begins.
    pub fn finish(&mut self) -> Transcript {
        self.is_over = true;
        mem::take(&mut self.transcript)
    }

    /// Records where the tab has come to rest, and returns the page if the walk can go on from there.
    pub fn come_to(&mut self, rest: Rest) -> Option<Page> {
        let secrets = self.ways.secrets.clone();
        let ending = match rest {
            Rest::Page(page) => match self.pages().last_mut().filter(|latest| latest.location.is_none()) {
                // What a real browser shows takes the place of the page's source.
                Some(latest) if latest.url.origin() == page.url.origin() => {
                    *latest = page.hiding(&secrets);
                    return Some(latest.clone());
                }
                // Only a silent sign-in can have left the tab on a page that is not the app's.
                Some(_) => Ending::AtMock(format!("the mock's {}", page.summary())),
                None => Ending::Landed,
            },
            Rest::Stopped => Ending::Landed,
            Rest::Looped(_) => Ending::Looped,
            Rest::Failed(url, failure) => {
                self.transcript.delivered &= !(self.is_delivering && matches!(failure, Failure::Unreachable(_)));
                Ending::Failed(url, failure)
            }
        };
        self.end(ending);
        None
    }

    /// Records where the tab has come to rest, and returns what the customer does there.
    pub fn move_from(&mut self, rest: Rest) -> Option<Move> {
        let (page, stretch) = (self.come_to(rest)?, self.stretch()?);
        let next = match self.moves.step(&page, stretch) {
            Ok(Some(step)) => {
                let used = self.moves.note_press(&page, &step);
                self.ways.used.lock().extend(used.iter().map(|text| (text.clone(), stretch)));
                let has_filled = used.len() > usize::from(step.named_by.is_some());
                self.transcript.has_filled_after_answer |= has_filled && stretch == Stretch::AfterProvider;
                self.transcript.pressed.extend(used);
                self.transcript.has_gone_on |= stretch == Stretch::AfterProvider;
                Ok(Some(Move::Press(step)))
            }
            // A member's own page may refresh for ever.
            Ok(None) if self.is_waiting(&page) && self.is_first => self.moves.wait(&page, self.timeout).or(Ok(None)),
            Ok(None) if self.is_waiting(&page) => self.moves.wait(&page, self.timeout),
            Ok(None) => Ok(None),
            Err(obstacle) => Err(obstacle),
        };
        match next {
            Ok(next) => next.inspect(|_| self.requests = 0),
            Err(obstacle) => {
                self.transcript.obstacle = Some(obstacle);
                None
            }
        }
    }

    /// Whether the page's refresh is worth waiting for. After the provider, that is only so once the probe has shown
    /// that the customer is not signed in yet.
    fn is_waiting(&self, page: &Page) -> bool {
        match (&self.purpose, &self.ways.signed_in_text) {
            _ if !page.status.is_success() => false,
            (Purpose::Onward(_), Some(text)) => self.has_visited && !page.holds(text),
            (Purpose::Onward(probe), None) => self.has_visited && page.url != *probe,
            _ => !self.transcript.delivered,
        }
    }

    /// Returns nothing during a look or a sign-out, in which the flags press nothing.
    fn stretch(&self) -> Option<Stretch> {
        match self.purpose {
            Purpose::Look | Purpose::SignOut => None,
            _ if self.is_after_answer() => Some(Stretch::AfterProvider),
            _ if self.is_first => Some(Stretch::First),
            _ => Some(Stretch::BeforeProvider),
        }
    }

    fn is_after_answer(&self) -> bool {
        self.transcript.delivered || matches!(self.purpose, Purpose::Onward(_))
    }

    async fn decide_on_page(&mut self, request: &Request) -> Decision {
        if self.is_over {
            return Decision::Stop;
        }
        self.requests += 1;
        self.latest_url = Some(request.url.clone());
        let ending = match (self.ways.sites.admit(request), &self.purpose) {
            _ if self.requests > MOST_PAGES => Ending::Looped,
            (Err(failure), _) => return Decision::Refuse(failure),
            (Ok(site @ (Site::App | Site::Allowed)), _) => {
                self.is_delivering = mem::take(&mut self.is_carrying);
                self.transcript.delivered |= self.is_delivering;
                if self.is_delivering {
                    self.transcript.answer = Some(request.clone());
                }
                return Decision::Go(self.ways.route_to(site, &request.url));
            }
            (Ok(Site::Mock), _) if is_silent(request) && self.ways.runs_scripts => {
                return self.answer_silently(request).await;
            }
            (Ok(Site::Mock), Purpose::Visit(Until::Provider, _)) if !is_silent(request) => {
                return self.hold(request.clone());
            }
            (Ok(Site::Mock), Purpose::Visit(until, choice)) if !self.transcript.delivered => {
                let (until, mut choice) = (*until, choice.clone());
                if self.is_first {
                    let is_saml = request.has("SAMLRequest") || request.url.path().ends_with("/saml/launch");
                    choice.scenario = Some(if is_saml { SAML_FAULTLESS } else { FAULTLESS }.into());
                }
                return self.pass_through_mock(request, until, &choice).await;
            }
            (Ok(Site::Mock), Purpose::SignOut)
                if !request.has("response_type") && !request.url.path().ends_with("/sso") =>
            {
                return Decision::Go(self.ways.route_to(Site::Mock, &request.url));
            }
            (Ok(Site::Mock), _) => Ending::SentBack,
        };
        self.end(ending);
        Decision::Stop
    }

    /// Decides on a script, an image, a call or a frame inside the app's page.
    async fn decide_on_resource(&mut self, request: &Request, kind: Kind) -> Decision {
        let site = match self.ways.sites.admit_resource(request) {
            Ok(site) => site,
            Err(failure) => return Decision::Refuse(failure),
        };
        if site == Site::Mock {
            if kind == Kind::Frame && is_silent(request) {
                return self.answer_silently(request).await;
            }
            if kind == Kind::Frame && (request.has("response_type") || request.has("SAMLRequest")) {
                let why = "A sign-in in a frame of the app's own is not followed. Use a redirect";
                return Decision::Refuse(Failure::Forbidden(why.into()));
            }
            if let Some(landing) = &mut self.landing {
                landing.called_provider |= request.form.is_some();
            }
        }
        let route = self.ways.route_to(site, &request.url);
        // The cookies of a CDN are not the app's.
        Decision::Go(if site == Site::Allowed { Route { noted: Noted::Nothing, ..route } } else { route })
    }

    async fn pass_through_mock(&mut self, request: &Request, until: Until, choice: &Choice) -> Decision {
        let page = match self.ways.ask_mock(request, choice, self.timeout).await {
            Ok(page) => page,
            Err(failure) => {
                self.end(Ending::AtMock(format!("the mock at {}", failure.summary(&request.url))));
                return Decision::Stop;
            }
        };
        self.transcript.request_to_provider = Some(request.clone());
        self.transcript.flow = page.headers.get("x-mockidp-flow").map(net::header_text);
        self.landing = None;
        // A form that posts back to the mock waits for a person. Every other form of the mock posts itself.
        let waits = |next: &Request| next.form.is_some() && next.url.origin() == page.url.origin();
        let answer = page.after_redirect(request).or_else(|| page.without_a_click(|_| true));
        let Some(answer) = answer.filter(|next| !waits(next)) else {
            self.end(Ending::AtMock(format!("the mock's {}", page.summary())));
            return Decision::StopOn(Response::html(page.status, &page.body));
        };
        secrets::add_parameters(&self.ways.secrets, answer.parameters());
        // A silent sign-in finds no session, and the app goes on to the real sign-in.
        self.is_carrying = !is_silent(request);
        if self.is_carrying && until == Until::Answer { self.hold(answer) } else { Decision::Forward(answer) }
    }

    /// A script's silent sign-in finds no session, and meets no fault: the scenario is kept for the real sign-in.
    async fn answer_silently(&self, request: &Request) -> Decision {
        let choice = Choice { scenario: Some(FAULTLESS.into()), ..Choice::default() };
        let Ok(page) = self.ways.ask_mock(request, &choice, self.timeout).await else { return Decision::Drop };
        Decision::Answer(match &page.location {
            Some(url) => Response::redirect(StatusCode::SEE_OTHER, url),
            None => Response::html(page.status, &page.body),
        })
    }

    /// Ends the visit before a request. The tab goes to an empty page, so that the app's scripts do nothing more.
    fn hold(&mut self, request: Request) -> Decision {
        (self.transcript.held, self.landing) = (Some(request), None);
        self.end(Ending::Landed);
        Decision::StopOn(Response::html(StatusCode::OK, "<!doctype html><title>The provider</title>"))
    }

    /// Only the first ending counts.
    fn end(&mut self, ending: Ending) {
        if !mem::replace(&mut self.is_over, true) {
            self.transcript.ending = ending;
        }
    }

    /// Returns the list that the app's next page joins.
    fn pages(&mut self) -> &mut Vec<Page> {
        let (is_after_answer, transcript) = (self.is_after_answer(), &mut self.transcript);
        if is_after_answer { &mut transcript.after_answer } else { &mut transcript.before_answer }
    }
}

/// Whether the request only asks if a session exists (OpenID Connect Core, section 3.1.2.1).
fn is_silent(request: &Request) -> bool {
    request.url.query_pairs().any(|(name, value)| name == "prompt" && value == "none")
}
