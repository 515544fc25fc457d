//! The trial `keep-alive`: the page is left alone for five minutes of its own clock, and then clicked on.

use std::time::Duration;

use mockidp_api::{Endpoint, Verdict};

use super::{Played, Player};
use crate::{
    Stopped,
    driver::{Entry, Order, SignIn},
    grade::{
        Judgement,
        keep_alive::{KeepAlive, is_keep_alive_url, judge},
    },
    visitor::Until,
};

/// Five minutes, and a little for a timer that was set late.
const IDLE: Duration = Duration::from_secs(305);
/// A page may pass over a click that comes soon after its latest call. No round number of minutes ends within this.
const BEFORE_CLICK: Duration = Duration::from_secs(126);

impl Player<'_> {
    pub(super) async fn keep_alive(&self) -> Result<Played, Stopped> {
        if !self.driver.options.browser {
            return Ok(Played::skipped("Only a real browser can see the page load KEEP_ALIVE_URL. Give --browser."));
        }
        let (driver, order) = (self.driver, Order { entry: Entry::Launch, ..self.driver.valid_order() });
        let mut sign_in = driver.begin(order.clone(), Until::End).await?;
        let mut attempt = driver.conclude(&mut sign_in).await?;
        if !attempt.succeeded() {
            return Ok(Played::of(Judgement::new(Verdict::Inconclusive, "The app turned down the launch."), attempt));
        }
        let mut seen = watch(&mut sign_in).await;
        // That was the probe page. The one that the launch ends on may be another, and may do better.
        if !seen.is_some_and(KeepAlive::is_whole) {
            let mut again = driver.begin(order, Until::End).await?;
            if let Some(better) = watch(&mut again).await.filter(|next| count(Some(*next)) > count(seen)) {
                (seen, attempt.transcript.flow) = (Some(better), again.transcript.flow.clone());
            }
        }
        if let Some(id) = &attempt.transcript.flow {
            attempt.flow = Some(driver.control.flow(id).await?);
        }
        let judgement = match seen {
            Some(seen) => judge(seen, attempt.called(Endpoint::KeepAlive)),
            None => Judgement::new(
                Verdict::Inconclusive,
                "The page's clock could not be run ahead, as happens while one of its requests stays open.",
            ),
        };
        Ok(Played::of(judgement, attempt))
    }
}

async fn watch(sign_in: &mut SignIn<'_>) -> Option<KeepAlive> {
    let tab = sign_in.live_tab()?;
    // A call that the page makes as it opens is not yet a timer's.
    tab.let_time_pass(Duration::from_secs(1)).await?;
    let in_five_minutes = tab.let_time_pass(IDLE).await?.iter().any(is_keep_alive_url);
    tab.let_time_pass(BEFORE_CLICK).await?;
    let on_click = tab.click_on_page().await?.iter().any(is_keep_alive_url);
    Some(KeepAlive { in_five_minutes, on_click })
}

fn count(seen: Option<KeepAlive>) -> Option<u8> {
    seen.map(|seen| u8::from(seen.in_five_minutes) + u8::from(seen.on_click))
}
