//! One customer's steps in their browser, and the looks at the probe that tell how those ended.

use mockidp_browser::{Cookie, Fill};
use reqwest::StatusCode;
use url::Url;

use super::{Driver, Order, PROBE_AFTER_HANG};
use crate::{
    Stopped,
    journey::{Journey, Step},
    probe::{Probe, Standing},
    secrets,
    visitor::{Ending, LiveTab, Page, Request, Start, Tab, Transcript, Until, Visit, WayOut},
};

/// Someone with a browser of their own, and their journey so far.
pub struct Customer<'a> {
    driver: &'a Driver,
    tab: Tab<'a>,
    /// Whether the browser has been signed in, or was given cookies.
    may_have_session: bool,
    pub order: Order,
    pub journey: Journey,
}

impl<'a> Customer<'a> {
    pub(super) fn new(driver: &'a Driver, tab: Tab<'a>, order: Order, may_have_session: bool) -> Self {
        Self { driver, tab, may_have_session, order, journey: Journey::default() }
    }

    pub fn live_tab(&mut self) -> Option<&mut dyn LiveTab> {
        self.tab.live()
    }

    /// Begins a sign-in as the order says, with the cookies that the browser has.
    pub async fn begin(&mut self, until: Until) -> Result<(), Stopped> {
        self.begin_at(self.driver.start_of(&self.order)?, until).await;
        Ok(())
    }

    /// Begins a sign-in with this request, in place of the order's.
    pub async fn begin_at(&mut self, start: Start, until: Until) {
        self.journey.push(Step::Began);
        self.go(start, until).await;
    }

    /// Takes the answer that the latest visit stopped before to the app.
    pub async fn finish(&mut self) {
        self.finish_with(|_| {}).await;
    }

    /// Edits the answer that the latest visit stopped before, and takes it to the app.
    pub async fn finish_with(&mut self, edit: impl FnOnce(&mut Request)) {
        if let Some(mut answer) = self.held() {
            edit(&mut answer);
            self.deliver(answer, None).await;
        }
    }

    /// Signs out. The journey then speaks of the sign-out, and no longer of the sign-in before it.
    pub async fn sign_out(&mut self, way: WayOut) {
        self.journey.push(Step::Began);
        let transcript = self.tab.sign_out(way, self.order.timeout).await;
        self.record(transcript);
    }

    pub async fn cookies(&mut self) -> Result<Vec<Cookie>, Stopped> {
        self.tab.cookies().await.map_err(Stopped)
    }

    /// Makes one more visit in the same browser.
    pub async fn go(&mut self, start: Start, until: Until) {
        let transcript = self.tab.visit(start, until, &self.visit()).await;
        self.record(transcript);
    }

    /// Opens `--first-url`, and completes a sign-in that it begins at another provider than the one that is checked.
    pub(super) async fn open_first(&mut self, url: Url) -> Result<(), Stopped> {
        let Driver { control, options, .. } = self.driver;
        let visit = Visit { is_first: true, ..self.visit() };
        let mut transcript = self.tab.visit(Start::Entry(Request::get(url)), Until::Answer, &visit).await;
        if let (Some(answer), Some(flow)) = (transcript.held.take(), &transcript.flow)
            && control.flow(flow).await?.provider != options.provider
        {
            self.record(transcript);
            transcript = self.tab.visit(Start::Answer(answer), Until::End, &visit).await;
        }
        // A member who has logged in may well be shown a 403 until the provider has answered.
        let is_member = transcript.delivered || !transcript.pressed.is_empty();
        let is_error = |page: &&Page| page.status.is_server_error() || (page.status.is_client_error() && !is_member);
        let failure = match &transcript.ending {
            Ending::Landed => transcript.latest_pages().last().filter(is_error).map(Page::summary),
            Ending::SentBack => None,
            Ending::AtMock(summary) => Some(summary.clone()),
            Ending::Looped => Some("the redirects did not end".into()),
            Ending::Failed(url, failure) => Some(failure.summary(url)),
        };
        transcript.obstacle = transcript.obstacle.or(failure).map(|cause| format!("after --first-url, {cause}"));
        self.record(transcript);
        self.journey.push(Step::Began);
        Ok(())
    }

