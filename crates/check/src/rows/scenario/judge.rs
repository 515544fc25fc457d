//! The verdict on one sign-in under a scenario. Only a fault that provably reached the app can pass or fail.

use std::collections::HashSet;

use jiff::{SignedDuration, Timestamp};
use mockidp_api::{Endpoint, Expect, Note, Point, Reach, ScenarioInfo, Verb};
use mockidp_report::Finding;
use mockidp_text as text;
use serde_json::Value;

use super::real_user::{Signer, Whose, has_new_subject, whose_account};
use crate::{
    baseline::Baseline,
    evidence::{Sent, admitted, refused},
    journey::Journey,
    probe::Standing,
    rows::account_unseen,
};

/// Libraries wait from 30 seconds to 5 minutes before they fetch a JWKS again.
const LONGEST_JWKS_PAUSE: SignedDuration = SignedDuration::from_mins(10);

/// Servers answer so to each request of a browser whose cookies have outgrown their limit.
const TOO_LARGE: [u16; 3] = [400, 413, 431];

/// Skips a scenario that needs an authorize parameter that the app does not send.
pub fn skip_unused(baseline: &Baseline, scenario: &ScenarioInfo) -> Option<Finding> {
    let reason = scenario.uses.iter().find_map(|used| {
        let (name, word) = used.split_once('=').map_or((used.as_str(), None), |(name, word)| (name, Some(word)));
        let words: Vec<_> = baseline.valid().asked_with(name).unwrap_or_default().split_whitespace().collect();
        match word {
            None => words.is_empty().then(|| format!("The app sends no {name}.")),
            Some(word) => (!words.contains(&word)).then(|| format!("The app's {name} does not hold {word}.")),
        }
    })?;
    Some(Finding::skipped(reason))
}

pub fn judge(baseline: &Baseline, scenario: &ScenarioInfo, journey: &Journey, signer: Signer<'_>) -> Finding {
    if !Sent::Fault(scenario).reached_app(journey) {
        return unreached(scenario, journey);
    }
    if journey.is_signed_in() {
        return judge_sign_in(baseline, scenario, journey, signer);
    }
    let broke = journey.probe().standing == Standing::Unclear
        && journey
            .probe()
            .status()
            .is_some_and(|status| status.is_server_error() || TOO_LARGE.contains(&status.as_u16()));
    if scenario.expect == Expect::Accept && broke {
        return Finding::fail("The app's page broke after a valid sign-in.");
    }
    if scenario.expect == Expect::Accept && journey.timed_out() {
        return judge_silence(journey);
    }
    if let Some(doubt) = journey.doubt_of_refusal() {
        return Finding::inconclusive(doubt);
    }
    if changes_signed_in_text(baseline, journey) {
        let reason =
            "The signed-in text holds user data that this scenario changes. Give text that is the same for everyone.";
        return Finding::inconclusive(reason);
    }
    if let Some(refusal) = unprompted_refusal(journey) {
        let reason = format!("The mock refused the sign-in for another reason: {}.", text::printable(&refusal.cause));
        return Finding::inconclusive(reason);
    }
    judge_refusal(scenario, journey)
}

/// Returns the mock's refusal in a flow that no fault touched.
fn unprompted_refusal(journey: &Journey) -> Option<&Note> {
    let steps = &journey.flow()?.steps;
    steps.iter().find_map(|call| call.refusal.as_ref()).filter(|_| steps.iter().all(|call| call.faults.is_empty()))
}

fn judge_sign_in(baseline: &Baseline, scenario: &ScenarioInfo, journey: &Journey, signer: Signer<'_>) -> Finding {
    let needs_identity = match scenario.expect {
        Expect::Reject => return Finding::fail("The app signed the user in, and must not."),
        Expect::Accept => has_new_subject(baseline, journey, signer),
        Expect::Either => true,
    };
    let whose = if needs_identity { whose_account(baseline, journey, signer) } else { Whose::Own };
    match (whose, scenario.expect) {
        (Whose::Wrong(evidence), _) => {
            Finding::fail(format!("The app signed in someone other than the real user: {evidence}."))
        }
        (_, Expect::Accept) => admitted(journey, Sent::Fault(scenario), "The app signed the user in."),
        (Whose::Own, _) => {
            admitted(journey, Sent::Fault(scenario), "The app signed the real user in, which is allowed.")
        }
        (Whose::Unseen, _) if baseline.lens.look(journey).issued.lacks_institution => Finding::inconclusive(
            "The probe does not show which institution the app assumed. \
             Show FI_ID there, or name the account with --identity.",
        ),
        (Whose::Unseen, _) => account_unseen(),
    }
}

/// Judges an app that gave no answer to a sign-in that it must accept.
fn judge_silence(journey: &Journey) -> Finding {
    if journey.proven_faults().iter().any(|fault| matches!(fault.verb, Verb::Delay | Verb::Hang)) {
        let reason = "The check stopped waiting during the scenario's delay. Raise --timeout.";
        return Finding::inconclusive(reason);
    }
    Finding::fail("The app gave no answer to a valid sign-in.")
}

