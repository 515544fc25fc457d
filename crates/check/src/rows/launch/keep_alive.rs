//! A SAML app's page is left alone for five minutes of its own clock, and then clicked on. It must keep the bank's
//! session alive.

use std::time::Duration;

use mockidp_api::Endpoint;
use mockidp_report::{Finding, RowInfo};
use url::Url;

use crate::{
    Stopped,
    driver::{Customer, Entry, Order},
    evidence::{Sent, admitted},
    journey::{Journey, Step},
    rows::AppRow,
    stage::Stage,
    visitor::Until,
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "saml-keep-alive",
        group: "Launch",
        advisory: true,
        description: "The app's page is left alone for five minutes, and then clicked on.",
        risk: "The bank signs the customer out while they work in your app.",
        advice: "Have the page load `KEEP_ALIVE_URL` as an image every five minutes and on clicks, \
                 with `?t=` and the time appended.",
        ..RowInfo::USUAL
    },
    duty: "Load `KEEP_ALIVE_URL` from the page within five minutes, and on a click. It needs \
           [`--browser`](check-browser.md)",
    needs: &[],
    grade: |stage| Box::pin(grade(stage)),
};

/// Five minutes, and a little for a timer that was set late.
const IDLE: Duration = Duration::from_secs(305);
/// A page may pass over a click that comes soon after its latest call. No round number of minutes ends within this.
const BEFORE_CLICK: Duration = Duration::from_secs(126);

/// Whether the browser loaded `KEEP_ALIVE_URL` at each of the two moments when the bank asks for it.
#[derive(Clone, Copy)]
struct Loads {
    in_five_minutes: bool,
    on_click: bool,
}

async fn grade(stage: &Stage<'_>) -> Result<Finding, Stopped> {
    if !stage.driver.options.browser {
        return Ok(Finding::skipped("Only a real browser can see the page load KEEP_ALIVE_URL. Give --browser."));
    }
    let (journey, loads) = play(stage).await?;
    Ok(judge(&journey, loads).seen_in(&journey))
}

async fn play(stage: &Stage<'_>) -> Result<(Journey, Option<Loads>), Stopped> {
    let (driver, order) = (stage.driver, Order { entry: Entry::Launch, ..stage.driver.valid_order() });
    let mut customer = driver.begin(order.clone(), Until::End).await?;
    let mut journey = customer.conclude().await?;
    if !journey.succeeded() {
        return Ok((journey, None));
    }
    let mut loads = watch(&mut customer).await;
    // That was the probe page. The page that the launch ends on may be another, and may do better.
    if count(loads) < Some(2) {
        let mut again = driver.begin(order, Until::End).await?;
        let on_landing = watch(&mut again).await;
        if count(on_landing) > count(loads) {
            (customer, loads) = (again, on_landing);
        }
    }
    if let Some(id) = customer.journey.flow_id() {
        journey.push(Step::Recorded(Box::new(driver.control.flow(id).await?)));
    }
    Ok((journey, loads))
}

/// Returns nothing if the page's clock cannot be run ahead.
async fn watch(customer: &mut Customer<'_>) -> Option<Loads> {
    let is_keep_alive = |url: &Url| url.path().contains("/saml/keep-alive/");
    let tab = customer.live_tab()?;
    // A call that the page makes as it opens is not yet a timer's.
    tab.let_time_pass(Duration::from_secs(1)).await?;
    let in_five_minutes = tab.let_time_pass(IDLE).await?.iter().any(is_keep_alive);
    tab.let_time_pass(BEFORE_CLICK).await?;
    let on_click = tab.click_on_page().await?.iter().any(is_keep_alive);
    Some(Loads { in_five_minutes, on_click })
}

fn count(loads: Option<Loads>) -> Option<u8> {
    loads.map(|loads| u8::from(loads.in_five_minutes) + u8::from(loads.on_click))
}

fn judge(journey: &Journey, loads: Option<Loads>) -> Finding {
    if !journey.succeeded() {
        return Finding::inconclusive("The app turned down the launch.");
    }
    let Some(loads) = loads else {
        return Finding::inconclusive(
            "The page's clock could not be run ahead, as happens while one of its requests stays open.",
        );
    };
    match (loads.in_five_minutes, loads.on_click) {
        (false, false) => Finding::fail("The page loaded KEEP_ALIVE_URL neither within five minutes nor on a click."),
        _ if !journey.called(Endpoint::KeepAlive) => {
            Finding::fail("The page loaded a keep-alive URL that is not the one of this sign-in.")
        }
        (true, false) => Finding::fail("The page loaded KEEP_ALIVE_URL within five minutes, but not on a click."),
        (false, true) => {
            Finding::fail("The page loaded KEEP_ALIVE_URL on a click, but not within five minutes without one.")
        }
        (true, true) => {
            admitted(journey, Sent::Identity, "The page loaded KEEP_ALIVE_URL within five minutes, and on a click.")
        }
    }
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Inconclusive, Pass};
    use serde_json::json;

    use super::*;
    use crate::samples::{call, claims, sign_in, with_flow};

    #[test]
    fn the_page_must_call_for_its_own_session_at_both_moments() {
        let table = [
            (Some((true, true)), "keep_alive", Pass),
            (Some((true, true)), "userinfo", Fail),
            (Some((true, false)), "keep_alive", Fail),
            (Some((false, true)), "keep_alive", Fail),
            (None, "keep_alive", Inconclusive),
        ];
        for (loads, endpoint, expected) in table {
            let journey = sign_in(&claims("usual"), 200, "");
            let journey = with_flow(journey, |flow| flow.steps.push(call(endpoint, &json!({}), "")));
            let seen = loads.map(|(in_five_minutes, on_click)| Loads { in_five_minutes, on_click });
            assert_eq!(judge(&journey, seen).outcome(), expected, "{loads:?} {endpoint}");
        }
    }
}
