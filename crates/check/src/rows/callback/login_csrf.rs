//! An attacker signs in at the provider, and has the victim's browser deliver the callback.

use futures_util::{StreamExt, stream};
use mockidp_api::{Endpoint, Expect, PkceRule, Severity};
use mockidp_report::{Finding, Outcome, RowInfo};

use crate::{
    Stopped,
    evidence::{Sent, refused},
    journey::Journey,
    rows::AppRow,
    stage::Stage,
    visitor::{Ending, Start, Until},
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "login-csrf",
        group: "Callback",
        expect: Expect::Reject,
        severity: Severity::Takeover,
        description: "Another person's valid callback arrives in a browser that did not ask for it.",
        risk: "Any site can sign your customers in to an attacker's account, where they then leave their data.",
        advice: "Keep a new random `state` in the visitor's session, and refuse a callback unless the session \
                 has one and the callback's is equal. PKCE protects only where the provider enforces it.",
        reference: "RFC 6749, section 10.12; RFC 9700, section 4.7",
        asvs: "10.2.1 10.1.2",
        ..RowInfo::USUAL
    },
    duty: "Sign nobody in with a callback that another browser asked for",
    needs: &[],
    grade: |stage| Box::pin(grade(stage)),
};

/// One way for an attacker to prepare a callback, and the state of the victim's browser when the callback arrives.
#[derive(Clone, Copy)]
struct Forgery {
    binding: Binding,
    state: State,
    victim: Victim,
}

/// What the attacker does with the nonce and the code challenge of their own authorize request.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Binding {
    Kept,
    Removed,
}

/// What the attacker does with the callback's `state`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Kept,
    Removed,
    Emptied,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Victim {
    NoCookies,
    SignInPending,
}

