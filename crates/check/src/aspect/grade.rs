//! Turns what a back end was seen to do into verdicts, under the same rules as for an app.

use std::time::Duration;

use mockidp_api::{Expect, Reach, Row, ScenarioInfo, Severity, Verb, Verdict};
use mockidp_text::{self as text, name_of};
use reqwest::StatusCode;

use super::{calibrate::Baseline, cors, exchange::Exchange, leak, rows::Item, script::HAPPY_PATH};
use crate::{
    case::blank_row,
    grade::Judgement,
    probe::{Probe, Standing},
    visitor::Failure,
};

/// How long a back end may take to answer.
pub const TIME_LIMIT: Duration = Duration::from_secs(5);
/// A back end whose own timeout is the limit itself answers a little after it.
const TIME_LIMIT_WITH_GRACE: Duration = Duration::from_secs(6);

/// Returns the item's row, with what the back end did in the exchange that decided it.
pub fn row(item: &Item, judgement: Judgement, exchange: &Exchange) -> Row {
    let mut row = with_evidence(item.row(judgement.verdict, &judgement.reason), exchange);
    if row.verdict == Verdict::Fail && matches!(item, Item::Scenario(scenario) if scenario.advisory) {
        row.warnings.insert(0, format!("{} This row only warns. {}", row.reason, row.risk).trim_end().to_owned());
        (row.verdict, row.advised) = (Verdict::Pass, true);
    }
    row
}

fn with_evidence(mut row: Row, exchange: &Exchange) -> Row {
    for fault in exchange.proven_faults() {
        row.faults.push(text::printable(&format!("{}: {}", name_of(&fault.at), text::shortened(&fault.change, 300))));
    }
    row.faults.dedup();
    if exchange.status() == Some(StatusCode::INTERNAL_SERVER_ERROR) {
        row.warnings.push("The back end answered 500. Catch the error, and answer with JSON that says so.".into());
    }
    if matches!(exchange.answer, Err(Failure::Dropped(_))) {
        row.warnings.push("The back end dropped the connection in place of answering.".into());
    }
    Row {
        signed_in: Some(exchange.has_session()),
        observed: exchange.story(),
        flow: Some(exchange.flow.id.clone()),
        ..row
    }
}

/// Judges one sign-in under a scenario. Only a fault that provably reached the back end can pass or fail.
pub fn scenario(scenario: &ScenarioInfo, exchange: &Exchange) -> Judgement {
    if exchange.redemptions().next().is_none() {
        let reason = "The back end did not redeem the code at this mock, so the scenario never reached it.";
        return Judgement::new(Verdict::Inconclusive, reason);
    }
    if !scenario.points.is_empty() && exchange.proven_faults().is_empty() {
        return Judgement::new(
            Verdict::Skipped,
            "No fault acted, since the back end does not use what this one breaks.",
        );
    }
    if exchange.has_session() {
        return match scenario.expect {
            Expect::Reject => Judgement::new(Verdict::Fail, "The back end gave a session, and must not."),
            _ if !exchange.got_tokens() => {
                Judgement::new(Verdict::Fail, "The back end gave a session without a token.")
            }
            _ => Judgement::new(Verdict::Pass, "The back end gave a session."),
        };
    }
    if scenario.reach == Some(Reach::Hang) && exchange.took >= TIME_LIMIT_WITH_GRACE {
        let reason = "The back end gave no answer within 5 s while the token endpoint was silent.";
        return Judgement::new(Verdict::Fail, reason);
    }
    let was_delayed = exchange.proven_faults().iter().any(|fault| matches!(fault.verb, Verb::Delay | Verb::Hang));
    if scenario.expect == Expect::Accept && matches!(exchange.answer, Err(Failure::TimedOut(_))) && !was_delayed {
        return Judgement::new(Verdict::Fail, "The back end gave no answer to a valid sign-in.");
    }
    doubt_of_refusal(exchange).unwrap_or_else(|| match scenario.expect {
        Expect::Accept if scenario.reach == Some(Reach::Keys) => {
            Judgement::new(Verdict::Inconclusive, "The back end's library may wait before it fetches the JWKS again.")
        }
        Expect::Accept => Judgement::new(Verdict::Fail, "The back end turned down a valid sign-in."),
        Expect::Reject | Expect::Either => Judgement::new(Verdict::Pass, "The back end gave no session."),
    })
}

/// Judges the answer to a code that must give no session.
pub fn bad_code(exchange: &Exchange) -> Judgement {
    if exchange.has_session() {
        return Judgement::new(Verdict::Fail, "The back end gave a session, and must not.");
    }
    doubt_of_refusal(exchange).unwrap_or_else(|| Judgement::new(Verdict::Pass, "The back end gave no session."))
}

/// Returns why an exchange that gave no session proves no refusal, if it proves none.
fn doubt_of_refusal(exchange: &Exchange) -> Option<Judgement> {
    let reason = match exchange.answer {
        Err(Failure::TimedOut(_)) => "The back end was still waiting when the check stopped. Raise --timeout.",
        Err(Failure::Unreachable(_)) => "The back end could not be reached.",
        _ if exchange.was_throttled() => "The back end answered 429. Lift its rate limit for the check.",
        _ => return None,
    };
    Some(Judgement::new(Verdict::Inconclusive, reason))
}

