//! Says why a sign-in that may show no page found nobody to sign in.

use super::Visit;
use crate::{Call, Refuse, Session, journal::Note, text::quoted};

/// Why a request has no session that it can go on with.
#[derive(Clone, Debug)]
pub enum NoSession {
    NoCookie,
    /// The request came from another site's frame or script, where a browser may keep the cookie back.
    NoCookieAcrossSites,
    Unknown,
    Ended {
        ago: i64,
    },
    UserDeleted(String),
    TooOld {
        age: i64,
        max_age: i64,
    },
    /// The request asks for someone other than this user, who is signed in.
    OtherUser(String),
}

impl NoSession {
    /// Finds the cause, for a request whose sign-in could not go on with a session.
    pub(super) fn of(call: &Call<'_>, visit: &Visit<'_>) -> Self {
        let (request, now) = (call.request, call.stage.clock.now());
        let Some(id) = request.cookie(&Session::cookie_name(&visit.realm())) else {
            let is_across_sites = request.header("sec-fetch-site") == Some("cross-site")
                && request.header("sec-fetch-dest").is_some_and(|destination| destination != "document");
            return if is_across_sites { Self::NoCookieAcrossSites } else { Self::NoCookie };
        };
        let Some(found) = call.stage.sessions.find(id).filter(|found| found.value.realm == visit.realm()) else {
            return Self::Unknown;
        };
        let session = &found.value;
        if let Some(ago) = found.expired_for(now) {
            return Self::Ended { ago };
        }
        if !call.directory.users.contains_key(&session.user) {
            return Self::UserDeleted(session.user.clone());
        }
        match visit.max_age.filter(|max_age| now >= session.authenticated.plus(*max_age)) {
            Some(max_age) => Self::TooOld { age: now.seconds_since(session.authenticated), max_age },
            None => Self::OtherUser(session.user.clone()),
        }
    }

    pub fn cause(&self) -> String {
        match self {
            Self::NoCookie => "the request has no session cookie".into(),
            Self::NoCookieAcrossSites => {
                "the request came from a frame or a script of another site, and the browser sent no session cookie"
                    .into()
            }
            Self::Unknown => "the cookie's session is unknown, or dates from before the last restart or reset".into(),
            Self::Ended { ago } => format!("the browser's session ended {ago} s ago"),
            Self::UserDeleted(user) => format!("the session is of user {}, who has been deleted", quoted(user)),
            Self::TooOld { age, max_age } => format!("the user signed in {age} s ago, and max_age is {max_age}"),
            Self::OtherUser(user) => {
                format!("the request asks for another user than {}, who is signed in", quoted(user))
            }
        }
    }
}

impl Refuse for NoSession {
    fn note(&self) -> Note {
        let fix = match self {
            Self::NoCookieAcrossSites => {
                "Browsers keep such cookies back. Renew with a refresh token or in the top window, \
                 or open the app and the mock under one host name."
            }
            _ => "Ask again in a way that lets the user sign in: without prompt=none, or in SAML without IsPassive.",
        };
        Note::new("login_required", self.cause(), fix)
    }
}
