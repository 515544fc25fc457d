//! A customer begins a sign-in in each of two tabs, and then completes both.

use mockidp_report::{Finding, RowInfo};

use super::CALLBACK_WARNING;
use crate::{
    Stopped,
    evidence::{Sent, admitted, if_refused},
    journey::Journey,
    rows::{AppRow, WHOLE_VISIT},
    stage::Stage,
    visitor::Until,
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "two-tabs",
        description: "One browser begins two sign-ins, and then completes the first and the second.",
        risk: "A customer who clicks twice, or has two tabs open, gets an error or is signed out.",
        advice: "Keep each pending sign-in under its own `state`, and let a refused callback leave the session alone.",
        ..CALLBACK_WARNING
    },
    duty: "Sign the customer in at each of two pending sign-ins of one browser",
    needs: WHOLE_VISIT,
    grade: |stage| Box::pin(grade(stage)),
};

async fn grade(stage: &Stage<'_>) -> Result<Finding, Stopped> {
    if stage.baseline.valid().is_of_single_page_app() {
        return Ok(Finding::skipped("A single-page app may keep each tab's sign-in in that tab's own storage."));
    }
    let mut customer = stage.driver.begin(stage.someone().await?, Until::Answer).await?;
    let older = customer.journey.last_visit().clone();
    customer.begin(Until::Answer).await?;
    let newer = customer.journey.last_visit().clone();
    let mut seen = Vec::new();
    for visit in [older, newer] {
        let Some(callback) = visit.held else {
            return Ok(Finding::inconclusive("The app did not begin both sign-ins."));
        };
        customer.deliver(callback, visit.flow).await;
        seen.push(customer.conclude().await?);
    }
    Ok(judge(&seen[0], &seen[1]))
}

fn judge(after_older: &Journey, after_newer: &Journey) -> Finding {
    for (journey, which) in [(after_newer, "second"), (after_older, "first")] {
        if !journey.is_signed_in() {
            let failure = Finding::fail(format!("The customer was not signed in after the {which} tab's callback."));
            return if_refused(journey, failure).seen_in(journey);
        }
    }
    admitted(after_older, Sent::Identity, "The customer was signed in after each tab's callback.").seen_in(after_newer)
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Inconclusive, Pass};

    use super::*;
    use crate::samples::{claims, sign_in};

    #[test]
    fn both_callbacks_must_end_signed_in() {
        for (statuses, expected) in
            [([200, 200], Pass), ([401, 200], Fail), ([200, 401], Fail), ([429, 200], Inconclusive)]
        {
            let [older, newer] = statuses.map(|status| sign_in(&claims("usual"), status, ""));
            assert_eq!(judge(&older, &newer).outcome(), expected, "{statuses:?}");
        }
    }
}
