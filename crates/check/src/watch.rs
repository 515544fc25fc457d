//! Keeps what the run did not cause out of its verdicts: faults that others have set up in the mock, the app's rate
//! limit, and an app that goes down.
//!
//! Calibration, each row and each check-up is one `Try`. A try that was upset is made again, and if that does not help,
//! the run stops with the cause. So no judge has to think of these things.

use std::{collections::HashSet, time::Duration};

use indexmap::IndexSet;
use jiff::{Timestamp, fmt::rfc2822};
use mockidp_api::{AppliedFault, FlowRecord, Observation};
use mockidp_report::Finding;
use parking_lot::Mutex;
use reqwest::{StatusCode, header::RETRY_AFTER};
use tokio::time::Instant;
use url::{Origin, Url};

use crate::{
    Stopped,
    control::Control,
    net,
    settings::Options,
    visitor::{Failure, Page},
};

/// How often a try is made while others' faults keep acting on it.
const MOST_TRIES: usize = 3;
/// The run waits for the app's rate limit for at most this many times `--timeout`, in all.
const TIMEOUTS_OF_PATIENCE: u32 = 4;
pub const GATEWAY_ERRORS: [StatusCode; 3] =
    [StatusCode::BAD_GATEWAY, StatusCode::SERVICE_UNAVAILABLE, StatusCode::GATEWAY_TIMEOUT];

pub struct Watch {
    provider: String,
    state: Mutex<State>,
}

struct State {
    /// The client or service provider that the app signs in as, once that is known.
    client: Option<String>,
    /// The app's origins that have answered. Another may never have been up.
    origins: HashSet<Origin>,
    /// Every upset so far. An upset counts for all tries that are under way, since they share the app.
    upsets: Vec<Upset>,
    /// The words for each window or scenario of others that could act on the run, or did.
    foreign: IndexSet<String>,
    patience_left: Duration,
    /// When the latest wait for the rate limit ends.
    resumes: Instant,
}

#[derive(Clone)]
enum Upset {
    /// The app took no connection. It may have lost its sessions and accounts, so no later row can be trusted.
    Down(String),
    /// The app dropped a connection, or a gateway answered for it. If that happens again, it is how the app behaves.
    Hiccup,
    /// The app's rate limit answered, and may have said how long to wait.
    Limited(Option<Duration>),
}

/// A piece of work that is being watched.
pub struct Try {
    /// The row's name, or `calibration`. A scenario of this name is the run's own.
    name: String,
    /// The journal's latest flow, and the number of upsets, when the work began.
    latest_flow: Option<String>,
    upsets_before: usize,
    has_hiccupped: bool,
    foreign_faults: usize,
}

impl Watch {
    pub fn new(options: &Options) -> Self {
        let state = State {
            client: None,
            origins: HashSet::new(),
            upsets: Vec::new(),
            foreign: IndexSet::new(),
            patience_left: options.timeout * TIMEOUTS_OF_PATIENCE,
            resumes: Instant::now(),
        };
        Self { provider: options.provider.clone(), state: Mutex::new(state) }
    }

    /// Learns from one of the run's own sign-ins which client the app is.
    pub fn note_flow(&self, flow: &FlowRecord) {
        if flow.client_id.is_some() {
            self.state.lock().client.clone_from(&flow.client_id);
        }
    }

    /// Notes that the app has answered a request.
    pub fn note_page(&self, page: &Page) {
        self.state.lock().origins.insert(page.url.origin());
    }

    /// Notes that a request to the app got no answer.
    pub fn note_failure(&self, url: &Url, failure: &Failure) {
        let mut state = self.state.lock();
        match failure {
            Failure::Unreachable(_) if state.origins.contains(&url.origin()) => {
                state.upsets.push(Upset::Down(failure.summary(url)));
            }
            Failure::Dropped(_) => state.upsets.push(Upset::Hiccup),
            _ => {}
        }
    }

    /// Notes the outcome of a request that the app answers whenever it is up, whatever the provider does.
    pub fn note_probe(&self, url: &Url, answer: &Result<Page, Failure>) {
        match answer {
            Ok(page) if GATEWAY_ERRORS.contains(&page.status) => self.state.lock().upsets.push(Upset::Hiccup),
            Ok(page) if page.status == StatusCode::TOO_MANY_REQUESTS => self.note_limit(page),
            Ok(page) => self.note_page(page),
            Err(failure) => self.note_failure(url, failure),
        }
    }

    /// Notes an answer of the app's rate limit.
    pub fn note_limit(&self, page: &Page) {
        self.state.lock().upsets.push(Upset::Limited(retry_after(page)));
    }

