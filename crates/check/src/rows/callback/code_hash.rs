//! In the hybrid flow, the ID token in the callback has a wrong hash of the code beside it, or none.

use mockidp_api::Expect;
use mockidp_report::{Finding, RowInfo};
use serde_json::json;

use super::CALLBACK_WARNING;
use crate::{
    Stopped,
    evidence::{Sent, refused},
    journey::Journey,
    rows::{AppRow, Need},
    stage::Stage,
};

/// The name of the row, and of the scenario that it arms.
const NAME: &str = "code-hash";

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: NAME,
        expect: Expect::Reject,
        description: "The ID token in the callback has the `c_hash` of another code, or has none.",
        risk: "The app redeems a code that may have been swapped for a stolen one on its way through the browser.",
        advice: "Demand `c_hash` in the callback's ID token, and compare it with the hash of the code.",
        reference: "OpenID Connect Core 1.0, section 3.3.2.10",
        asvs: "10.1.2",
        ..CALLBACK_WARNING
    },
    duty: "If it asks `standard` for `code id_token`: refuse a wrong `c_hash`, and a missing one",
    needs: &[Need::Identity, Need::Vendor("standard")],
    grade: |stage| Box::pin(grade(stage)),
};

async fn grade(stage: &Stage<'_>) -> Result<Finding, Stopped> {
    let mut finding = Finding::skipped("The app does not use the hybrid flow.");
    let asked: Vec<_> = stage.baseline.valid().asked_with("response_type").unwrap_or_default().split(' ').collect();
    if !asked.contains(&"code") || !asked.contains(&"id_token") {
        return Ok(finding);
    }
    // The first ID token of the flow is the callback's.
    let faults = [
        ("a wrong", json!({ "at": "id_token", "attempts": [1], "set": { "c_hash": "AAAAAAAAAAAAAAAAAAAAAA" } })),
        ("no", json!({ "at": "id_token", "attempts": [1], "remove": ["c_hash"] })),
    ];
    for (which, fault) in faults {
        let mut customer = stage.answer_under(stage.someone().await?, NAME, |_| json!({ "faults": [fault] })).await?;
        customer.finish().await;
        let journey = customer.conclude().await?;
        finding = finding.or_worse(judge(which, &journey).seen_in(&journey));
    }
    Ok(finding)
}

fn judge(which: &str, journey: &Journey) -> Finding {
    if journey.is_signed_in() && Sent::Inline(NAME).reached_app(journey) {
        return Finding::fail(format!("The app signed the user in with {which} c_hash."));
    }
    refused(journey, Sent::Inline(NAME), "The app refused a wrong c_hash, and a missing one.")
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Inconclusive, Pass};

    use super::*;
    use crate::samples::{claims, sign_in, under};

    #[test]
    fn only_a_hash_that_arrived_is_judged() {
        let plain = |status| sign_in(&claims("usual"), status, "");
        let journeys = [under(NAME, plain(401)), under(NAME, plain(200)), plain(200)];
        assert_eq!(journeys.map(|journey| judge("no", &journey).outcome()), [Pass, Fail, Inconclusive]);
    }
}