    /// Takes the provider's answer to the app. `flow` is the sign-in that the answer belongs to, which may be another's.
    pub async fn deliver(&mut self, answer: Request, flow: Option<String>) {
        let mut transcript = self.tab.visit(Start::Answer(answer), Until::End, &self.visit()).await;
        transcript.flow = flow;
        self.record(transcript);
    }

    fn record(&mut self, transcript: Transcript) {
        let watch = &self.driver.watch;
        transcript.before_answer.iter().chain(&transcript.after_answer).for_each(|page| watch.note_page(page));
        if let Ending::Failed(url, failure) = &transcript.ending {
            watch.note_failure(url, failure);
        }
        self.journey.push(Step::Visited(Box::new(transcript)));
        // After the mock's answer, only the journal can tell whose 429 it is.
        if let Some(page) = self.journey.throttled_at().filter(|_| !self.journey.delivered()) {
            watch.note_limit(page);
        }
    }

    /// Returns the request that the latest visit stopped before.
    pub fn held(&self) -> Option<Request> {
        self.journey.last_visit().held.clone()
    }

    /// Asks the probe and the journal how the sign-in has ended, and returns the journey so far. The customer can go on.
    pub async fn conclude(&mut self) -> Result<Journey, Stopped> {
        if let Some(tab) = self.tab.live().filter(|_| self.driver.takes_screenshots)
            && let Some(picture) = tab.picture().await
        {
            self.journey.push(Step::Pictured(picture));
        }
        let probe = self.probe_with_care().await?;
        self.journey.push(Step::Entries(self.own_entries()));
        self.may_have_session |= probe.standing == Standing::SignedIn;
        self.journey.push(Step::Probed(Box::new(probe)));
        if let Some(cause) = self.tab.live().and_then(|tab| tab.breakdown()) {
            return Err(Stopped(format!("{cause}. If the machine is short of memory, lower --jobs")));
        }
        // The journal is read last, since an app may call the provider while it makes the probe page.
        if let Some(id) = self.journey.flow_id() {
            let flow = self.driver.control.flow(id).await?;
            self.driver.watch.note_flow(&flow);
            secrets::add_flow(&self.driver.options.secrets, &flow);
            self.journey.push(Step::Recorded(Box::new(flow)));
        }
        if let Some(page) = self.journey.throttled_at().filter(|_| self.journey.delivered()) {
            self.driver.watch.note_limit(page);
        }
        self.driver.leaks.search(&self.journey, self.driver.forms_of_secret(&self.journey).await);
        if self.driver.is_stranded(&self.journey).await? {
            self.journey.push(Step::Stranded);
        }
        Ok(self.journey.clone())
    }

    fn visit(&self) -> Visit {
        let Order { choice, institution, timeout, .. } = &self.order;
        let fills = self.driver.options.fills_for(choice.user.as_deref(), institution.as_ref());
        let only_button = |page: &Page| Some(page.document.controls[page.document.only_button?].label.clone());
        let known_buttons = self
            .may_have_session
            .then(|| self.driver.signed_out.before_provider.iter().filter_map(only_button).collect());
        Visit { known_buttons, choice: choice.clone(), fills, is_first: false, timeout: *timeout }
    }

    /// A value that is typed before the provider names a member, and says nothing of whom the provider vouched for.
    fn own_entries(&self) -> Vec<String> {
        let Driver { options, visitor, .. } = self.driver;
        let is_own = |fill: &Fill| fill.value.contains("{user}") && visitor.is_asked_only_after_answer(&fill.name);
        let fills = options.fills.iter().zip(self.visit().fills);
        fills.filter(|(written, _)| is_own(written)).map(|(_, filled)| filled.value).collect()
    }

