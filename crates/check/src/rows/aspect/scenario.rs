//! The row of each scenario that can reach an Aspect's back end.

use std::time::Duration;

use mockidp_api::{Expect, Point, Reach, ScenarioInfo, Verb};
use mockidp_report::Finding;

use super::judge_bad_code;
use crate::{
    Stopped,
    aspect::{BackEnd, Exchange, Script},
    evidence::{answered, has_fault_of, if_answered},
    rows::scenario::is_about_user_data,
    visitor::Failure,
};

/// Faults at these points end a sign-in before the back end is called, or act only on a browser.
const BEFORE_THE_BACK_END: [Point; 3] = [Point::Authorize, Point::Session, Point::KeepAlive];
/// An Aspect waits 5 s. A back end whose own timeout is that limit itself answers a little after it.
const TIME_LIMIT_WITH_GRACE: Duration = Duration::from_secs(6);

/// An Aspect sends no `state` or `nonce`, and its scope is not the back end's choice.
pub fn reaches_back_end(scenario: &ScenarioInfo) -> bool {
    scenario.uses.iter().all(|used| used.starts_with("scope="))
        && scenario.reach != Some(Reach::Armed)
        && !scenario.points.iter().any(|point| BEFORE_THE_BACK_END.contains(point))
}

pub async fn grade(back_end: &BackEnd<'_>, scenario: &ScenarioInfo) -> Result<Finding, Stopped> {
    // A back end may read a customer's data only when it first meets them.
    if is_about_user_data(scenario)
        && let Some(finding) = as_newcomer(back_end, scenario).await?
    {
        return Ok(finding);
    }
    let exchange = play(&back_end.script, scenario, None).await?;
    // A new subject with the usual user's email address may be refused for that alone.
    let is_stranger = exchange.subject().is_some_and(|subject| Some(subject) != back_end.baseline.valid.subject());
    if scenario.expect == Expect::Accept && is_stranger && !exchange.has_session() {
        let reason = "The back end refuses customers whom it does not know, and this scenario brings a new one.";
        return Ok(as_newcomer(back_end, scenario).await?.unwrap_or(Finding::skipped(reason).seen_in(&exchange)));
    }
    Ok(judge(scenario, &exchange).seen_in(&exchange))
}

/// Plays a scenario as someone new, unless the back end refuses new customers whatever the scenario.
async fn as_newcomer(back_end: &BackEnd<'_>, scenario: &ScenarioInfo) -> Result<Option<Finding>, Stopped> {
    let script = &back_end.script;
    let exchange = play(script, scenario, Some(&back_end.newcomer().await?)).await?;
    if !exchange.has_session() {
        let code = script.valid_code(Some(&back_end.newcomer().await?)).await?;
        if !script.post(&code).await?.has_session() {
            return Ok(None);
        }
    }
    Ok(Some(judge(scenario, &exchange).seen_in(&exchange)))
}

async fn play(script: &Script<'_>, scenario: &ScenarioInfo, user: Option<&str>) -> Result<Exchange, Stopped> {
    let code = script.code(&scenario.name, user).await?;
    match scenario.reach {
        Some(Reach::Hang) => script.post_within(&code, script.options.hang_timeout).await,
        Some(Reach::Keys) => {
            let exchange = script.post(&code).await?;
            script.control.withdraw_new_key(&script.options.provider).await.map(|()| exchange)
        }
        _ => script.post(&code).await,
    }
}

/// Only a fault that provably reached the back end can pass or fail.
fn judge(scenario: &ScenarioInfo, exchange: &Exchange) -> Finding {
    if exchange.redemptions().next().is_none() {
        let reason = "The back end did not redeem the code at this mock, so the scenario never reached it.";
        return Finding::inconclusive(reason);
    }
    if !scenario.points.is_empty() && !has_fault_of(scenario, &exchange.proven_faults()) {
        return Finding::skipped("No fault acted, since the back end does not use what this one breaks.");
    }
    match scenario.expect {
        _ if !exchange.has_session() => judge_refusal(scenario, exchange),
        Expect::Reject => judge_bad_code(exchange),
        _ if !exchange.got_tokens() => Finding::fail("The back end gave a session without a token."),
        _ => answered(exchange, "The back end gave a session."),
    }
}

fn judge_refusal(scenario: &ScenarioInfo, exchange: &Exchange) -> Finding {
    if scenario.reach == Some(Reach::Hang) && exchange.took >= TIME_LIMIT_WITH_GRACE {
        return Finding::fail("The back end gave no answer within 5 s while the token endpoint was silent.");
    }
    let was_delayed = exchange.proven_faults().iter().any(|fault| matches!(fault.verb, Verb::Delay | Verb::Hang));
    match scenario.expect {
        Expect::Reject | Expect::Either => judge_bad_code(exchange),
        Expect::Accept if matches!(exchange.answer, Err(Failure::TimedOut(_))) && !was_delayed => {
            Finding::fail("The back end gave no answer to a valid sign-in.")
        }
        Expect::Accept if scenario.reach == Some(Reach::Keys) => if_answered(
            exchange,
            Finding::inconclusive("The back end's library may wait before it fetches the JWKS again."),
        ),
        Expect::Accept => if_answered(exchange, Finding::fail("The back end turned down a valid sign-in.")),
    }
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Inconclusive, Pass, Skipped};

    use super::*;
    use crate::samples::{SESSION, exchange, fault, scenario};

    #[test]
    fn the_verdict_follows_from_what_the_scenario_expects() {
        // The answer, whether the fault acted, and the outcomes of `accept`, `reject` and `either`.
        let table = [
            (200, SESSION, true, [Pass, Fail, Pass]),
            (401, "{}", true, [Fail, Pass, Pass]),
            (429, "{}", true, [Inconclusive; 3]),
            (200, SESSION, false, [Skipped; 3]),
        ];
        for (status, body, acted, expected) in table {
            let mut seen = exchange(status, body);
            seen.flow.steps[0].faults.extend(acted.then(|| fault("id_token")));
            let outcome = |expect| judge(&scenario("sample", expect, "id_token"), &seen).outcome();
            assert_eq!(["accept", "reject", "either"].map(outcome), expected, "{status} {acted}");
        }
    }
}
