//! Takes a customer's visit past the end of their access token, so that an app which refreshes only then is seen to.

use std::time::Duration;

use serde_json::json;

use crate::{Stopped, driver::Customer, journey::Journey, stage::Stage, visitor::Page};

pub const NEVER_REFRESHED: &str =
    "The app never used the refresh token. If some page makes it use its access token, give --refresh-url.";
const LIFETIME_SECONDS: u64 = 1;

/// Signs someone in under a scenario of this name, in which each access token is said to last a second. That scenario
/// also has the faults of `include`.
pub async fn sign_in_briefly<'a>(
    stage: &Stage<'a>,
    name: &str,
    include: Option<&str>,
) -> Result<Customer<'a>, Stopped> {
    let short_life = json!({ "at": "token", "set": { "expires_in": LIFETIME_SECONDS } });
    // A refresh that takes a moment gives parallel requests the time to meet.
    let slow_refresh = json!({ "at": "token", "delay": 0.1, "attempts": [2, 3, 4, 5, 6] });
    let scenario = json!({ "include": Vec::from_iter(include), "faults": [short_life, slow_refresh] });
    let mut customer = stage.answer_under(stage.someone().await?, name, |_| scenario).await?;
    customer.finish().await;
    Ok(customer)
}

/// Waits until the app must think that its access token has expired, and has the mock agree.
pub async fn outlive_token(stage: &Stage<'_>, journey: &Journey) -> Result<(), Stopped> {
    tokio::time::sleep(Duration::from_secs(LIFETIME_SECONDS) + Duration::from_millis(100)).await;
    match journey.flow() {
        Some(flow) => stage.driver.control.expire_tokens(flow).await,
        None => Ok(()),
    }
}

/// Opens the page that makes the app use its access token.
pub async fn use_app(stage: &Stage<'_>, customer: &mut Customer<'_>) -> Result<Option<Page>, Stopped> {
    let options = &stage.driver.options;
    let Some(template) = options.refresh_url.as_ref().or(options.probe_url.as_ref()) else { return Ok(None) };
    let url = template.url_for(customer.order.institution.as_ref())?;
    Ok(customer.look_at(&url, &[]).await.page)
}
