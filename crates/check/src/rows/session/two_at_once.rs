//! One customer's sign-in is held at each call to the provider while another's completes. Each must get their own account.

use std::time::{Duration, Instant};

use futures_util::future::join;
use mockidp_api::{Endpoint, Severity};
use mockidp_report::{Finding, RowInfo};
use serde_json::json;

use super::SESSION_ROW;
use crate::{
    Stopped,
    baseline::Baseline,
    driver::Order,
    evidence::{Sent, admitted, if_refused},
    journey::Journey,
    rows::{
        AppRow, WHOLE_VISIT, account_unseen,
        accounts::{met_newcomers, shows_other},
    },
    stage::Stage,
    visitor::Until,
};

/// The name of the row, and of the scenario that it arms.
const NAME: &str = "two-at-once";

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: NAME,
        severity: Severity::Takeover,
        description: "The provider is slow to answer about one customer, and meanwhile another signs in.",
        risk: "Under load, one customer gets another's account.",
        advice: "Keep a sign-in's tokens and claims in its own request, and never in a variable or client that all share.",
        ..SESSION_ROW
    },
    duty: "Give each of two customers their own account when one signs in during the other's call to the provider",
    needs: WHOLE_VISIT,
    grade: |stage| Box::pin(grade(stage)),
};

/// The second wait is for a machine that was too busy to fit a whole sign-in into the first.
const HOLDS: [Duration; 2] = [Duration::from_millis(500), Duration::from_secs(2)];

struct Seen {
    /// The sign-in that was held.
    first: Journey,
    second: Journey,
    /// The second customer's page after both sign-ins have ended.
    afterwards: Journey,
}

async fn grade(stage: &Stage<'_>) -> Result<Finding, Stopped> {
    if let Err(untried) = met_newcomers(&stage.baseline) {
        return Ok(untried);
    }
    let mut finding = Finding::skipped("The app makes no call to the provider.");
    let calls = [Endpoint::Token, Endpoint::Userinfo, Endpoint::Resource];
    let people = [stage.someone().await?, stage.someone().await?];
    for endpoint in calls.into_iter().filter(|endpoint| stage.baseline.valid().called(*endpoint)) {
        let Some(seen) = overlap(stage, &people, endpoint).await? else {
            let reason = "The app serves one sign-in at a time. Run it with threads, as in production.";
            return Ok(finding.or_worse(Finding::skipped(reason)));
        };
        finding = judge(&stage.baseline, &seen, endpoint).seen_in(&seen.first).or_worse(finding);
    }
    Ok(finding)
}

/// Returns the two sign-ins, unless the second never got to its end while the first was held.
async fn overlap(stage: &Stage<'_>, [one, two]: &[Order; 2], endpoint: Endpoint) -> Result<Option<Seen>, Stopped> {
    for hold in HOLDS {
        let fault = json!({ "at": endpoint.name(), "delay": hold.as_secs_f64(), "attempts": [1] });
        let mut held = stage.answer_under(one.clone(), NAME, |_| json!({ "faults": [fault] })).await?;
        let mut other = stage.driver.begin(two.clone(), Until::Answer).await?;
        // The app may make the call while it serves the probe, so the probe is part of each sign-in.
        let slow = async {
            held.finish().await;
            (held.conclude().await, Instant::now())
        };
        let quick = async {
            tokio::time::sleep(hold / 4).await;
            other.finish().await;
            (other.conclude().await, Instant::now())
        };
        let ((first, first_ended), (second, second_ended)) = join(slow, quick).await;
        let (first, second) = (first?, second?);
        if second_ended < first_ended || !first.succeeded() {
            return Ok(Some(Seen { first, second, afterwards: other.conclude().await? }));
        }
    }
    Ok(None)
}

fn judge(baseline: &Baseline, seen: &Seen, endpoint: Endpoint) -> Finding {
    let Seen { first, second, afterwards } = seen;
    let during = format!("While one customer waited for the {} endpoint, another signed in", endpoint.name());
    let pairs = [(first, second), (second, first), (afterwards, first)];
    if let Some(evidence) = pairs.into_iter().find_map(|(page, other)| shows_other(baseline, page, other)) {
        return Finding::fail(format!("{during}, and one of them got the other's account: {evidence}."));
    }
    if let Some(refused) = [first, second].into_iter().find(|journey| !journey.succeeded()) {
        let failure = Finding::fail(format!("{during}, and one of them was turned down."));
        return if_refused(
            refused,
            failure.at_stake(Severity::Outage, "Under load, customers cannot sign in.", ROW.info.advice),
        );
    }
    if !baseline.lens.look(first).is_legible() {
        return account_unseen();
    }
    admitted(first, Sent::Inline(NAME), "Each of two customers who signed in at once got their own account.")
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Inconclusive, Pass};

    use super::*;
    use crate::samples::{claims, sign_in, under, usual};

    #[test]
    fn neither_customer_may_see_the_other() {
        let table = [
            (["alpha-subject", "bravo-subject", "bravo-subject"], Pass),
            (["bravo-subject", "bravo-subject", "bravo-subject"], Fail),
            (["alpha-subject", "bravo-subject", "alpha-subject"], Fail),
            (["Signed in"; 3], Inconclusive),
        ];
        for (pages, expected) in table {
            let first = under(NAME, sign_in(&claims("alpha"), 200, pages[0]));
            let [second, afterwards] = [pages[1], pages[2]].map(|page| sign_in(&claims("bravo"), 200, page));
            let seen = Seen { first, second, afterwards };
            assert_eq!(judge(&usual(), &seen, Endpoint::Token).outcome(), expected, "{pages:?}");
        }
    }
}