pub fn time_limit(exchange: &Exchange) -> Judgement {
    let seconds = exchange.took.as_secs_f64();
    if exchange.took > TIME_LIMIT {
        Judgement::new(
            Verdict::Fail,
            format!("Twice in a row, the back end took over 5 s: {seconds:.1} s the second time."),
        )
    } else if exchange.has_session() {
        Judgement::new(Verdict::Pass, format!("The back end gave a session in {seconds:.1} s."))
    } else {
        Judgement::new(Verdict::Inconclusive, "The back end gave no session, so there was nothing to time.")
    }
}

/// `serves_all` says that the back end must allow every institution, and not only one.
pub fn preflight(item: &Item, baseline: &Baseline, origin: &str, serves_all: bool) -> Row {
    let flaws: Vec<_> = baseline
        .preflights
        .iter()
        .filter_map(|each| {
            Some(format!("A browser at {} refuses the preflight's answer: {}.", each.origin, each.flaw.as_ref()?))
        })
        .collect();
    let hidden = baseline.valid.answer.as_ref().ok().and_then(|page| cors::check_origin(page, origin).err());
    let judgement = match (flaws.first(), hidden) {
        (Some(flaw), _) if serves_all || flaws.len() == baseline.preflights.len() => {
            Judgement::new(Verdict::Fail, flaw)
        }
        (_, Some(cause)) => {
            Judgement::new(Verdict::Fail, format!("A browser at {origin} hides the POST's answer: {cause}."))
        }
        (_, None) => Judgement::new(Verdict::Pass, format!("A browser at {origin} may post and read the answer.")),
    };
    let mut row = row(item, judgement, &baseline.valid);
    if row.verdict == Verdict::Pass {
        row.warnings
            .extend(flaws.iter().map(|flaw| format!("{flaw} That is right only if you do not serve that bank.")));
    }
    row
}

/// Returns a failed row if the token is no secret of one customer's: two of them got the same, or it is their `sub`.
pub fn shared_session_token(item: &Item, usual: &Exchange, newcomer: &Exchange) -> Option<Row> {
    let token = usual.session_token()?;
    let (reason, risk) = if newcomer.session_token().as_ref() == Some(&token) {
        ("Two customers got the same session token.", "The back end cannot tell whose account a request is for.")
    } else if usual.subject().is_some_and(|subject| *subject == token) {
        ("The session token is the customer's sub.", "Whoever learns a customer's id gets in, and it never changes.")
    } else {
        return None;
    };
    let advice = "Make a new random token for each sign-in.".into();
    Some(Row { severity: Severity::Takeover, risk: risk.into(), advice, ..item.row(Verdict::Fail, reason) })
}

/// Judges the probe's answers to no token, to a made-up one and to the session's own.
pub fn session_token(item: &Item, [none, made_up, own]: [Probe; 3]) -> Row {
    let (verdict, reason, shown) = match [none.standing, made_up.standing, own.standing] {
        [Standing::SignedIn, ..] => {
            (Verdict::Inconclusive, "The probe is open to everyone. Give one that needs a session.", &none)
        }
        [_, Standing::SignedIn, _] => (Verdict::Fail, "The probe opened to a made-up token.", &made_up),
        [_, _, Standing::SignedOut] => (Verdict::Fail, "The probe refused the session's own token.", &own),
        [_, Standing::SignedOut, Standing::SignedIn] => {
            (Verdict::Pass, "Only the session's token opened the probe.", &own)
        }
        [_, Standing::Unclear, Standing::SignedIn] => {
            (Verdict::Inconclusive, "The probe broke on a made-up token.", &made_up)
        }
        [_, _, Standing::Unclear] => {
            (Verdict::Inconclusive, "The probe gave no clear answer to the session's token.", &own)
        }
    };
    let row = Row { observed: format!("{}.", shown.summary), ..item.row(verdict, reason) };
    if verdict == Verdict::Fail && made_up.standing == Standing::SignedIn {
        return Row { severity: Severity::Takeover, risk: "Anyone gets in, with no sign-in.".into(), ..row };
    }
    row
}

pub fn token_leak(item: &Item, exchanges: &[Exchange], client_secret: Option<&str>) -> Row {
    for exchange in exchanges {
        if let Some(kind) = leak::find(exchange, client_secret) {
            let scenario = exchange.flow.scenario.as_deref().unwrap_or(HAPPY_PATH);
            let reason = format!("Under {scenario}, the back end's answer held the {kind}.");
            // The answer is not quoted, or the report would leak it too.
            return Row { flow: Some(exchange.flow.id.clone()), ..item.row(Verdict::Fail, &reason) };
        }
    }
    if !exchanges.iter().any(Exchange::got_tokens) {
        return item.row(Verdict::Inconclusive, "The back end never got a token from this mock.");
    }
    item.row(Verdict::Pass, "No answer held a token or the secret, as text or in base64.")
}

/// Returns the row for a valid sign-in that failed after the scenarios.
pub fn stopped_working(exchange: &Exchange) -> Row {
    let reason = "A valid sign-in worked at first, and not after the scenarios.";
    let row = Row {
        description: "A valid sign-in, with no fault.".into(),
        advice: "Look in the back end's log for a crash, a lock-out or a rate limit.".into(),
        ..blank_row(HAPPY_PATH.into(), Verdict::Fail, reason.into())
    };
    with_evidence(row, exchange)
}