    /// Plays a row until a try of it is undisturbed.
    pub async fn row<F>(&self, control: &Control, name: &str, play: impl Fn() -> F) -> Result<Finding, Stopped>
    where
        F: Future<Output = Result<Finding, Stopped>>,
    {
        self.repeat(control, name, play).await?.0
    }

    /// Makes a check-up until a try of it is undisturbed. `after` names what was played last.
    pub async fn check_up<F>(&self, control: &Control, after: &str, check: impl Fn() -> F) -> Result<(), Stopped>
    where
        F: Future<Output = Result<(), Stopped>>,
    {
        let (outcome, work) = self.repeat(control, &format!("the check-up after {after}"), check).await?;
        outcome.map_err(|cause| self.explain(&work, cause))
    }

    async fn repeat<F: Future>(
        &self,
        control: &Control,
        name: &str,
        play: impl Fn() -> F,
    ) -> Result<(F::Output, Try), Stopped> {
        let mut work = self.begin(control, name).await?;
        loop {
            let outcome = play().await;
            if !self.must_repeat(control, &mut work).await? {
                return Ok((outcome, work));
            }
        }
    }

    /// Returns why the work failed: the app's rate limit if that answered, and otherwise the cause that the work gave.
    pub fn explain(&self, work: &Try, cause: Stopped) -> Stopped {
        if !self.upsets_of(work).iter().any(|upset| matches!(upset, Upset::Limited(_))) {
            return cause;
        }
        Stopped(format!(
            "the app answered 429 during {}, and did not say how long to wait. Lift its rate limit for the check",
            work.name
        ))
    }

    /// Begins to watch a piece of work.
    pub async fn begin(&self, control: &Control, name: &str) -> Result<Try, Stopped> {
        let mut work =
            Try { name: name.into(), latest_flow: None, upsets_before: 0, has_hiccupped: false, foreign_faults: 0 };
        self.restart(control, &mut work).await.map(|()| work)
    }

    async fn restart(&self, control: &Control, work: &mut Try) -> Result<(), Stopped> {
        let resumes = self.state.lock().resumes;
        tokio::time::sleep_until(resumes).await;
        work.latest_flow = control.flows(&[("limit", "1"), ("brief", "true")]).await?.pop().map(|flow| flow.id);
        work.upsets_before = self.state.lock().upsets.len();
        Ok(())
    }

    /// Returns whether the work was upset and must be done again. The error says why that would not help.
    pub async fn must_repeat(&self, control: &Control, work: &mut Try) -> Result<bool, Stopped> {
        let foreign = self.foreign_fault(control, work).await?;
        let (name, mut must_repeat) = (&work.name, false);
        let mut has_hiccupped = work.has_hiccupped;
        for upset in self.upsets_of(work) {
            match upset {
                Upset::Down(cause) => {
                    return Err(Stopped(format!("the app was down during {name}: {cause}. Look in the app's log")));
                }
                Upset::Hiccup => (must_repeat, has_hiccupped) = (must_repeat || !work.has_hiccupped, true),
                Upset::Limited(Some(pause)) => must_repeat = self.wait_for_limit(pause).map(|()| true)?,
                Upset::Limited(None) => {}
            }
        }
        work.has_hiccupped = has_hiccupped;
        if let Some(source) = foreign {
            work.foreign_faults += 1;
            if work.foreign_faults == MOST_TRIES {
                return Err(Stopped(format!(
                    "{source} acted on each of {MOST_TRIES} tries of {name}, and the app is not to be judged by that. \
                     End it, or check against a mock of your own"
                )));
            }
            must_repeat = true;
        }
        if must_repeat {
            self.restart(control, work).await?;
        }
        Ok(must_repeat)
    }

    fn upsets_of(&self, work: &Try) -> Vec<Upset> {
        self.state.lock().upsets[work.upsets_before..].to_vec()
    }

    /// Has all work wait until the pause is over. Pauses that overlap count once.
    fn wait_for_limit(&self, pause: Duration) -> Result<(), Stopped> {
        let (mut state, now) = (self.state.lock(), Instant::now());
        let pause = pause.max(Duration::from_secs(1));
        let longer_by = pause.saturating_sub(state.resumes.saturating_duration_since(now));
        state.patience_left = state.patience_left.checked_sub(longer_by).ok_or_else(|| {
            Stopped(format!(
                "the app's rate limit answered, and asks for a wait of {} s. The check waits for at most \
                 {TIMEOUTS_OF_PATIENCE} times --timeout in all. Lift the limit for the check, or raise --timeout",
                pause.as_secs()
            ))
        })?;
        state.resumes = state.resumes.max(now + pause);
        Ok(())
    }

