//! The verdict on one sign-in under a scenario. Only a fault that provably reached the app can pass or fail.

use jiff::{SignedDuration, Timestamp};
use mockidp_api::{Endpoint, Expect, Note, Point, Reach, ScenarioInfo, Verb, Verdict};
use mockidp_text as text;

pub use super::real_user::Signer;
use super::{
    Baseline, Judgement, Whose,
    real_user::{signer_has_new_subject, whose_account},
};
use crate::{attempt::Attempt, probe::Standing};

/// Libraries wait from 30 seconds to 5 minutes before they fetch a JWKS again.
const LONGEST_JWKS_PAUSE: SignedDuration = SignedDuration::from_mins(10);

/// Skips a scenario that needs an authorize parameter that the app does not send.
pub fn skip_unused(baseline: &Baseline, scenario: &ScenarioInfo) -> Option<Judgement> {
    let params = &baseline.valid().steps().next()?.request.params;
    let reason = scenario.uses.iter().find_map(|used| {
        let (name, word) = used.split_once('=').map_or((used.as_str(), None), |(name, word)| (name, Some(word)));
        let words: Vec<_> = params.get(name).into_iter().flat_map(|value| value.split_whitespace()).collect();
        match word {
            None => words.is_empty().then(|| format!("The app sends no {name}.")),
            Some(word) => (!words.contains(&word)).then(|| format!("The app's {name} does not hold {word}.")),
        }
    })?;
    Some(Judgement::new(Verdict::Skipped, reason))
}

/// Whether a valid message gave the usual user another subject. The app may then refuse for a reason of its own: it has
/// that user's email address on another account.
pub fn renames_usual_user(baseline: &Baseline, scenario: &ScenarioInfo, attempt: &Attempt) -> bool {
    scenario.expect == Expect::Accept && signer_has_new_subject(baseline, attempt, Signer::Usual)
}

pub fn judge(baseline: &Baseline, scenario: &ScenarioInfo, attempt: &Attempt, signer: Signer<'_>) -> Judgement {
    if !was_reached(scenario, attempt) {
        return unreached(scenario, attempt);
    }
    if attempt.is_signed_in() {
        return judge_sign_in(baseline, scenario, attempt, signer);
    }
    let broke = attempt.probe.standing == Standing::Unclear
        && attempt.probe.status().is_some_and(|status| status.is_server_error());
    if scenario.expect == Expect::Accept && broke {
        return Judgement::new(Verdict::Fail, "The app's page broke after a valid sign-in.");
    }
    if scenario.expect == Expect::Accept && attempt.transcript.timed_out() {
        return judge_silence(attempt);
    }
    if let Some(doubt) = Judgement::doubt_of_refusal(attempt) {
        return doubt;
    }
    if changes_signed_in_text(baseline, attempt) {
        let reason =
            "The signed-in text holds user data that this scenario changes. Give text that is the same for everyone.";
        return Judgement::new(Verdict::Inconclusive, reason);
    }
    if let Some(refusal) = unprompted_refusal(attempt) {
        let reason = format!("The mock refused the sign-in for another reason: {}.", text::printable(&refusal.cause));
        return Judgement::new(Verdict::Inconclusive, reason);
    }
    judge_refusal(scenario, attempt)
}

/// Returns the mock's refusal in a flow that no fault touched.
fn unprompted_refusal(attempt: &Attempt) -> Option<&Note> {
    let steps = &attempt.flow.as_ref()?.steps;
    steps.iter().find_map(|step| step.refusal.as_ref()).filter(|_| steps.iter().all(|step| step.faults.is_empty()))
}

/// A scenario with a fault on discovery or the JWKS is about that fault. Its others only keep the rest consistent.
fn was_reached(scenario: &ScenarioInfo, attempt: &Attempt) -> bool {
    let faults = attempt.proven_faults();
    if scenario.points.is_empty() {
        attempt.got_identity()
    } else if scenario.points.iter().all(|point| point.is_in_flow()) {
        !faults.is_empty()
    } else {
        faults.iter().any(|fault| !fault.at.is_in_flow())
    }
}

fn judge_sign_in(baseline: &Baseline, scenario: &ScenarioInfo, attempt: &Attempt, signer: Signer<'_>) -> Judgement {
    let needs_identity = match scenario.expect {
        Expect::Reject => return Judgement::new(Verdict::Fail, "The app signed the user in, and must not."),
        Expect::Accept => signer_has_new_subject(baseline, attempt, signer),
        Expect::Either => true,
    };
    let whose = if needs_identity { whose_account(baseline, attempt, signer) } else { Whose::Own };
    match (whose, scenario.expect) {
        (Whose::Wrong(evidence), _) => {
            Judgement::new(Verdict::Fail, format!("The app signed in someone other than the real user: {evidence}."))
        }
        (_, Expect::Accept) => Judgement::new(Verdict::Pass, "The app signed the user in."),
        (Whose::Own, _) => Judgement::new(Verdict::Pass, "The app signed the real user in, which is allowed."),
        (Whose::Unseen, _) if baseline.lens.look(attempt).issued.lacks_institution => Judgement::new(
            Verdict::Inconclusive,
            "The probe does not show which institution the app assumed. \
             Show FI_ID there, or name the account with --identity.",
        ),
        (Whose::Unseen, _) => Judgement::unseen(),
    }
}

/// Judges an app that gave no answer to a sign-in that it must accept.
fn judge_silence(attempt: &Attempt) -> Judgement {
    if attempt.proven_faults().iter().any(|fault| matches!(fault.verb, Verb::Delay | Verb::Hang)) {
        let reason = "The check stopped waiting during the scenario's delay. Raise --timeout.";
        return Judgement::new(Verdict::Inconclusive, reason);
    }
    Judgement::new(Verdict::Fail, "The app gave no answer to a valid sign-in.")
}

