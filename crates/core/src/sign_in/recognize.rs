//! Works out who is signing in from what the request shows, or else opens the first page to ask.
//!
//! The clues, strongest first: a launch that waits for this browser, a user that the request forces, `login_hint`, the
//! session cookie, and the default user.

use std::sync::Arc;

use super::{LoginMode, Page, Prompt, Visit, pages};
use crate::{Answer, Call, Session, directory::User, journal::Note};

/// The user who signs in.
pub(super) struct Recognized {
    pub user: Arc<User>,
    /// The session that they go on with. Without one, a new session begins.
    pub session: Option<Arc<Session>>,
}

/// What a request shows of who is signing in.
struct Clues {
    /// Whether the request forces its user, in which case no page is ever shown.
    is_forced: bool,
    /// The forced user, or else the one in `login_hint`.
    named: Option<Arc<User>>,
    /// The user of the browser's live session, even if they must sign in again.
    last_user: Option<Arc<User>>,
    /// The browser's live session, if this sign-in may go on with it.
    session: Option<Arc<Session>>,
}

/// Returns the user, or `None` if a page is needed and the request cannot show one. The error is a page or a refusal.
pub(super) fn recognize(call: &mut Call<'_>, visit: &Visit<'_>) -> Result<Option<Recognized>, Answer> {
    let clues = Clues::gather(call, visit)?;
    if visit.prompt == Prompt::None {
        return Ok(clues.returning());
    }
    if visit.prompt == Prompt::InBackground && (clues.need_page(call, visit) || clues.was_signed_out(call, visit)) {
        return Ok(None);
    }
    // Whoever is made to sign in again is still the same person, unless the request names another.
    let expected = clues.named.as_ref().or(clues.last_user.as_ref());
    if clues.need_page(call, visit) {
        let skips_to_consent = asks_consent(visit) && call.rules.login == LoginMode::Browser;
        let session = if skips_to_consent { clues.session.clone() } else { None };
        return Err(pages::open(call, visit, expected.map(Arc::as_ref), session));
    }
    if let Some(returning) = clues.returning() {
        return Ok(Some(returning));
    }
    let user = match expected {
        Some(user) => user,
        None => call.directory.default_user(visit.default_user).map_err(|cause| no_such_user(call, cause))?,
    };
    Ok(Some(Recognized { user: user.clone(), session: None }))
}

impl Clues {
    fn gather(call: &mut Call<'_>, visit: &Visit<'_>) -> Result<Self, Answer> {
        let forced = call.request.choice("user");
        let named = match (&forced, visit.hint) {
            (Some(name), _) => Some(known_user(call, name)?),
            (None, Some(hint)) => hinted_user(call, hint),
            (None, None) => None,
        };
        let mut clues = Self { is_forced: forced.is_some(), named, last_user: None, session: None };
        let Some(session) = live_session(call, &visit.realm()) else { return Ok(clues) };
        let Some(user) = call.directory.users.get(&session.user) else { return Ok(clues) };
        clues.last_user = Some(user.clone());

        let now = call.stage.clock.now();
        let is_recent = visit.max_age.is_none_or(|max_age| now < session.authenticated.plus(max_age));
        let is_same_user = clues.named.as_ref().is_none_or(|named| named.id == session.user);
        // Where a page can be shown, a closed customer's browser gets one, so that someone else can sign in there.
        let can_show_page = !matches!(visit.prompt, Prompt::None | Prompt::InBackground);
        if visit.prompt != Prompt::Login && is_recent && is_same_user && !(user.disabled && can_show_page) {
            clues.session = Some(session);
        }
        Ok(clues)
    }

    /// Returns the user who can go on with their session, if there is one.
    fn returning(&self) -> Option<Recognized> {
        Some(Recognized { user: self.last_user.clone()?, session: Some(self.session.clone()?) })
    }

    /// Whether the browser's session has ended. The default user must not then appear in its customer's place.
    fn was_signed_out(&self, call: &Call<'_>, visit: &Visit<'_>) -> bool {
        let cookie = call.request.cookie(&Session::cookie_name(&visit.realm()));
        let had_session = cookie.is_some_and(|id| call.stage.sessions.find(id).is_some());
        had_session && self.session.is_none() && self.named.is_none() && call.rules.login != LoginMode::Auto
    }

    fn need_page(&self, call: &Call<'_>, visit: &Visit<'_>) -> bool {
        if self.is_forced {
            return false;
        }
        let (is_named, is_returning) = (self.named.is_some(), self.session.is_some());
        match (call.rules.login, visit.prompt) {
            (LoginMode::Auto, _) | (LoginMode::Browser, Prompt::Launched) => false,
            (LoginMode::Page, Prompt::Launched | Prompt::InBackground) => !is_named && !is_returning,
            (LoginMode::Page, _) => true,
            (LoginMode::Browser, _) => {
                call.request.prefers_html() && !is_named && (!is_returning || asks_consent(visit))
            }
        }
    }
}

fn asks_consent(visit: &Visit<'_>) -> bool {
    visit.prompt == Prompt::Consent && visit.journey.contains(&Page::Consent)
}

/// Returns the session in the browser's cookie, if it has not ended and belongs to this realm.
fn live_session(call: &Call<'_>, realm: &str) -> Option<Arc<Session>> {
    let id = call.request.cookie(&Session::cookie_name(realm))?;
    call.stage.sessions.live(id, call.stage.clock.now()).filter(|session| session.realm == realm)
}

/// Returns the user that `login_hint` names. An unknown one gets a warning and no refusal, since it is only a hint.
fn hinted_user(call: &mut Call<'_>, hint: &str) -> Option<Arc<User>> {
    match call.directory.user(hint) {
        Ok(user) => {
            if let Some(other) = call.directory.users.passed_over(hint) {
                let [first, second] = [&user.id, &other.id].map(|id| crate::text::quoted(id));
                let cause = format!("login_hint is the email of both {first} and {second}, and the first was taken");
                call.trace.warn(&Note::new("ambiguous_login_hint", cause, "Send the user's id."));
            }
            Some(user.clone())
        }
        Err(cause) => {
            call.trace.warn(&Note::new(
                "unknown_login_hint",
                format!("login_hint names an {cause}"),
                "It was ignored.",
            ));
            None
        }
    }
}

pub(super) fn known_user(call: &mut Call<'_>, name: &str) -> Result<Arc<User>, Answer> {
    call.directory.user(name).cloned().map_err(|cause| no_such_user(call, cause))
}

fn no_such_user(call: &mut Call<'_>, cause: String) -> Answer {
    call.misuse(400, &Note::new("unknown_user", cause, "Add the user under [[users]] or through the control API."))
}
