//! The app's access token lasts a second, and the customer goes on using the app.

use futures_util::future::try_join_all;
use mockidp_report::{Finding, Round, RowInfo};
use mockidp_text::printable;

use super::SESSION_ROW;
use crate::{
    Stopped,
    driver::Customer,
    evidence::{Sent, admitted, if_refused},
    expiry::{NEVER_REFRESHED, outlive_token, sign_in_briefly, use_app},
    journey::Journey,
    rows::{AppRow, WHOLE_VISIT},
    stage::Stage,
    visitor::Page,
};

/// The name of the row, and of the scenario that it arms.
const NAME: &str = "refresh";

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: NAME,
        round: Round::Independent,
        description: "Each access token lasts a second. The app is used after two expiries, and after a third by three requests at once.",
        risk: "Customers are thrown out, or get an error, when their access token runs out.",
        advice: "Store the refresh token of each answer in place of the old one, and let one request of a session refresh at a time.",
        reference: "RFC 6749, section 6; RFC 9700, section 4.14",
        asvs: "7.4.2",
        ..SESSION_ROW
    },
    duty: "If it refreshes on `--refresh-url`: keep the newest refresh token, also under parallel requests",
    needs: WHOLE_VISIT,
    grade: |stage| Box::pin(grade(stage)),
};

/// One use of the app after its access token has expired.
struct Use {
    /// The answers of `--refresh-url`.
    pages: Vec<Page>,
    /// The probe and the journal afterwards.
    journey: Journey,
}

async fn grade(stage: &Stage<'_>) -> Result<Finding, Stopped> {
    if !stage.baseline.valid().got_refresh_token() {
        return Ok(Finding::skipped("The app gets no refresh token."));
    }
    let mut customer = sign_in_briefly(stage, NAME, None).await?;
    let at_first = customer.conclude().await?;
    if !at_first.succeeded() {
        return Ok(Finding::skipped("The app keeps no session for a token that lasts a second.").seen_in(&at_first));
    }
    let mut uses = vec![use_after_expiry(stage, &mut customer).await?];
    if uses[0].journey.refreshes().count() > at_first.refreshes().count() && uses[0].journey.is_signed_in() {
        uses.push(use_after_expiry(stage, &mut customer).await?);
    }
    let finding = judge(&at_first, &uses).seen_in(&uses[uses.len() - 1].journey);
    // Other tabs of a single-page app do not share its tokens.
    if !finding.holds() || at_first.is_of_single_page_app() {
        return Ok(finding);
    }
    let tabs = use_in_parallel(stage, customer).await?;
    Ok(judge_parallel(&tabs).map_or(finding, |failure| failure.seen_in(&tabs[0].journey)))
}

async fn use_after_expiry(stage: &Stage<'_>, customer: &mut Customer<'_>) -> Result<Use, Stopped> {
    outlive_token(stage, &customer.journey).await?;
    let pages = Vec::from_iter(use_app(stage, customer).await?);
    Ok(Use { pages, journey: customer.conclude().await? })
}

/// Tabs with copies of the cookies stand for one browser's parallel requests.
async fn use_in_parallel<'a>(stage: &Stage<'a>, mut customer: Customer<'a>) -> Result<Vec<Use>, Stopped> {
    let cookies = customer.cookies().await?;
    let mut tabs = Vec::new();
    for _ in 0..2 {
        tabs.push(stage.driver.customer_with(cookies.clone(), customer.order.clone()).await?);
    }
    outlive_token(stage, &customer.journey).await?;
    tabs.insert(0, customer);
    let requests: Vec<_> = tabs.iter_mut().map(|tab| use_app(stage, tab)).collect();
    let (pages, mut uses) = (try_join_all(requests).await?, Vec::new());
    for (tab, page) in tabs.iter_mut().zip(pages) {
        uses.push(Use { pages: Vec::from_iter(page), journey: tab.conclude().await? });
    }
    Ok(uses)
}

fn judge(at_first: &Journey, uses: &[Use]) -> Finding {
    let mut earlier = at_first.refreshes().count();
    for used in uses {
        let journey = &used.journey;
        if let Some(refusal) = journey.refreshes().find_map(|call| call.refusal.as_ref()) {
            return Finding::fail(format!("The provider refused a refresh: {}.", printable(&refusal.cause)));
        }
        if let Some(page) = used.pages.iter().chain(&journey.probe().page).find(|page| page.status.is_server_error()) {
            return Finding::fail(format!("The app broke once its access token had expired: {}.", page.summary()));
        }
        let count = journey.refreshes().count();
        if count == earlier {
            return Finding::skipped(NEVER_REFRESHED);
        }
        if !journey.is_signed_in() {
            return if_refused(journey, Finding::fail("The app signed the customer out after a refresh that worked."));
        }
        earlier = count;
    }
    let last = uses.last().map_or(at_first, |used| &used.journey);
    admitted(last, Sent::Inline(NAME), "The app refreshed at each expiry, with the newest refresh token.")
}

/// An app that keeps its tokens in a cookie cannot help sending one twice. It fails only if the customer suffers for that.
fn judge_parallel(tabs: &[Use]) -> Option<Finding> {
    let refusal = tabs.iter().flat_map(|tab| tab.journey.refreshes()).find_map(|call| call.refusal.as_ref())?;
    let harm = if tabs.iter().all(|tab| !tab.journey.is_signed_in()) {
        "the customer was signed out"
    } else if tabs.iter().flat_map(|tab| &tab.pages).any(|page| page.status.is_server_error()) {
        "a page broke"
    } else {
        return None;
    };
    Some(Finding::fail(format!("Parallel requests each refreshed, and {harm}: {}.", printable(&refusal.cause))))
}

#[cfg(test)]
mod tests {
    use mockidp_api::Note;
    use mockidp_report::Outcome::{Fail, Pass, Skipped};
    use serde_json::json;

    use super::*;
    use crate::samples::{call, claims, sign_in, under, with_flow};

    /// Each letter is a refresh: `y` worked, and `n` was refused.
    fn used(status: u16, refreshes: &str) -> Use {
        let journey = with_flow(under(NAME, sign_in(&claims("usual"), status, "")), |flow| {
            for letter in refreshes.chars() {
                let mut refresh = call("token", &json!({}), "");
                refresh.request.params.insert("grant_type".into(), "refresh_token".into());
                refresh.refusal = (letter == 'n').then(|| Note::new("used", "it was used", ""));
                flow.steps.push(refresh);
            }
        });
        Use { pages: Vec::new(), journey }
    }

    #[test]
    fn an_app_that_refreshes_must_do_so_twice() {
        let table = [
            (vec![used(200, "y"), used(200, "yy")], Pass),
            (vec![used(200, "y"), used(200, "yn")], Fail),
            (vec![used(401, "y")], Fail),
            (vec![used(500, "")], Fail),
            (vec![used(200, "")], Skipped),
            (vec![used(401, "")], Skipped),
        ];
        for (index, (uses, expected)) in table.into_iter().enumerate() {
            assert_eq!(judge(&used(200, "").journey, &uses).outcome(), expected, "{index}");
        }
    }

    #[test]
    fn a_race_fails_only_if_it_does_harm() {
        assert!(judge_parallel(&[used(401, "yn"), used(200, "")]).is_none());
        assert!(judge_parallel(&[used(401, "yn"), used(401, "")]).is_some());
    }
}