    /// Returns the words for a fault that acted on this app during the work, and that the work did not ask for.
    async fn foreign_fault(&self, control: &Control, work: &Try) -> Result<Option<String>, Stopped> {
        let mut filter =
            vec![("provider", &*self.provider), ("faulted", "true"), ("brief", "true"), ("limit", "10000")];
        filter.extend(work.latest_flow.as_deref().map(|id| ("after", id)));
        let flows = control.flows(&filter).await?;
        let mut state = self.state.lock();
        let found = flows.iter().find_map(|flow| foreign_fault_in(flow, state.client.as_deref(), &work.name));
        let words = found.map(|fault| match fault.window {
            true => format!("the open window {}", fault.scenario),
            false => format!("the scenario {}, which is armed or set for the whole mock,", fault.scenario),
        });
        state.foreign.extend(words.clone());
        Ok(words)
    }

    /// Returns an observation that names the faults of others which were in force, if any were.
    pub async fn observation(&self, control: &Control) -> Option<Observation> {
        let armed = control.armed().await.unwrap_or_default();
        let mut state = self.state.lock();
        for entry in armed.iter().filter(|entry| entry.seconds_left.is_some_and(|seconds| seconds > 0)) {
            let is_for_provider = entry.provider.as_ref().is_none_or(|provider| *provider == self.provider);
            if is_for_provider && (entry.client_id.is_none() || entry.client_id == state.client) {
                state.foreign.insert(format!("the open window {}", entry.scenario));
            }
        }
        let names: Vec<_> = state.foreign.iter().map(String::as_str).collect();
        (!names.is_empty()).then(|| Observation {
            code: "foreign_faults".into(),
            finding: format!("During this run, {} could act on the app.", names.join(" and ")),
            advice: "No row was judged by a sign-in that met such a fault.".into(),
            explains: Vec::new(),
        })
    }
}

/// A sign-in names its own scenario, so only a window can add a fault to it. A request for discovery or the JWKS names
/// neither a scenario nor a client, so any such request may have been this app's.
fn foreign_fault_in<'a>(flow: &'a FlowRecord, client: Option<&str>, own: &str) -> Option<&'a AppliedFault> {
    let may_be_of_app = flow.client_id.is_none() || flow.client_id.as_deref() == client;
    let mut faults = flow.steps.iter().flat_map(|call| &call.faults).filter(|_| may_be_of_app);
    faults.find(|fault| if fault.at.is_in_flow() { fault.window } else { fault.scenario != own })
}

/// Reads a number of seconds or a date (RFC 9110, section 10.2.3).
fn retry_after(page: &Page) -> Option<Duration> {
    let text = net::header_text(page.headers.get(RETRY_AFTER)?);
    if let Ok(seconds) = text.trim().parse::<u32>() {
        return Some(Duration::from_secs(seconds.into()));
    }
    let date = rfc2822::DateTimeParser::new().parse_timestamp(text.trim()).ok()?;
    Some(date.duration_since(Timestamp::now()).try_into().unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples::{exchange, fault};

    #[test]
    fn a_fault_is_foreign_if_it_could_reach_this_app_and_the_row_did_not_ask_for_it() {
        let table = [
            // The flow's client, the fault's point, its scenario, whether that is a window, and whether it is foreign.
            (Some("app"), "token", "own", false, false),
            (Some("app"), "token", "of-a-parallel-row", false, false),
            (Some("app"), "token", "own", true, true),
            (Some("neighbour"), "token", "outage", true, false),
            (None, "token", "outage", true, true),
            (None, "jwks", "own", false, false),
            (None, "jwks", "flaky-network", false, true),
        ];
        for (client, point, scenario, window, expected) in table {
            let mut flow = FlowRecord { client_id: client.map(String::from), ..exchange(200, "").flow };
            flow.steps[0].faults.push(AppliedFault { scenario: scenario.into(), window, ..fault(point) });
            assert_eq!(
                foreign_fault_in(&flow, Some("app"), "own").is_some(),
                expected,
                "{client:?} {point} {scenario}"
            );
        }
    }

    #[test]
    fn retry_after_is_seconds_or_a_date() {
        for (text, expected) in
            [("7", Some(7)), ("Sun, 06 Nov 1994 08:49:37 GMT", Some(0)), ("-1", None), ("soon", None)]
        {
            let mut page = Page::sample("/", 429, "");
            page.headers.insert(RETRY_AFTER, text.parse().unwrap());
            assert_eq!(retry_after(&page).map(|pause| pause.as_secs()), expected, "{text}");
        }
    }
}
