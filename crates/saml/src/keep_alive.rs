//! The image that a partner's page loads to keep the bank session alive.

use mockidp_core::{Answer, Refuse, journal::Outcome, scenario::Point};

use crate::{
    Engine,
    production::is_from_browser,
    refusal::{Difference, Refusal},
};

/// One transparent pixel.
const GIF: &[u8] =
    b"GIF89a\x01\0\x01\0\x80\0\0\0\0\0\xff\xff\xff!\xf9\x04\x01\0\0\0\0,\0\0\0\0\x01\0\x01\0\0\x02\x02D\x01\0;";

impl Engine<'_, '_> {
    /// Only a live session gets the image, so a page can tell by `onload` and `onerror`.
    pub(crate) fn keep_alive(&mut self, id: &str) -> Answer {
        let (sessions, now) = (&self.call.stage.sessions, self.call.stage.clock.now());
        let Some(found) = sessions.find(id) else {
            return self.call.misuse(404, &Refusal::UnknownSession).with("x-mockidp-session", "unknown");
        };
        let session = &found.value;
        if let Some(flow) = &*session.flow.lock() {
            self.call.trace.join(flow);
        }
        if !is_from_browser(self.call.request)
            && let Err(difference) = self.call.tolerate(Difference::KeepAliveWithoutBrowser)
        {
            return self.refuse_call(403, &difference);
        }
        let fired = self.call.trace.fire(Point::KeepAlive);
        let is_closed = self.call.directory.users.get(&session.user).is_some_and(|user| user.disabled);
        let answer = match found.expired_for(now) {
            _ if fired.preempts() => Answer::empty(200),
            Some(ago) => self.refuse_call(410, &Refusal::SessionEnded { ago }).with("x-mockidp-session", "ended"),
            None if is_closed => {
                self.refuse_call(410, &Refusal::Disabled(session.user.clone())).with("x-mockidp-session", "ended")
            }
            None => {
                sessions.end_at(id, now.plus(session.lifetime));
                Answer::bytes(200, "image/gif", GIF).with("x-mockidp-session", "live")
            }
        };
        let mut calls = session.keep_alives.lock();
        *calls = (calls.0 + 1, Some(now));
        fired.deliver(answer.with("pragma", "no-cache").with("expires", "0"), self.call.trace)
    }

    /// Refuses one keep-alive call. The flow stays completed, since the sign-in itself went well.
    fn refuse_call(&mut self, status: u16, refusal: &impl Refuse) -> Answer {
        let answer = self.call.misuse(status, refusal);
        self.call.trace.outcome = Some(Outcome::Completed);
        answer
    }
}