/// What became of one forgery.
enum Seen {
    /// The journey is the victim's.
    Delivered(Forgery, Journey),
    /// The provider gives no callback for a request that was altered in this way, so no attacker can have one.
    Impossible,
    /// The forgery could not be tried, for this reason.
    Lost(&'static str),
}

/// Plays the forgeries until one of them succeeds.
async fn grade(stage: &Stage<'_>) -> Result<Finding, Stopped> {
    let is_unaltered = |forgery: &Forgery| forgery.binding == Binding::Kept && forgery.state == State::Kept;
    let (unaltered, altered): (Vec<_>, Vec<_>) = forgeries(stage).into_iter().partition(is_unaltered);
    let play_all = |forgeries: Vec<Forgery>, jobs| {
        let plays: Vec<_> = forgeries.into_iter().map(|forgery| play(stage, forgery)).collect();
        stream::iter(plays).buffered(jobs)
    };
    // An unaltered callback goes alone: an app that shares its states among visitors may drop them all at a refusal.
    let (mut played, mut findings) = (play_all(unaltered, 1).chain(play_all(altered, stage.jobs())), Vec::new());
    while let Some(seen) = played.next().await.transpose()? {
        match judge(&seen) {
            Some(finding) if finding.outcome() == Outcome::Fail => return Ok(finding),
            finding => findings.extend(finding),
        }
    }
    let worst = findings.into_iter().reduce(Finding::or_worse);
    Ok(worst.unwrap_or_else(|| Finding::inconclusive("No callback could be had to deliver.")))
}

/// Returns every forgery that differs from the others for this app, the plainest first.
fn forgeries(stage: &Stage<'_>) -> Vec<Forgery> {
    let sends = |name: &str| stage.baseline.valid().asked_with(name).is_some();
    let is_bound = removable_bindings(stage).iter().any(|name| sends(name));
    let bindings = if is_bound { &[Binding::Kept, Binding::Removed][..] } else { &[Binding::Kept] };
    let states = if sends("state") { &[State::Kept, State::Removed, State::Emptied][..] } else { &[State::Kept] };
    let mut forgeries = Vec::new();
    for &binding in bindings {
        for &state in states {
            forgeries.extend([Victim::NoCookies, Victim::SignInPending].map(|victim| Forgery {
                binding,
                state,
                victim,
            }));
        }
    }
    forgeries
}

/// Returns the parameters that tie a code to a browser, and that the provider lets an attacker leave out.
fn removable_bindings(stage: &Stage<'_>) -> &'static [&'static str] {
    let calls = stage.baseline.valid().calls().filter(|call| call.endpoint == Endpoint::Token);
    let sent_secret = calls
        .map(|call| &call.request)
        .any(|each| each.params.contains_key("client_secret") || each.headers.contains_key("authorization"));
    match stage.driver.provider().map(|provider| provider.pkce) {
        Some(PkceRule::Required) => &["nonce"],
        Some(PkceRule::PublicClients) if !sent_secret => &["nonce"],
        _ => &["nonce", "code_challenge", "code_challenge_method"],
    }
}

async fn play(stage: &Stage<'_>, forgery: Forgery) -> Result<Seen, Stopped> {
    let (driver, order) = (stage.driver, stage.driver.valid_order());
    // The attacker begins last, which is what succeeds against an app that keeps one state for all its visitors.
    let mut victim = match forgery.victim {
        Victim::NoCookies => driver.new_customer(order.clone()).await?,
        Victim::SignInPending => driver.begin(order.clone(), Until::Provider).await?,
    };
    if forgery.victim == Victim::SignInPending && victim.held().is_none() {
        return Ok(Seen::Lost("the app did not send the victim to the provider"));
    }
    let mut attacker = driver.begin(order, Until::Provider).await?;
    let Some(mut request) = attacker.held() else {
        return Ok(Seen::Lost("the app did not send the attacker to the provider"));
    };
    if forgery.binding == Binding::Removed {
        removable_bindings(stage).iter().for_each(|name| request.replace(name, None));
    }
    attacker.go(Start::Entry(request), Until::Answer).await;
    let at_provider = attacker.journey.last_visit();
    let is_refused = match &at_provider.held {
        Some(answer) => answer.has("error"),
        None => matches!(at_provider.ending, Ending::AtMock(_)) && at_provider.flow.is_some(),
    };
    if is_refused && forgery.binding == Binding::Removed {
        return Ok(Seen::Impossible);
    }
    let Some(mut callback) = attacker.held().filter(|_| !is_refused) else {
        return Ok(Seen::Lost("the attacker got no callback from the provider"));
    };
    match forgery.state {
        State::Kept => {}
        State::Removed => callback.replace("state", None),
        State::Emptied => callback.replace("state", Some("")),
    }
    victim.deliver(callback, at_provider.flow.clone()).await;
    Ok(Seen::Delivered(forgery, victim.conclude().await?))
}

/// The attacker and the victim's browser are strangers, so any sign-in at all is the attacker's.
fn judge(seen: &Seen) -> Option<Finding> {
    let (forgery, journey) = match seen {
        Seen::Delivered(forgery, journey) => (forgery, journey),
        Seen::Impossible => return None,
        Seen::Lost(why) => {
            return Some(Finding::inconclusive(format!("One of the forged callbacks was not tried: {why}.")));
        }
    };
    let finding = if journey.is_signed_in() {
        Finding::fail(format!("{} signed in {}.", forgery.callback(), forgery.browser()))
    } else if journey.delivered() {
        refused(journey, Sent::Callback, "No form of another person's callback signed anyone in.")
    } else {
        Finding::inconclusive("The callback did not reach the app.")
    };
    Some(finding.seen_in(journey))
}

impl Forgery {
    fn callback(self) -> String {
        let state = match self.state {
            State::Kept => "",
            State::Removed => " with no state",
            State::Emptied => " with an empty state",
        };
        let binding = if self.binding == Binding::Removed { ", from a request with no nonce or PKCE," } else { "" };
        format!("Another person's callback{state}{binding}")
    }

    fn browser(self) -> &'static str {
        match self.victim {
            Victim::NoCookies => "a browser with no cookies",
            Victim::SignInPending => "a browser that had begun a sign-in of its own",
        }
    }
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Inconclusive, Pass};

    use super::*;
    use crate::samples::{claims, sign_in, with_visit};

    #[test]
    fn a_forged_callback_passes_only_if_it_arrived_and_was_refused() {
        let forgery = Forgery { binding: Binding::Kept, state: State::Removed, victim: Victim::NoCookies };
        for (status, delivered, expected) in
            [(401, true, Pass), (200, true, Fail), (401, false, Inconclusive), (429, true, Inconclusive)]
        {
            let journey = with_visit(sign_in(&claims("usual"), status, ""), |visit| visit.delivered = delivered);
            assert_eq!(judge(&Seen::Delivered(forgery, journey)).unwrap().outcome(), expected, "{status} {delivered}");
        }
    }
}
