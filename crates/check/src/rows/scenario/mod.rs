//! The row of each of the mock's scenarios. The scenario's file has its words.

mod fetches;
mod judge;
mod real_user;
#[cfg(test)]
mod tests;

use mockidp_api::{Expect, Point, Reach, ScenarioInfo};
use mockidp_report::Finding;
use reqwest::StatusCode;

use self::{
    judge::{judge, skip_unused},
    real_user::{Signer, has_new_subject},
};
use super::newcomers_refused;
use crate::{
    Stopped,
    baseline::Newcomers,
    driver::{Driver, Entry, Order},
    expiry::{NEVER_REFRESHED, outlive_token, sign_in_briefly, use_app},
    journey::Journey,
    stage::Stage,
};

/// Whether the scenario changes what the provider says about the user, which an app may read only for a new account.
pub fn is_about_user_data(scenario: &ScenarioInfo) -> bool {
    let points = [Point::User, Point::Claims, Point::Userinfo, Point::Resource, Point::SamlAttributes];
    scenario.points.iter().any(|point| points.contains(point))
}

/// Whether each of the scenario's faults acts only on a refresh.
pub fn is_about_refresh(scenario: &ScenarioInfo) -> bool {
    let points = [Point::Refresh, Point::RefreshToken, Point::RefreshedIdToken];
    !scenario.points.is_empty() && scenario.points.iter().all(|point| points.contains(point))
}

pub async fn grade(stage: &Stage<'_>, scenario: &ScenarioInfo) -> Result<Finding, Stopped> {
    if let Some(skipped) = skip_unused(&stage.baseline, scenario) {
        return Ok(skipped);
    }
    let (driver, order) = (stage.driver, stage.driver.valid_order().with_scenario(&scenario.name));
    let journey = match scenario.reach {
        None if must_wait_for_refresh(stage, scenario) => return after_expiry(stage, scenario).await,
        None => return with_and_without_support(stage, scenario).await,
        Some(Reach::Hang) => driver.sign_in(Order { timeout: driver.options.hang_timeout, ..order }).await?,
        Some(Reach::Keys | Reach::Armed) => match fetches::play(driver, scenario).await? {
            Ok(journey) => journey,
            Err(inconclusive) => return Ok(inconclusive),
        },
        Some(Reach::Replay) => {
            if !leave_response_to_replay(driver).await? {
                return Ok(Finding::inconclusive("The app turned down the response that was to be replayed."));
            }
            // Whoever replays a response has no cookies, and begins no sign-in at the app.
            driver.sign_in(Order { entry: Entry::Launch, ..order }).await?
        }
    };
    Ok(judged(stage, scenario, &journey, Signer::Usual))
}

fn judged(stage: &Stage<'_>, scenario: &ScenarioInfo, journey: &Journey, signer: Signer<'_>) -> Finding {
    stage.observer.lock().watch(journey);
    judge(&stage.baseline, scenario, journey, signer).seen_in(journey)
}

fn must_wait_for_refresh(stage: &Stage<'_>, scenario: &ScenarioInfo) -> bool {
    let valid = stage.baseline.valid();
    is_about_refresh(scenario) && valid.got_refresh_token() && valid.refreshes().next().is_none()
}

/// Plays a scenario against an app that refreshes only once its access token has expired.
async fn after_expiry(stage: &Stage<'_>, scenario: &ScenarioInfo) -> Result<Finding, Stopped> {
    let mut customer = sign_in_briefly(stage, &scenario.name, Some(&scenario.name)).await?;
    let (mut journey, mut page) = (customer.conclude().await?, None);
    if journey.is_signed_in() && journey.refreshes().next().is_none() {
        outlive_token(stage, &journey).await?;
        page = use_app(stage, &mut customer).await?;
        journey = customer.conclude().await?;
    }
    let crash = page.iter().chain(&journey.probe().page).find(|page| page.status == StatusCode::INTERNAL_SERVER_ERROR);
    Ok(match (journey.refreshes().next(), crash) {
        (None, _) => Finding::skipped(NEVER_REFRESHED).seen_in(&journey),
        (Some(_), Some(page)) => {
            Finding::fail(format!("The app crashed on the refresh: {}.", page.summary())).seen_in(&journey)
        }
        (Some(_), None) => judged(stage, scenario, &journey, Signer::Newcomer { afterwards: None }),
    })
}

/// A supporting fault may itself make an app refuse, which would hide a mistake. So the main faults are also played alone.
async fn with_and_without_support(stage: &Stage<'_>, scenario: &ScenarioInfo) -> Result<Finding, Stopped> {
    let finding = in_own_flow(stage, scenario).await?;
    if scenario.supporting_points.is_empty() {
        return Ok(finding);
    }
    let alone = ScenarioInfo { name: ScenarioInfo::name_alone(&scenario.name), ..scenario.clone() };
    Ok(finding.or_worse(in_own_flow(stage, &alone).await?))
}

/// Calibration has made the usual user's account, and an app may read some data only when it makes an account. So a
/// scenario about such data is played a second time, as a newcomer.
async fn in_own_flow(stage: &Stage<'_>, scenario: &ScenarioInfo) -> Result<Finding, Stopped> {
    let order = stage.driver.valid_order().with_scenario(&scenario.name);
    let (baseline, journey) = (&stage.baseline, stage.driver.sign_in(order).await?);
    let takes_newcomers = !matches!(baseline.newcomers, Newcomers::Refused(_));
    // An app may refuse a new subject only because the usual user's email address is on another account.
    if scenario.expect == Expect::Accept && has_new_subject(baseline, &journey, Signer::Usual) {
        if takes_newcomers {
            return as_newcomer(stage, scenario, Entry::Login).await;
        }
        if !journey.is_signed_in() {
            return Ok(newcomers_refused().seen_in(&journey));
        }
    }
    let finding = judged(stage, scenario, &journey, Signer::Usual);
    if !is_about_user_data(scenario) || !takes_newcomers {
        return Ok(finding);
    }
    let entry = if baseline.lens.look(&journey).issued.lacks_institution { Entry::Launch } else { Entry::Login };
    let mut again = as_newcomer(stage, scenario, entry).await?;
    again.reason.push_str(" The user was new to the app.");
    Ok(finding.or_worse(again))
}

/// A launch is for a response that names no institution. The launch comes from the second institution, since an app
/// that guesses is likely to guess the first.
async fn as_newcomer(stage: &Stage<'_>, scenario: &ScenarioInfo, entry: Entry) -> Result<Finding, Stopped> {
    let driver = stage.driver;
    let mut valid = Order { entry, ..driver.order_for(&stage.newcomer()).await? };
    if entry == Entry::Launch {
        valid.institution = driver.info.institutions.get(1).cloned().or(valid.institution);
    }
    let journey = driver.sign_in(valid.clone().with_scenario(&scenario.name)).await?;
    let needs_own_account = journey.is_signed_in() && scenario.expect != Expect::Reject;
    let afterwards = if needs_own_account { Some(driver.sign_in(valid).await?) } else { None };
    Ok(judged(stage, scenario, &journey, Signer::Newcomer { afterwards: afterwards.as_ref() }))
}

/// A launch's response is tied to no request, so it is the one to replay if the app takes launches.
async fn leave_response_to_replay(driver: &Driver) -> Result<bool, Stopped> {
    if driver.sign_in(Order { entry: Entry::Launch, ..driver.valid_order() }).await?.is_signed_in() {
        return Ok(true);
    }
    Ok(driver.options.login_url.is_some() && driver.sign_in_validly().await?.is_signed_in())
}
