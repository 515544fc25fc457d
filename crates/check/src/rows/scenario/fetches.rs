//! Plays the scenarios that act on discovery or the JWKS, and finds out whether it was the app that fetched those.
//!
//! Such a request names no client, so anything else that uses the mock can make one during the row. A fetch counts as
//! the app's if its sender fetches again in each further sign-in, and then stays away for as long as all those sign-ins
//! took. No loop with a steady pace can do both.

use std::{
    collections::BTreeSet,
    time::{Duration, Instant},
};

use mockidp_api::{Endpoint, Expect, FlowRecord, Point, Reach, ScenarioInfo};
use mockidp_report::Finding;
use mockidp_text as text;

use crate::{
    Stopped,
    driver::{Driver, Order},
    journey::{Journey, Step},
    visitor::{Start, Until},
};

const FURTHER_SIGN_INS: usize = 2;
const SHORTEST_PAUSE: Duration = Duration::from_secs(1);

/// A sign-in, and the fetches that anyone made while it lasted.
struct Played {
    journey: Journey,
    fetches: Vec<FlowRecord>,
    /// Whether the sign-in was to get the faults that follow discovery, and did not.
    missed_its_faults: bool,
}

/// A place in the journal, from which on the fetches that matter to a scenario can be listed.
struct Watch<'a> {
    driver: &'a Driver,
    /// Each endpoint, and its latest fetch when the watch began.
    latest: Vec<(Endpoint, Option<FlowRecord>)>,
}

/// Returns the journey with the app's own fetches in it, or else the finding that says why it cannot be judged.
pub async fn play(driver: &Driver, scenario: &ScenarioInfo) -> Result<Result<Journey, Finding>, Stopped> {
    let (earlier, began) = (Watch::begin(driver, scenario).await?, Instant::now());
    let Played { mut journey, mut fetches, missed_its_faults } = play_once(driver, scenario).await?;
    if missed_its_faults && !journey.is_signed_in() {
        let reason = "The sign-in did not get the faults that follow discovery, as when someone else's takes them. \
                      Run this row on a mock of its own.";
        return Ok(Err(Finding::inconclusive(reason).seen_in(&journey)));
    }
    if !fetches.is_empty() && depends_on_who_fetched(scenario, &journey) {
        let of_app = senders_of_app(driver, scenario, senders(&fetches), began).await?;
        if of_app.is_empty() {
            return Ok(Err(of_unknown_sender(&fetches).seen_in(&journey)));
        }
        fetches.retain(|fetch| of_app.contains(&sender(fetch)));
    }
    if fetches.is_empty() && scenario.reach == Some(Reach::Keys) {
        // The judge asks how long ago the keys were fetched. That fetch may have met another scenario's fault.
        fetches.extend(earlier.latest.into_iter().filter_map(|(_, fetch)| fetch));
        fetches.iter_mut().flat_map(|fetch| &mut fetch.steps).for_each(|call| call.faults.clear());
    }
    for fetch in fetches {
        journey.push(Step::Fetched(Box::new(fetch)));
    }
    Ok(Ok(journey))
}

fn depends_on_who_fetched(scenario: &ScenarioInfo, journey: &Journey) -> bool {
    if scenario.reach == Some(Reach::Keys) {
        return scenario.expect == Expect::Accept && !journey.is_signed_in();
    }
    // An app that refuses a sign-in with no fault in it has shown that it met the fault outside the sign-in.
    journey.is_signed_in() || !journey.proven_faults().is_empty()
}

/// Returns those of the senders that fetch in every sign-in, and not while the app is left alone.
async fn senders_of_app(
    driver: &Driver,
    scenario: &ScenarioInfo,
    mut candidates: BTreeSet<String>,
    began: Instant,
) -> Result<BTreeSet<String>, Stopped> {
    for _ in 0..FURTHER_SIGN_INS {
        candidates = &candidates & &senders(&play_once(driver, scenario).await?.fetches);
        if candidates.is_empty() {
            return Ok(candidates);
        }
    }
    let watch = Watch::begin(driver, scenario).await?;
    tokio::time::sleep(began.elapsed().max(SHORTEST_PAUSE)).await;
    Ok(&candidates - &senders(&watch.fetches().await?))
}