    /// The anonymous page may change with the time or the institution, so a page in doubt is held against a new one.
    async fn probe_with_care(&mut self) -> Result<Probe, Stopped> {
        let Driver { options, signed_out, .. } = self.driver;
        let probe = self.probe(&signed_out.anonymous).await?;
        let is_ordinary = |page: &Page| !page.status.is_server_error() && page.status != StatusCode::TOO_MANY_REQUESTS;
        let Some(page) = probe.page.clone().filter(|page| probe.standing == Standing::Unclear && is_ordinary(page))
        else {
            return Ok(probe);
        };
        let stranger = self.driver.new_customer(self.order.clone()).await?.probe(&[]).await?;
        let newest = stranger.page.filter(|page| stranger.standing == Standing::SignedOut && is_ordinary(page));
        let anonymous: Vec<_> = newest.into_iter().chain(signed_out.anonymous.iter().cloned()).collect();
        let text = options.signed_in_text.as_deref();
        let probe = Probe::of(page.clone(), text, &anonymous);
        if probe.standing != Standing::Unclear {
            return Ok(probe);
        }
        let member = self.driver.probe_before_provider(self.order.clone()).await?;
        let known = member.filter(|member| member.standing == Standing::SignedOut).and_then(|member| member.page);
        Ok(known.filter(is_ordinary).map_or(probe, |known| Probe::of(page, text, &[known])))
    }

    /// Asks for the probe, and asks again if there were pages to get through on the way there.
    pub(super) async fn probe(&mut self, anonymous: &[Page]) -> Result<Probe, Stopped> {
        let options = &self.driver.options;
        let Some(template) = &options.probe_url else {
            return Ok(landing_as_probe(&self.journey, options.signed_in_text.as_deref()));
        };
        let url = template.url_for(self.order.institution.as_ref())?;
        let probe = self.look_at(&url, anonymous).await;
        let Some(from) = self.way_on(&probe, &url).await else { return Ok(probe) };
        let transcript = self.tab.go_on(from, &url, &self.visit()).await;
        let has_gone_on = transcript.has_gone_on;
        let next = self.look_at(&url, anonymous).await;
        // A way that changed nothing, as to the login page, is no part of the sign-in.
        let is_news = has_gone_on || transcript.obstacle.is_some() || next.standing != Standing::SignedOut;
        if is_news && self.journey.delivered() {
            self.record(transcript);
        }
        Ok(next)
    }

    /// Returns where a customer would go on from, if the probe's answer may not be the app's last word. The wait of a
    /// page that refreshes has passed by then.
    async fn way_on(&mut self, probe: &Probe, url: &Url) -> Option<Request> {
        let (options, page) = (&self.driver.options, probe.page.as_ref()?);
        let again = Request::get(url.clone());
        if probe.standing == Standing::SignedIn {
            return self.tab.has_then_click(page).then_some(again);
        }
        let is_waiting = |page: &&Page| page.status.is_success() && self.journey.delivered();
        let refresh = self.journey.landing().into_iter().chain([page]).filter(is_waiting).find_map(Page::refresh);
        if let Some((delay, request)) = refresh.filter(|(delay, _)| *delay <= options.timeout) {
            tokio::time::sleep(delay).await;
            return Some(request);
        }
        let is_turned_aside = probe.standing == Standing::Unclear && page.location.is_some();
        (is_turned_aside || !options.then_clicks.is_empty()).then_some(again)
    }

    /// Asks the app for one page, and follows no redirect from it.
    pub async fn look_at(&mut self, url: &Url, anonymous: &[Page]) -> Probe {
        let Driver { options, watch, .. } = self.driver;
        let text = options.signed_in_text.as_deref();
        let timeout = if self.journey.timed_out() { options.timeout.min(PROBE_AFTER_HANG) } else { options.timeout };
        let answer = self.tab.look_at(url, timeout).await;
        watch.note_probe(url, &answer);
        match answer {
            Ok(page) => Probe::of(page, text, anonymous),
            Err(failure) => Probe::without_page(Standing::Unclear, failure.summary(url)),
        }
    }
}

/// Without a probe URL, the page that the sign-in ends on must serve.
fn landing_as_probe(journey: &Journey, signed_in_text: Option<&str>) -> Probe {
    let pages = journey.latest_pages();
    match (journey.ending(), pages.last().copied()) {
        // The callback sent the visitor on, perhaps signed in, to a page that then broke.
        (Ending::Landed, Some(page)) if page.status.is_server_error() && pages.len() > 1 => {
            Probe::without_page(Standing::Unclear, page.summary())
        }
        (Ending::Landed, Some(page)) => Probe::of(page.clone(), signed_in_text, &[]),
        _ => Probe::without_page(Standing::SignedOut, "no page was reached".into()),
    }
}
