//! A `state` that has done its work comes again, with another person's code.

use mockidp_api::Expect;
use mockidp_report::{Finding, RowInfo};

use super::CALLBACK_WARNING;
use crate::{
    Stopped,
    baseline::Baseline,
    evidence::{Sent, either},
    journey::Journey,
    rows::{AppRow, WHOLE_VISIT, account_unseen, accounts::met_newcomers, sign_in_failed},
    stage::Stage,
    visitor::{Start, Until},
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "state-twice",
        expect: Expect::Reject,
        description: "After a sign-in, the same browser gets a callback with the same `state` and another person's code.",
        risk: "Whoever finds the callback's URL, as in the history, can move that browser into an account of their own.",
        advice: "Delete the `state` and the `nonce` from the session at their first use.",
        reference: "RFC 9700, section 4.2.4",
        asvs: "10.1.2",
        ..CALLBACK_WARNING
    },
    duty: "Take each `state` once",
    needs: WHOLE_VISIT,
    grade: |stage| Box::pin(grade(stage)),
};

async fn grade(stage: &Stage<'_>) -> Result<Finding, Stopped> {
    if let Err(untried) = met_newcomers(&stage.baseline) {
        return Ok(untried);
    }
    let mut customer = stage.driver.begin(stage.someone().await?, Until::Provider).await?;
    let Some(request) = customer.held() else { return Ok(sign_in_failed()) };
    customer.go(Start::Entry(request.clone()), Until::End).await;
    let before = customer.conclude().await?;
    if !before.succeeded() {
        return Ok(sign_in_failed().seen_in(&before));
    }
    customer.order.choice = stage.someone().await?.choice;
    customer.begin_at(Start::Entry(request), Until::End).await;
    let after = customer.conclude().await?;
    Ok(judge(&stage.baseline, &before, &after).seen_in(&after))
}

fn judge(baseline: &Baseline, before: &Journey, after: &Journey) -> Finding {
    if after.succeeded() && baseline.lens.look(after).shows_own_person() {
        return Finding::fail("The app took the state a second time, and signed the other person in.");
    }
    if after.succeeded() && !baseline.lens.look(before).shows_own_person() {
        return account_unseen();
    }
    either(after, Sent::Callback, "The app did not take the state a second time.")
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Inconclusive, Pass};

    use super::*;
    use crate::samples::{claims, sign_in, usual};

    #[test]
    fn the_other_person_must_not_be_signed_in() {
        let table = [
            (["alpha-subject"; 2], Pass),
            (["alpha-subject", "bravo-subject"], Fail),
            (["Signed in"; 2], Inconclusive),
        ];
        for ([before, after], expected) in table {
            let (before, after) = (sign_in(&claims("alpha"), 200, before), sign_in(&claims("bravo"), 200, after));
            assert_eq!(judge(&usual(), &before, &after).outcome(), expected);
        }
    }
}