fn judge_refusal(scenario: &ScenarioInfo, attempt: &Attempt) -> Judgement {
    let (verdict, reason) = match scenario.expect {
        Expect::Accept if scenario.reach == Some(Reach::Keys) => return judge_refused_rotation(attempt),
        Expect::Accept => (Verdict::Fail, "The app turned down a valid sign-in."),
        Expect::Reject if used_faulty_discovery(attempt) => (
            Verdict::Inconclusive,
            "The app took the discovery document and got tokens by it, so it refused for another reason.",
        ),
        Expect::Reject => (Verdict::Pass, "The app did not sign the user in."),
        Expect::Either => (Verdict::Pass, "The app did not sign the user in, which is allowed."),
    };
    Judgement::new(verdict, reason)
}

/// The attempt holds the latest fetch of the JWKS, whenever that was.
fn judge_refused_rotation(attempt: &Attempt) -> Judgement {
    let moment = |text: &str| text.parse::<Timestamp>().ok();
    let began = attempt.flow.as_ref().and_then(|flow| moment(&flow.started_at));
    let fetches = attempt.steps().filter(|step| step.endpoint == Endpoint::Jwks);
    let (verdict, reason) = match began.zip(fetches.filter_map(|step| moment(&step.at)).max()) {
        Some((began, fetched)) if fetched >= began => (Verdict::Fail, "The app turned down a valid sign-in."),
        Some((began, fetched)) if began.duration_since(fetched) > LONGEST_JWKS_PAUSE => {
            (Verdict::Fail, "The app did not fetch the JWKS again, though its last fetch was over 10 minutes ago.")
        }
        _ => (
            Verdict::Inconclusive,
            "The app did not fetch the JWKS again. Its library may wait between fetches: \
             leave app and mock running for 10 minutes, and run this row again.",
        ),
    };
    Judgement::new(verdict, reason)
}

/// Whether the app went on to get tokens after it had read a discovery document with a fault.
fn used_faulty_discovery(attempt: &Attempt) -> bool {
    let faulty = attempt.steps().filter(|step| step.faults.iter().any(|fault| fault.at == Point::Discovery));
    let Some(read_at) = faulty.map(|step| &step.at).min() else { return false };
    attempt.got_identity() && attempt.steps().any(|step| step.endpoint == Endpoint::Token && step.at > *read_at)
}

/// A page that greets a forged name lacks "Hello Ada" just as the signed-out page does.
fn changes_signed_in_text(baseline: &Baseline, attempt: &Attempt) -> bool {
    let answered = attempt.probe.status().is_some_and(|status| status.is_success());
    let Some(text) = baseline.signed_in_text.as_ref().filter(|_| answered) else { return false };
    let sent = |attempt: &Attempt| {
        attempt.steps().flat_map(|step| step.decoded.values()).map(ToString::to_string).collect::<String>()
    };
    let (usual, now) = (sent(baseline.valid()), sent(attempt));
    let words = text.split_whitespace().map(|word| word.trim_matches(|c: char| !c.is_alphanumeric()));
    let mut values =
        words.flat_map(|word| [format!(":\"{word}\""), format!(">{word}<")]).filter(|value| value.len() > 4);
    !now.is_empty() && values.any(|value| usual.contains(&value) && !now.contains(&value))
}

fn unreached(scenario: &ScenarioInfo, attempt: &Attempt) -> Judgement {
    let warning =
        |code: &str| attempt.mock_warnings().find(|note| note.code == code).map(|note| text::printable(&note.cause));
    // A fault inside the flow may have ended a sign-in that never asked for the document with the main fault.
    if !attempt.succeeded() && attempt.proven_faults().is_empty() {
        let refusal = attempt.steps().find_map(|step| step.refusal.as_ref());
        let cause =
            refusal.map(|note| format!(" The mock refused: {}.", text::printable(&note.cause))).unwrap_or_default();
        return Judgement::new(
            Verdict::Inconclusive,
            format!("The sign-in ended before the fault reached the app.{cause}"),
        );
    }
    if let Some(cause) = warning("nothing_to_replay") {
        return Judgement::new(Verdict::Inconclusive, format!("Nothing was replayed: {cause}."));
    }
    if let Some(cause) = warning("fault_had_no_effect") {
        return Judgement::new(Verdict::Skipped, format!("Nothing changed for this app: {cause}."));
    }
    let mut unused: Vec<_> = scenario.points.iter().filter_map(|point| unused(*point, attempt)).collect();
    unused.dedup();
    if unused.is_empty() {
        return Judgement::new(Verdict::Skipped, "No fault acted on this sign-in.");
    }
    Judgement::new(Verdict::Skipped, format!("The app never {}.", unused.join(", and never ")))
}

/// What the app would have to do to meet a fault at this point, if it did not.
fn unused(point: Point, attempt: &Attempt) -> Option<&'static str> {
    Some(match point {
        Point::Userinfo if !attempt.called(Endpoint::Userinfo) => "called userinfo",
        Point::Resource if !attempt.called(Endpoint::Resource) => "called the provider's own API",
        Point::AccessToken => "used the access token",
        Point::Refresh | Point::RefreshToken | Point::RefreshedIdToken => "used the refresh token",
        Point::Discovery => "fetched the discovery document during the sign-in",
        Point::Jwks => "fetched the JWKS during the sign-in",
        Point::Session | Point::KeepAlive => "relied on the bank session",
        _ => return None,
    })
}
