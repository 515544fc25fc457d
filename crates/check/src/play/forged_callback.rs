//! The trial `login-csrf`: an attacker signs in at the provider, and has the victim's browser deliver the callback.

use futures_util::{StreamExt, stream};
use mockidp_api::{Endpoint, PkceRule, Verdict};

use super::{Played, Player};
use crate::{
    Stopped,
    attempt::Attempt,
    grade::forged_callback::{Binding, Forgery, State, Victim, judge},
    visitor::{Ending, Start, Until},
};

/// What became of one forgery.
enum Forged {
    /// With the victim's attempt.
    Delivered(Forgery, Box<Attempt>),
    /// The provider gives no callback for a request that was altered in this way, so no attacker can have one.
    Impossible,
    /// It could not be tried, for this reason.
    Lost(&'static str),
}

impl Player<'_> {
    pub(super) async fn forged_callbacks(&self) -> Result<Played, Stopped> {
        let mut worst: Option<Played> = None;
        let is_unaltered = |forgery: &Forgery| forgery.binding == Binding::Kept && forgery.state == State::Kept;
        let (unaltered, altered): (Vec<_>, Vec<_>) = self.forgeries().into_iter().partition(is_unaltered);
        let outcomes_of = |forgeries: Vec<Forgery>, jobs| {
            let plays: Vec<_> = forgeries.into_iter().map(|forgery| self.forge(forgery)).collect();
            stream::iter(plays).buffered(jobs)
        };
        // An unaltered callback goes alone: an app that shares its states among visitors may drop them all at a refusal.
        let mut outcomes = outcomes_of(unaltered, 1).chain(outcomes_of(altered, self.jobs()));
        while let Some(outcome) = outcomes.next().await {
            let played = match outcome? {
                Forged::Delivered(forgery, attempt) => Played::of(judge(forgery, &attempt), *attempt),
                Forged::Impossible => continue,
                Forged::Lost(why) => Played::untried(&format!("One of the forged callbacks was not tried: {why}.")),
            };
            if played.judgement.verdict == Verdict::Fail {
                return Ok(played);
            }
            worst = Some(match worst {
                Some(worst) => worst.or_worse(played),
                None => played,
            });
        }
        Ok(worst.unwrap_or_else(|| Played::untried("No callback could be had to deliver.")))
    }

    /// Returns every forgery that differs from the others for this app, the plainest first.
    fn forgeries(&self) -> Vec<Forgery> {
        let params = self.baseline.valid().steps().next().map(|step| &step.request.params);
        let sends = |name: &str| params.is_some_and(|params| params.contains_key(name));
        let is_bound = self.removable_bindings().into_iter().any(sends);
        let bindings = if is_bound { &[Binding::Kept, Binding::Removed][..] } else { &[Binding::Kept] };
        let states = if sends("state") { &[State::Kept, State::Removed, State::Emptied][..] } else { &[State::Kept] };
        let mut forgeries = Vec::new();
        for &binding in bindings {
            for &state in states {
                for victim in [Victim::NoCookies, Victim::SignInPending] {
                    forgeries.push(Forgery { binding, state, victim });
                }
            }
        }
        forgeries
    }

    /// Returns the parameters that tie a code to a browser, and that the provider lets an attacker leave out.
    fn removable_bindings(&self) -> Vec<&'static str> {
        let mut requests =
            self.baseline.valid().steps().filter(|step| step.endpoint == Endpoint::Token).map(|step| &step.request);
        let sent_secret = requests
            .any(|each| each.params.contains_key("client_secret") || each.headers.contains_key("authorization"));
        match self.driver.provider().map(|provider| provider.pkce) {
            Some(PkceRule::Required) => vec!["nonce"],
            Some(PkceRule::PublicClients) if !sent_secret => vec!["nonce"],
            _ => vec!["nonce", "code_challenge", "code_challenge_method"],
        }
    }

    async fn forge(&self, forgery: Forgery) -> Result<Forged, Stopped> {
        let (driver, order) = (self.driver, self.driver.valid_order());
        // The attacker begins last, which is what succeeds against an app that keeps one state for all its visitors.
        let mut victim = match forgery.victim {
            Victim::NoCookies => driver.new_tab(order.clone()).await?,
            Victim::SignInPending => driver.begin(order.clone(), Until::Provider).await?,
        };
        if forgery.victim == Victim::SignInPending && victim.transcript.held.is_none() {
            return Ok(Forged::Lost("the app did not send the victim to the provider"));
        }
        let mut attacker = driver.begin(order, Until::Provider).await?;
        let Some(mut request) = attacker.transcript.held.take() else {
            return Ok(Forged::Lost("the app did not send the attacker to the provider"));
        };
        if forgery.binding == Binding::Removed {
            self.removable_bindings().into_iter().for_each(|name| request.replace(name, None));
        }
        // A silent sign-in may have left its own flow.
        attacker.transcript.flow = None;
        attacker.go(Start::Entry(request), Until::Answer).await;
        let is_refused = match &attacker.transcript.held {
            Some(answer) => answer.has("error"),
            None => matches!(attacker.transcript.ending, Ending::AtMock(_)) && attacker.transcript.flow.is_some(),
        };
        if is_refused && forgery.binding == Binding::Removed {
            return Ok(Forged::Impossible);
        }
        let Some(mut callback) = attacker.transcript.held.take().filter(|_| !is_refused) else {
            return Ok(Forged::Lost("the attacker got no callback from the provider"));
        };
        match forgery.state {
            State::Kept => {}
            State::Removed => callback.replace("state", None),
            State::Emptied => callback.replace("state", Some("")),
        }
        victim.transcript.flow = attacker.transcript.flow.take();
        victim.go(Start::Answer(callback), Until::End).await;
        Ok(Forged::Delivered(forgery, Box::new(driver.conclude(&mut victim).await?)))
    }
}