fn of_unknown_sender(fetches: &[FlowRecord]) -> Finding {
    let names: Vec<_> = senders(fetches).iter().take(3).map(|name| text::quoted(name)).collect();
    Finding::inconclusive(format!(
        "Discovery or the JWKS was fetched out of step with the sign-ins, with the User-Agent {}. \
         That may be something else that uses the mock, and not the app. Run this row on a mock of its own.",
        names.join(" and ")
    ))
}

fn senders(fetches: &[FlowRecord]) -> BTreeSet<String> {
    fetches.iter().map(sender).collect()
}

fn sender(fetch: &FlowRecord) -> String {
    fetch.steps.first().and_then(|call| call.request.headers.get("user-agent")).cloned().unwrap_or_default()
}

async fn play_once(driver: &Driver, scenario: &ScenarioInfo) -> Result<Played, Stopped> {
    let (watch, order) = (Watch::begin(driver, scenario).await?, driver.valid_order().with_scenario(&scenario.name));
    if scenario.reach != Some(Reach::Keys) {
        return while_armed(driver, scenario, order, &watch).await;
    }
    let journey = driver.sign_in(order).await?;
    let fetches = watch.fetches().await?;
    driver.control.withdraw_new_key(&driver.options.provider).await?;
    Ok(Played { journey, fetches, missed_its_faults: false })
}

async fn while_armed(
    driver: &Driver,
    scenario: &ScenarioInfo,
    order: Order,
    watch: &Watch<'_>,
) -> Result<Played, Stopped> {
    let faulted = async || {
        let mut fetches = watch.fetches().await?;
        fetches.retain(|fetch| fetch.scenario.as_ref() == Some(&scenario.name));
        Ok::<_, Stopped>(fetches)
    };
    let armed = driver.control.arm(&scenario.name, &driver.options.provider).await?;
    let order = if scenario.needs_arming { driver.valid_order() } else { order };
    let mut customer = driver.begin(order, Until::Provider).await?;
    // Faults that follow discovery come with the armed entry, which a flow takes only if it names no scenario.
    let follows_discovery = scenario.needs_arming && scenario.points.iter().any(|point| point.is_in_flow());
    let takes_entry = follows_discovery && !faulted().await?.is_empty();
    if takes_entry {
        customer.order.choice.scenario = None;
    }
    if let Some(request) = customer.held() {
        customer.go(Start::Entry(request), Until::End).await;
    }
    let journey = customer.conclude().await?;
    driver.control.undo(armed).await?;
    let has_other_scenario = journey.flow().is_some_and(|flow| flow.scenario.as_ref() != Some(&scenario.name));
    Ok(Played { journey, fetches: faulted().await?, missed_its_faults: takes_entry && has_other_scenario })
}

impl<'a> Watch<'a> {
    async fn begin(driver: &'a Driver, scenario: &ScenarioInfo) -> Result<Self, Stopped> {
        let mut latest = Vec::new();
        for endpoint in endpoints(scenario) {
            latest.push((endpoint, latest_fetches(driver, endpoint, "1").await?.pop()));
        }
        Ok(Self { driver, latest })
    }

    /// Returns the fetches since the watch began. Of a flood, it returns the latest.
    async fn fetches(&self) -> Result<Vec<FlowRecord>, Stopped> {
        let mut fetches = Vec::new();
        for (endpoint, latest) in &self.latest {
            let is_new = |fetch: &FlowRecord| latest.as_ref().is_none_or(|latest| latest.id != fetch.id);
            fetches.extend(latest_fetches(self.driver, *endpoint, "100").await?.into_iter().take_while(is_new));
        }
        Ok(fetches)
    }
}

fn endpoints(scenario: &ScenarioInfo) -> Vec<Endpoint> {
    if scenario.reach == Some(Reach::Keys) {
        return vec![Endpoint::Jwks];
    }
    let places = [(Point::Discovery, Endpoint::Discovery), (Point::Jwks, Endpoint::Jwks)];
    places.into_iter().filter(|(point, _)| scenario.points.contains(point)).map(|(_, endpoint)| endpoint).collect()
}

/// Returns the newest fetch first.
async fn latest_fetches(driver: &Driver, endpoint: Endpoint, limit: &str) -> Result<Vec<FlowRecord>, Stopped> {
    let provider = driver.options.provider.as_str();
    driver.control.flows(&[("provider", provider), ("endpoint", endpoint.name()), ("limit", limit)]).await
}
