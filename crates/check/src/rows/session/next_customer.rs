//! One customer signs in, and then another on the same browser. The second must not get the first one's account.

use mockidp_api::Severity;
use mockidp_browser::{Cookie, SameSite};
use mockidp_report::{Finding, Round, RowInfo};

use super::{SESSION_ROW, has_own_login};
use crate::{
    Launch, Stopped,
    baseline::Baseline,
    driver::{Entry, Order},
    evidence::{Sent, admitted, if_refused},
    journey::Journey,
    rows::{
        AppRow, WHOLE_VISIT, account_unseen,
        accounts::{met_newcomers, shows_other},
        sign_in_failed,
    },
    stage::Stage,
    visitor::{Opening, Until},
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "next-customer",
        severity: Severity::Takeover,
        round: Round::Independent,
        description: "One customer signs in, and then another opens the app in the same browser, in a tab or a frame.",
        risk: "A customer gets the account of whoever used that browser before.",
        advice: "At each launch, drop the old session and ask the provider who is there. \
                 Give the session cookie the same attributes in a tab and in a frame, or a browser keeps two of one name.",
        asvs: "7.2.4",
        ..SESSION_ROW
    },
    duty: "Show the second of two customers on one browser their own account, in any order of tab and frame",
    needs: WHOLE_VISIT,
    grade: |stage| Box::pin(grade(stage)),
};

pub const SAML_ROW: AppRow = ROW.named("saml-next-customer");

const SHARED_BROWSER: &str = "A customer cannot sign in on a browser that has been used before.";
const TAB: Opening = Opening::SameSite;
const FRAME: Opening = Opening::FromBank(Launch::Frame);

struct Seen {
    first: Journey,
    second: Journey,
}

async fn grade(stage: &Stage<'_>) -> Result<Finding, Stopped> {
    let (driver, baseline) = (stage.driver, &stage.baseline);
    if stage.has_own_login() {
        return Ok(has_own_login());
    }
    if let Err(untried) = met_newcomers(baseline) {
        return Ok(untried);
    }
    let people = [stage.someone().await?, stage.someone().await?];
    let by = |entry| people.clone().map(|order| Order { entry, ..order });
    let mut orders = by(if driver.is_saml() { Entry::Launch } else { Entry::Login });
    let mut seen = play(stage, &orders, [TAB, TAB]).await?;
    if driver.is_saml() && !seen.first.succeeded() {
        orders = by(Entry::Login);
        seen = play(stage, &orders, [TAB, TAB]).await?;
    }
    let is_launched = driver.provider().is_none_or(|provider| provider.institutions);
    let mut finding = judge(baseline, &seen, is_launched).seen_in(&seen.second);
    // A real browser would wait in vain for an app that refuses frames.
    let tries_frames = is_launched && (driver.options.launch == Launch::Frame || !driver.options.browser);
    if !finding.holds() || !tries_frames {
        return Ok(finding);
    }
    let mixes = [
        ([FRAME, TAB], "The first came in a frame and the second in a tab, of a bank on the app's own site"),
        ([TAB, FRAME], "The first came in a tab and the second in a frame"),
    ];
    for (openings, words) in mixes {
        let seen = play(stage, &orders, openings).await?;
        // Whether the app works in a frame at all is for another row to judge.
        if !seen.first.succeeded() {
            break;
        }
        if let Some(worse) = judge_mix(baseline, &seen, words) {
            finding = finding.or_worse(worse.seen_in(&seen.second));
        }
    }
    Ok(finding)
}

async fn play(stage: &Stage<'_>, [one, two]: &[Order; 2], [before, after]: [Opening; 2]) -> Result<Seen, Stopped> {
    let mut customer = stage.driver.begin(Order { opening: before, ..one.clone() }, Until::End).await?;
    let (first, next) = (customer.conclude().await?, Order { opening: after, ..two.clone() });
    if before == after {
        customer.order = next;
    } else {
        let cookies = customer.cookies().await?.into_iter().filter_map(|cookie| carried_to(after, cookie, &first));
        customer = stage.driver.customer_with(cookies.collect(), next).await?;
    }
    customer.begin(Until::End).await?;
    Ok(Seen { first, second: customer.conclude().await? })
}

/// Returns the cookie as the same browser would have it in another window, if it would.
fn carried_to(opening: Opening, cookie: Cookie, earlier: &Journey) -> Option<Cookie> {
    if opening.is_in_frame() {
        return Some(cookie).filter(|it| it.same_site == Some(SameSite::None) && it.partition_key.is_none());
    }
    // Where the bank and the app are one site, a tab has the partitioned cookies of the bank's frame.
    Some(cookie.moved_to_partition_of(&earlier.probe().page.as_ref()?.url))
}

/// `is_launched` says that customers come from inside the bank's own pages, signed in there as anyone.
fn judge(baseline: &Baseline, Seen { first, second }: &Seen, is_launched: bool) -> Finding {
    if !first.succeeded() {
        return sign_in_failed();
    }
    if !second.delivered() && second.is_signed_in() {
        if is_launched {
            return Finding::fail(
                "The app kept the first customer signed in, and never asked the bank who had opened it.",
            );
        }
        let reason = "The app kept the first customer without asking, which is right for an app that nobody launches.";
        return admitted(second, Sent::Login, reason);
    }
    if let Some(evidence) = shows_other(baseline, second, first) {
        return Finding::fail(format!(
            "The provider named the second customer, who got the first one's account: {evidence}."
        ));
    }
    if !second.is_signed_in() {
        let refused = Finding::fail("The app turned the second customer down.");
        return if_refused(second, refused.at_stake(Severity::Outage, SHARED_BROWSER, ROW.info.advice));
    }
    if !baseline.lens.look(second).is_legible() {
        return account_unseen();
    }
    admitted(second, Sent::Identity, "The second customer got their own account.")
}

/// Returns a finding unless the second customer got in. `words` say how each of the two came.
fn judge_mix(baseline: &Baseline, Seen { first, second }: &Seen, words: &str) -> Option<Finding> {
    if let Some(evidence) = shows_other(baseline, second, first) {
        return Some(Finding::fail(format!("The second customer got the first one's account: {evidence}. {words}.")));
    }
    let locked_out = Finding::warn(format!("The second customer was not signed in. {words}."));
    let locked_out = locked_out.at_stake(Severity::Outage, SHARED_BROWSER, ROW.info.advice);
    (!second.is_signed_in()).then(|| if_refused(second, locked_out))
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Inconclusive, Pass};

    use super::*;
    use crate::samples::{claims, not_asked, sign_in, usual};

    #[test]
    fn the_second_customer_must_be_shown_wherever_the_app_has_reason_to_ask() {
        let asked = |status, page| sign_in(&claims("bravo"), status, page);
        let table = [
            (asked(200, "bravo-subject"), [Pass, Pass]),
            (asked(200, "alpha-subject"), [Fail, Fail]),
            (asked(401, "Who?"), [Fail, Fail]),
            (asked(200, "Signed in"), [Inconclusive, Inconclusive]),
            (not_asked(200, "alpha-subject"), [Fail, Pass]),
        ];
        for (second, expected) in table {
            let seen = Seen { first: sign_in(&claims("alpha"), 200, "alpha-subject"), second };
            assert_eq!([true, false].map(|is_launched| judge(&usual(), &seen, is_launched).outcome()), expected);
        }
    }
}
