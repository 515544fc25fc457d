//! Turns an attempt into a verdict. Only a fault that provably reached the app can pass or fail.

use mockidp_api::{Endpoint, Expect, Point, Reach, ScenarioInfo, Verb};
use mockidp_text::{self as text, name_of};

use crate::{Row, Verdict, attempt::Attempt, probe::Standing};

/// What the valid sign-in showed, which each scenario is held against.
pub struct Grader<'a> {
    pub valid: &'a Attempt,
    pub signed_in_text: Option<&'a str>,
}

impl Grader<'_> {
    /// The row for a scenario that needs an authorize parameter that the app does not send.
    pub fn skip_unused(&self, scenario: &ScenarioInfo) -> Option<Row> {
        let params = &self.valid.steps().next()?.request.params;
        let reason = scenario.uses.iter().find_map(|used| {
            let (name, word) = used.split_once('=').map_or((used.as_str(), None), |(name, word)| (name, Some(word)));
            let words: Vec<_> = params.get(name).into_iter().flat_map(|value| value.split_whitespace()).collect();
            match word {
                None => words.is_empty().then(|| format!("The app sends no {name}.")),
                Some(word) => (!words.contains(&word)).then(|| format!("The app's {name} does not hold {word}.")),
            }
        })?;
        Some(Row::new(scenario, Verdict::Skipped, reason))
    }

    pub fn grade(&self, scenario: &ScenarioInfo, attempt: &Attempt) -> Row {
        let (verdict, reason) = self.judge(scenario, attempt);
        let mut faults = Vec::new();
        for fault in attempt.proven_faults() {
            let line = text::printable(&format!("{}: {}", name_of(&fault.at), text::shortened(&fault.change, 300)));
            if !faults.contains(&line) {
                faults.push(line);
            }
        }
        Row {
            faults,
            signed_in: (attempt.probe.standing != Standing::Unclear)
                .then_some(attempt.probe.standing == Standing::SignedIn),
            observed: attempt.story(),
            warnings: attempt.warnings(),
            flow: attempt.flow.as_ref().map(|flow| flow.id.clone()),
            ..Row::new(scenario, verdict, reason)
        }
    }

    fn judge(&self, scenario: &ScenarioInfo, attempt: &Attempt) -> (Verdict, String) {
        let faults = attempt.proven_faults();
        let reached = if scenario.points.is_empty() { attempt.got_identity() } else { !faults.is_empty() };
        if !reached {
            return unreached(scenario, attempt);
        }
        let outwaited =
            attempt.timed_out() && faults.iter().any(|fault| matches!(fault.verb, Verb::Delay | Verb::Hang));
        let (verdict, reason) = match (attempt.probe.standing, scenario.expect) {
            (Standing::SignedIn, Expect::Reject) => (Verdict::Fail, "The app signed the user in, and must not."),
            (Standing::SignedIn, Expect::Accept) => (Verdict::Pass, "The app signed the user in."),
            (Standing::SignedIn, Expect::Either) => (Verdict::Pass, "The app signed the user in, which is allowed."),
            (Standing::Unclear, Expect::Accept)
                if attempt.probe.status.is_some_and(|status| status.is_server_error()) =>
            {
                (Verdict::Fail, "The app's page broke after a valid sign-in.")
            }
            (Standing::Unclear, _) => {
                (Verdict::Inconclusive, "The probe got neither a signed-in page nor what an anonymous visitor gets.")
            }
            _ if attempt.was_throttled() => {
                (Verdict::Inconclusive, "The app answered 429. Lift its rate limit for the check.")
            }
            _ if self.changes_signed_in_text(attempt) => (
                Verdict::Inconclusive,
                "The signed-in text holds user data that this scenario changes. \
                 Give text that is the same for everyone.",
            ),
            (_, Expect::Accept) if outwaited => {
                (Verdict::Inconclusive, "The check stopped waiting during the scenario's delay. Raise --timeout.")
            }
            (_, Expect::Accept) if scenario.reach == Some(Reach::Keys) && !attempt.called(Endpoint::Jwks) => {
                (Verdict::Fail, "The app did not fetch the JWKS again. Its library may wait between fetches.")
            }
            (_, Expect::Accept) => (Verdict::Fail, "The app turned down a valid sign-in."),
            _ if attempt.timed_out() => (Verdict::Pass, "Nobody was signed in when the check stopped waiting."),
            (_, Expect::Reject) => (Verdict::Pass, "The app did not sign the user in."),
            (_, Expect::Either) => (Verdict::Pass, "The app did not sign the user in, which is allowed."),
        };
        (verdict, reason.into())
    }

    /// A page that greets a forged name lacks "Hello Ada" just as the signed-out page does.
    fn changes_signed_in_text(&self, attempt: &Attempt) -> bool {
        let sent = |attempt: &Attempt| {
            attempt.steps().flat_map(|step| step.decoded.values()).map(ToString::to_string).collect::<String>()
        };
        let Some(text) = self.signed_in_text.filter(|_| attempt.probe.status.is_some_and(|status| status.is_success()))
        else {
            return false;
        };
        let (usual, now) = (sent(self.valid), sent(attempt));
        let words = text.split_whitespace().map(|word| word.trim_matches(|c: char| !c.is_alphanumeric()));
        let mut values =
            words.flat_map(|word| [format!(":\"{word}\""), format!(">{word}<")]).filter(|value| value.len() > 4);
        !now.is_empty() && values.any(|value| usual.contains(&value) && !now.contains(&value))
    }
}

fn unreached(scenario: &ScenarioInfo, attempt: &Attempt) -> (Verdict, String) {
    let warning =
        |code: &str| attempt.mock_warnings().find(|note| note.code == code).map(|note| text::printable(&note.cause));
    if !attempt.succeeded() {
        let refusal = attempt.steps().find_map(|step| step.refusal.as_ref());
        let cause =
            refusal.map(|note| format!(" The mock refused: {}.", text::printable(&note.cause))).unwrap_or_default();
        return (Verdict::Inconclusive, format!("The sign-in ended before the fault reached the app.{cause}"));
    }
    if let Some(cause) = warning("nothing_to_replay") {
        return (Verdict::Inconclusive, format!("Nothing was replayed: {cause}."));
    }
    if let Some(cause) = warning("fault_had_no_effect") {
        return (Verdict::Skipped, format!("Nothing changed for this app: {cause}."));
    }
    let mut unused: Vec<_> = scenario.points.iter().filter_map(|point| unused(*point, attempt)).collect();
    unused.dedup();
    if unused.is_empty() {
        return (Verdict::Skipped, "No fault acted on this sign-in.".into());
    }
    (Verdict::Skipped, format!("The app never {}.", unused.join(", and never ")))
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
