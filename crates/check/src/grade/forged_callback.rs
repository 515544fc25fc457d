//! The verdict on a valid callback that arrives in a browser other than the one that asked for it.

use mockidp_api::Verdict;

use super::Judgement;
use crate::attempt::Attempt;

/// One way for an attacker to prepare a callback, and the state of the victim's browser when it arrives.
#[derive(Clone, Copy)]
pub struct Forgery {
    pub binding: Binding,
    pub state: State,
    pub victim: Victim,
}

/// What the attacker does with the nonce and the code challenge of their own authorize request.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Binding {
    Kept,
    Removed,
}

/// What the attacker does with the callback's `state`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum State {
    Kept,
    Removed,
    Emptied,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Victim {
    NoCookies,
    SignInPending,
}

/// The attacker and the victim's browser are strangers, so any sign-in at all is the attacker's.
pub fn judge(forgery: Forgery, attempt: &Attempt) -> Judgement {
    if attempt.is_signed_in() {
        return Judgement::new(Verdict::Fail, format!("{} signed in {}.", forgery.callback(), forgery.browser()));
    }
    if !attempt.transcript.delivered {
        return Judgement::new(Verdict::Inconclusive, "The callback did not reach the app.");
    }
    let refused = Judgement::new(Verdict::Pass, "No form of another person's callback signed anyone in.");
    Judgement::doubt_of_refusal(attempt).unwrap_or(refused)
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
