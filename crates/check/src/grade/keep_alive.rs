//! The verdict on whether a SAML app's page keeps the bank's session alive.

use mockidp_api::Verdict;
use url::Url;

use super::Judgement;

/// Whether the browser loaded `KEEP_ALIVE_URL` at each of the two moments when the bank asks for it.
#[derive(Clone, Copy)]
pub struct KeepAlive {
    pub in_five_minutes: bool,
    pub on_click: bool,
}

impl KeepAlive {
    pub fn is_whole(self) -> bool {
        self.in_five_minutes && self.on_click
    }
}

pub fn is_keep_alive_url(url: &Url) -> bool {
    url.path().contains("/saml/keep-alive/")
}

/// `reached_session` is whether the journal shows a call for the session of this very sign-in.
pub fn judge(seen: KeepAlive, reached_session: bool) -> Judgement {
    Judgement::warning(match (seen.in_five_minutes, seen.on_click) {
        (false, false) => "The page loaded KEEP_ALIVE_URL neither within five minutes nor on a click.",
        _ if !reached_session => "The page loaded a keep-alive URL that is not the one of this sign-in.",
        (true, false) => "The page loaded KEEP_ALIVE_URL within five minutes, but not on a click.",
        (false, true) => "The page loaded KEEP_ALIVE_URL on a click, but not within five minutes without one.",
        (true, true) => {
            return Judgement::new(
                Verdict::Pass,
                "The page loaded KEEP_ALIVE_URL within five minutes, and on a click.",
            );
        }
    })
}