fn judge_refusal(scenario: &ScenarioInfo, journey: &Journey) -> Finding {
    match scenario.expect {
        Expect::Accept if scenario.reach == Some(Reach::Keys) => judge_refused_rotation(journey),
        Expect::Accept => Finding::fail("The app turned down a valid sign-in."),
        Expect::Reject if used_faulty_discovery(journey) => Finding::inconclusive(
            "The app took the discovery document and got tokens by it, so it refused for another reason.",
        ),
        Expect::Reject => refused(journey, Sent::Fault(scenario), "The app did not sign the user in."),
        Expect::Either => {
            refused(journey, Sent::Fault(scenario), "The app did not sign the user in, which is allowed.")
        }
    }
}

/// The journey holds the latest fetch of the JWKS, whenever that was.
fn judge_refused_rotation(journey: &Journey) -> Finding {
    let moment = |text: &str| text.parse::<Timestamp>().ok();
    let began = journey.flow().and_then(|flow| moment(&flow.started_at));
    let fetches = journey.calls().filter(|call| call.endpoint == Endpoint::Jwks);
    match began.zip(fetches.filter_map(|call| moment(&call.at)).max()) {
        Some((began, fetched)) if fetched >= began => Finding::fail("The app turned down a valid sign-in."),
        Some((began, fetched)) if began.duration_since(fetched) > LONGEST_JWKS_PAUSE => {
            Finding::fail("The app did not fetch the JWKS again, though its last fetch was over 10 minutes ago.")
        }
        _ => Finding::inconclusive(
            "The app did not fetch the JWKS again. Its library may wait between fetches: \
             leave app and mock running for 10 minutes, and run this row again.",
        ),
    }
}

/// Whether the app went on to get tokens after it had read a discovery document with a fault.
fn used_faulty_discovery(journey: &Journey) -> bool {
    let faulty = journey.calls().filter(|call| call.faults.iter().any(|fault| fault.at == Point::Discovery));
    let Some(read_at) = faulty.map(|call| &call.at).min() else { return false };
    journey.got_identity() && journey.calls().any(|call| call.endpoint == Endpoint::Token && call.at > *read_at)
}

/// A page that greets a forged name lacks "Hello Ada" just as the signed-out page does.
fn changes_signed_in_text(baseline: &Baseline, journey: &Journey) -> bool {
    let answered = journey.probe().status().is_some_and(|status| status.is_success());
    let Some(text) = baseline.signed_in_text.as_ref().filter(|_| answered) else { return false };
    let (usual, now) = (values_sent(baseline.valid()), values_sent(journey));
    let mut words = text.split_whitespace().map(|word| word.trim_matches(|c: char| !c.is_alphanumeric()));
    !now.is_empty() && words.any(|word| word.len() > 1 && usual.contains(word) && !now.contains(word))
}

/// Returns the value of each claim, and the text of each XML element, that the app was sent.
fn values_sent(journey: &Journey) -> HashSet<String> {
    let mut values = HashSet::new();
    let mut unread: Vec<_> = journey.calls().flat_map(|call| call.decoded.values()).collect();
    while let Some(value) = unread.pop() {
        match value {
            Value::Object(fields) => unread.extend(fields.values()),
            Value::String(text) => match roxmltree::Document::parse(text) {
                Ok(xml) => values.extend(xml.descendants().filter_map(|node| node.text()).map(str::to_owned)),
                Err(_) => values.extend([text.clone()]),
            },
            _ => {}
        }
    }
    values
}

fn unreached(scenario: &ScenarioInfo, journey: &Journey) -> Finding {
    let warning =
        |code: &str| journey.mock_warnings().find(|note| note.code == code).map(|note| text::printable(&note.cause));
    // A fault inside the flow may have ended a sign-in that never asked for the document with the main fault.
    if !journey.succeeded() && journey.proven_faults().is_empty() {
        let refusal = journey.calls().find_map(|call| call.refusal.as_ref());
        let cause =
            refusal.map(|note| format!(" The mock refused: {}.", text::printable(&note.cause))).unwrap_or_default();
        return Finding::inconclusive(format!("The sign-in ended before the fault reached the app.{cause}"));
    }
    if let Some(cause) = warning("nothing_to_replay") {
        return Finding::inconclusive(format!("Nothing was replayed: {cause}."));
    }
    if let Some(cause) = warning("fault_had_no_effect") {
        return Finding::skipped(format!("Nothing changed for this app: {cause}."));
    }
    let mut unused: Vec<_> = scenario.points.iter().filter_map(|point| unused(*point, journey)).collect();
    unused.dedup();
    if unused.is_empty() {
        return Finding::skipped("No fault acted on this sign-in.");
    }
    Finding::skipped(format!("The app never {}.", unused.join(", and never ")))
}

/// What the app would have to do to meet a fault at this point, if it did not.
fn unused(point: Point, journey: &Journey) -> Option<&'static str> {
    Some(match point {
        Point::Userinfo if !journey.called(Endpoint::Userinfo) => "called userinfo",
        Point::Resource if !journey.called(Endpoint::Resource) => "called the provider's own API",
        Point::AccessToken => "used the access token",
        Point::Refresh | Point::RefreshToken | Point::RefreshedIdToken => "used the refresh token",
        Point::Discovery => "fetched the discovery document during the sign-in",
        Point::Jwks => "fetched the JWKS during the sign-in",
        Point::Session | Point::KeepAlive => "relied on the provider's session",
        _ => return None,
    })
}
