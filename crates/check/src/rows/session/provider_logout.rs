//! The provider ends a customer's session, and tells the app by the back channel.

use mockidp_api::{Endpoint, Point, ScenarioInfo, Severity};
use mockidp_report::{Finding, Round, RowInfo};
use mockidp_text::printable;

use super::SESSION_ROW;
use crate::{
    Stopped,
    driver::Order,
    evidence::{Sent, admitted, if_refused, refused},
    journey::Journey,
    rows::{AppRow, WHOLE_VISIT, sign_in_failed},
    stage::Stage,
    visitor::Until,
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "provider-logout",
        severity: Severity::Takeover,
        round: Round::Independent,
        description: "The customer's session ends at the provider, which posts a valid logout token to the app.",
        risk: "The next person at that browser has the account of a customer who signed out at the provider.",
        advice: "Keep the `sid` and the `sub` of each session on the server, and end those that the logout token names.",
        reference: "OpenID Connect Back-Channel Logout 1.0, section 2.7",
        asvs: "10.5.5",
        ..SESSION_ROW
    },
    duty: "If its client has a `backchannel_logout_uri`: end the session at a valid logout token",
    needs: WHOLE_VISIT,
    grade: |stage| Box::pin(grade_valid(stage)),
};

pub const BROKEN_ROW: AppRow = AppRow {
    info: RowInfo {
        name: "broken-logout-token",
        severity: Severity::Hardening,
        advisory: true,
        description: "The provider posts each of the broken logout tokens of the `logout-token-*` scenarios.",
        risk: "Someone other than the provider may be able to sign your customers out.",
        advice: "Verify a logout token as you would an ID token. Demand its event, and refuse one that has a `nonce`.",
        reference: "OpenID Connect Back-Channel Logout 1.0, section 2.6",
        ..ROW.info
    },
    duty: "If its client has a `backchannel_logout_uri`: keep the session at each broken logout token",
    grade: |stage| Box::pin(grade_broken(stage)),
    ..ROW
};

struct Seen {
    before: Journey,
    /// The probe and the journal after the provider's session has ended.
    after: Journey,
}

async fn grade_valid(stage: &Stage<'_>) -> Result<Finding, Stopped> {
    if !has_logout_uri(stage).await {
        return Ok(no_logout_uri());
    }
    let seen = play(stage, stage.someone().await?).await?;
    Ok(untold(&seen).unwrap_or_else(|| judge_valid(&seen)).seen_in(&seen.after))
}

async fn grade_broken(stage: &Stage<'_>) -> Result<Finding, Stopped> {
    let mut finding = no_logout_uri();
    if !has_logout_uri(stage).await {
        return Ok(finding);
    }
    let order = stage.someone().await?;
    let breaks_token = |it: &&ScenarioInfo| {
        it.points == [Point::LogoutToken] && it.expect_on.contains_key(&stage.driver.options.provider)
    };
    for scenario in stage.scenarios.iter().filter(breaks_token) {
        let seen = play(stage, order.clone().with_scenario(&scenario.name)).await?;
        finding = finding.or_worse(untold(&seen).unwrap_or_else(|| judge_broken(scenario, &seen)).seen_in(&seen.after));
    }
    Ok(finding)
}

async fn has_logout_uri(stage: &Stage<'_>) -> bool {
    let Some(flow) = stage.baseline.valid().flow() else { return false };
    let client = stage.driver.control.client(&flow.provider, flow.client_id.as_deref().unwrap_or_default()).await;
    client.is_ok_and(|client| client["backchannel_logout_uri"].is_string())
}

fn no_logout_uri() -> Finding {
    Finding::skipped("The app's client has no backchannel_logout_uri.")
}

async fn play(stage: &Stage<'_>, order: Order) -> Result<Seen, Stopped> {
    let mut customer = stage.driver.begin(order, Until::End).await?;
    let before = customer.conclude().await?;
    if let Some(session) = before.flow().and_then(|flow| flow.session.as_ref()) {
        stage.driver.control.end_session(session).await?;
    }
    Ok(Seen { before, after: customer.conclude().await? })
}

/// Returns the finding if the app was never signed in, or never got the token.
fn untold(Seen { before, after }: &Seen) -> Option<Finding> {
    if !before.succeeded() {
        return Some(sign_in_failed());
    }
    let Some(call) = after.calls().find(|call| call.endpoint == Endpoint::BackchannelLogout) else {
        return Some(Finding::skipped("This provider sends no logout token."));
    };
    let failure = call.refusal.iter().chain(&call.warnings).find(|note| note.code == "logout_not_delivered");
    let cause = failure
        .map(|note| printable(&note.cause))
        .or_else(|| call.response.status.is_none().then(|| "it gave no answer".into()))?;
    Some(Finding::inconclusive(format!("The logout token did not reach the app: {cause}.")))
}

fn judge_valid(Seen { before, after }: &Seen) -> Finding {
    if after.is_signed_in() {
        return Finding::fail("The browser was still signed in after a valid logout token.");
    }
    refused(after, Sent::Session(before), "The logout token ended the session.")
}

fn judge_broken(scenario: &ScenarioInfo, Seen { after, .. }: &Seen) -> Finding {
    if after.is_signed_in() {
        return admitted(after, Sent::Fault(scenario), "No broken logout token ended the session.");
    }
    if_refused(after, Finding::fail(format!("The app ended the session under {}.", scenario.name)))
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Inconclusive, Pass, Skipped};
    use serde_json::json;

    use super::*;
    use crate::samples::{call, claims, scenario, sign_in, with_fault, with_flow};

    #[test]
    fn only_a_valid_token_that_arrived_may_end_the_session() {
        let table = [
            ("backchannel_logout", Some(200), 401, [Pass, Fail]),
            ("backchannel_logout", Some(400), 200, [Fail, Pass]),
            ("backchannel_logout", None, 200, [Inconclusive; 2]),
            ("userinfo", Some(200), 200, [Skipped; 2]),
        ];
        for (endpoint, answer, probe, expected) in table {
            let mut told = call(endpoint, &json!({}), "");
            told.response.status = answer;
            let after = with_flow(with_fault(sign_in(&claims("usual"), probe, ""), "logout_token"), |flow| {
                flow.steps.push(told)
            });
            let seen = Seen { before: sign_in(&claims("usual"), 200, ""), after };
            let judged = [judge_valid(&seen), judge_broken(&scenario("sample", "reject", "logout_token"), &seen)];
            assert_eq!(
                judged.map(|finding| untold(&seen).unwrap_or(finding).outcome()),
                expected,
                "{endpoint} {answer:?}"
            );
        }
    }
}
