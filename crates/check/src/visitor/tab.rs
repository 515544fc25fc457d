//! What the check does in a tab: a visit, a look at the probe, a walk on towards the probe, and a sign-out.

use std::{
    mem,
    time::{Duration, Instant},
};

use mockidp_browser::{Cookie, Failure, Initiator, LiveTab, Page, Request, Response, Rest, Step};
use reqwest::StatusCode;
use url::{Position, Url};

use super::{
    Ending, Start, Transcript, Until, Visit,
    moves::Move,
    walk::{Purpose, Walk},
    way_out::{WayOut, confirmation},
};

/// The app may ask, and then the provider.
const MOST_CONFIRMATIONS: usize = 2;

/// A tab, with cookies of its own.
pub struct Tab<'a>(pub(super) Box<dyn mockidp_browser::Tab<Walk> + 'a>);

impl Tab<'_> {
    /// Makes the request and follows where it leads. A visit passes through the mock at most once, so that a second,
    /// valid sign-in can never hide the result of the first.
    pub async fn visit(&mut self, start: Start, until: Until, visit: &Visit) -> Transcript {
        let (began, walk) = (Instant::now(), self.0.policy());
        walk.begin_with_moves(Purpose::Visit(until, visit.choice.clone()), visit);
        walk.is_carrying = matches!(start, Start::Answer(_));
        let (Start::Entry(request) | Start::Answer(request)) = start;
        if walk.is_carrying && until == Until::Answer {
            walk.transcript.held = Some(request);
        } else {
            let rest = self.0.open(request, Initiator::Bank).await;
            self.walk_from(rest).await;
        }
        self.transcript_since(began).await
    }

    /// Goes on towards the probe from this page of the app, through pages that wait or that `--then-click` names.
    pub async fn go_on(&mut self, from: Request, probe: &Url, visit: &Visit) -> Transcript {
        let began = Instant::now();
        self.0.policy().begin_with_moves(Purpose::Onward(probe.clone()), visit);
        let rest = self.0.open(from, Initiator::App).await;
        self.walk_from(rest).await;
        self.transcript_since(began).await
    }

    /// Signs out, and says yes where the app or the provider asks to confirm that.
    pub async fn sign_out(&mut self, way: WayOut, timeout: Duration) -> Transcript {
        let began = Instant::now();
        let shown = self.0.read().await;
        self.0.policy().begin(Purpose::SignOut, timeout);
        self.0.policy().landing = None;
        let mut rest = match (way, shown) {
            (WayOut::Open(request), _) => self.0.open(request, Initiator::App).await,
            (WayOut::Press(index), Some(page)) if index < page.document.controls.len() => {
                self.0.press(&Step::pressing(&page.document, index)).await
            }
            (WayOut::Press(_), _) => Rest::Stopped,
        };
        let mut presses_left = MOST_CONFIRMATIONS;
        while let Some(page) = self.0.policy().come_to(rest)
            && let Some(index) = confirmation(&page).filter(|_| presses_left > 0)
        {
            presses_left -= 1;
            rest = self.0.press(&Step::pressing(&page.document, index)).await;
        }
        self.transcript_since(began).await
    }

    pub async fn cookies(&mut self) -> Result<Vec<Cookie>, String> {
        self.0.cookies().await
    }

    pub async fn plant(&mut self, cookies: Vec<Cookie>) -> Result<(), String> {
        for cookie in cookies {
            self.0.set_cookie(cookie).await?;
        }
        Ok(())
    }

    /// Whether the page has a control with the very words of a `--then-click`.
    pub fn has_then_click(&mut self, page: &Page) -> bool {
        self.0.policy().has_then_click(page)
    }

    async fn walk_from(&mut self, mut rest: Rest) {
        while let Some(next) = self.0.policy().move_from(rest) {
            rest = match next {
                Move::Press(step) => self.0.press(&step).await,
                Move::Wait(delay, request) => {
                    tokio::time::sleep(delay).await;
                    self.0.open(request, Initiator::App).await
                }
            };
        }
    }

    async fn transcript_since(&mut self, began: Instant) -> Transcript {
        self.hide_cookies().await;
        let notes = self.0.notes().clone();
        Transcript {
            took: began.elapsed(),
            cookie_warnings: notes.cookie_warnings,
            withheld_cookies: notes.withheld_cookies,
            blocked: notes.blocked,
            script_errors: notes.script_errors,
            kept_third_party_cookies: notes.kept_third_party_cookies,
            ..self.0.policy().finish()
        }
    }

    /// Asks the app for one page, as a link on the app's own page would. Nobody can be signed in on the way.
    pub async fn look_at(&mut self, url: &Url, timeout: Duration) -> Result<Page, Failure> {
        let request = Request::get(url.clone());
        self.0.policy().ways.sites.admit_probe(&request)?;
        if let Some(page) = self.look_without_loading(url, timeout).await {
            return Ok(page);
        }
        self.0.policy().begin(Purpose::Look, timeout);
        let rest = self.0.open(request, Initiator::App).await;
        self.hide_cookies().await;
        let walk = self.0.policy();
        walk.come_to(rest);
        let mut transcript = walk.finish();
        match (mem::take(&mut transcript.ending), transcript.before_answer.pop(), &walk.latest_url) {
            (Ending::Landed, Some(page), _) => Ok(page),
            // A probe whose script leaves for the provider is taken as a probe that redirects there.
            (Ending::SentBack | Ending::Failed(_, Failure::Forbidden(_)), Some(_), Some(to)) => {
                Ok(Response::redirect(StatusCode::FOUND, to).to_page(url))
            }
            (Ending::Failed(_, failure), ..) => Err(failure),
            _ => Err(Failure::Dropped("the browser got no page that stayed".into())),
        }
    }

    /// Returns what more the tab can do if it runs scripts.
    pub fn live(&mut self) -> Option<&mut dyn LiveTab> {
        self.0.live()
    }

    /// A script may set a cookie that no page's headers show.
    async fn hide_cookies(&mut self) {
        for cookie in self.0.cookies().await.unwrap_or_default() {
            self.0.policy().ways.secrets.add_cookie(&format!("{}={}", cookie.name, cookie.value));
        }
    }

    /// A single-page app may keep its tokens in memory alone, and a new load would sign it out. So if the page that
    /// ended the sign-in is the probe, or is an app that can route there, it is read as it stands.
    async fn look_without_loading(&mut self, url: &Url, timeout: Duration) -> Option<Page> {
        self.0.live()?;
        let walk = self.0.policy();
        let text = walk.ways.signed_in_text.clone()?;
        let landing = walk.landing.as_ref().filter(|landing| landing.page.url.origin() == url.origin())?;
        let (served, called_provider) = (&landing.page.document, landing.called_provider);
        // A page that shows the text without its scripts is the server's work, and the server must be asked again.
        if !called_provider && (!served.has_scripts || served.text.contains(&text)) {
            return None;
        }
        walk.begin(Purpose::Look, timeout);
        let mut page = self.0.read().await.filter(|page| is_same_place(&page.url, url));
        if page.is_none()
            && called_provider
            && let Rest::Page(routed) = self.0.live()?.route_to(url).await
            && self.0.policy().requests == 0
        {
            page = Some(*routed);
        }
        self.0.policy().finish();
        page.filter(|page| page.holds(&text)).map(|page| page.hiding(&self.0.policy().ways.secrets))
    }
}

/// The sign-in may have left its own query or fragment in the address, so only those of the probe count.
fn is_same_place(shown: &Url, probe: &Url) -> bool {
    shown[..Position::AfterPath] == probe[..Position::AfterPath]
        && probe.query().is_none_or(|query| shown.query() == Some(query))
        && probe.fragment().is_none_or(|fragment| shown.fragment() == Some(fragment))
}
