//! Decides who is signing in, asking through pages where a person is there to answer.

mod disabled;
mod no_session;
mod pages;
mod recognize;

use std::sync::Arc;

pub use crate::desk::{Launch, LoginMode, Page, PageResult, SignInDesk};
pub use disabled::UserDisabled;
pub use no_session::NoSession;
pub use pages::{Resumption, is_password_of, submit};
use serde_json::Value;

use self::recognize::{Recognized, known_user, recognize};
use crate::{
    Answer, Call, Session,
    directory::{Institution, User},
    journal::Note,
    scenario::{Point, Scenario, Target},
};

/// What a protocol asks of a sign-in.
pub struct Visit<'a> {
    pub target: &'a Target,
    /// The provider's name, for pages.
    pub title: &'a str,
    /// The path under which the pages' form posts, so that a proxy which forwards only that path forwards the form too.
    pub base_path: &'a str,
    pub institution: Option<&'a Institution>,
    pub session_lifetime: i64,
    pub default_user: Option<&'a str>,
    pub hint: Option<&'a str>,
    /// Whether a user is the one that the app's `id_token_hint` describes, if it sent one.
    pub is_expected: Option<&'a dyn Fn(&User) -> bool>,
    pub prompt: Prompt,
    pub max_age: Option<i64>,
    pub journey: &'a [Page],
    pub banks: &'a [String],
    /// The app's name, for pages.
    pub app: &'a str,
    /// What the consent page lists.
    pub shared: &'a dyn Fn() -> Vec<String>,
}

/// What the app demands of the pages (OpenID Connect Core, section 3.1.2.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prompt {
    AsNeeded,
    /// The customer is in online banking already, so only `--login page` asks who they are.
    Launched,
    /// A script inside online banking asks. It gets a refusal where a person would get a page.
    InBackground,
    None,
    Login,
    Consent,
}

pub enum SignIn {
    Granted(Identity),
    Cancelled,
    /// A page was needed, and the app forbade it.
    LoginRequired(NoSession),
    /// The user with this id is a closed customer.
    Disabled(String),
}

pub struct Identity {
    /// The user's record, as the flow's faults left it.
    pub user: Arc<User>,
    pub session: Arc<Session>,
}

impl Visit<'_> {
    fn realm(&self) -> String {
        self.institution.map_or_else(|| self.target.name.clone(), Institution::realm)
    }
}

/// Signs someone in and binds the flow's scenario. The error is the answer to send instead: a page, or a refusal.
pub fn sign_in(call: &mut Call<'_>, visit: &Visit<'_>) -> Result<SignIn, Answer> {
    if call.page_result.is_some() {
        // The step that opened the pages has this request's warnings already.
        call.trace.warnings.clear();
    }
    let mut scenario = call.named_scenario(visit.target)?;
    call.trace.flow().parties.lock().institution = visit.institution.map(|institution| institution.id.clone());
    let Recognized { user, session } = match call.page_result.clone() {
        Some(PageResult::Cancelled) => return Ok(SignIn::Cancelled),
        Some(PageResult::Chosen { user, session, .. }) => Recognized { user: known_user(call, &user)?, session },
        None => {
            if let Some(launch) = take_launch(call, visit) {
                scenario = scenario.or(launch.scenario);
                let user = known_user(call, &launch.session.user)?;
                Recognized { user, session: Some(launch.session).filter(|session| session.realm == visit.realm()) }
            } else if let Some(recognized) = recognize(call, visit)? {
                recognized
            } else {
                return Ok(SignIn::LoginRequired(NoSession::of(call, visit)));
            }
        }
    };
    if visit.is_expected.is_some_and(|is_expected| !is_expected(&user)) {
        let other_user = NoSession::OtherUser(user.id.clone());
        if visit.prompt == Prompt::None || call.tolerate(other_user.clone()).is_err() {
            return Ok(SignIn::LoginRequired(other_user));
        }
    }
    if user.disabled {
        call.trace.flow().parties.lock().user = Some(user.id.clone());
        return Ok(SignIn::Disabled(user.id.clone()));
    }
    let session = session.unwrap_or_else(|| begin_session(call, visit, &user));
    // Browsers send a cookie into another site's frame only if it is `SameSite=None`, which needs HTTPS.
    let site = if call.addresses.requested.starts_with("https:") { "None; Secure" } else { "Lax" };
    call.trace.cookie =
        Some(format!("{}={}; Path=/; HttpOnly; SameSite={site}", Session::cookie_name(&session.realm), session.id));
    admit(call, visit.target, user, session, scenario).map(SignIn::Granted)
}

/// Begins a session, which replaces the one that the same user has in this browser.
fn begin_session(call: &Call<'_>, visit: &Visit<'_>, user: &User) -> Arc<Session> {
    let (realm, stage) = (visit.realm(), call.stage);
    let session = stage.sessions.begin(&realm, &user.id, visit.session_lifetime, stage.clock.now());
    let earlier = call.request.cookie(&Session::cookie_name(&realm)).and_then(|id| stage.sessions.find(id));
    if let Some(earlier) = earlier.filter(|earlier| earlier.value.user == user.id && earlier.value.realm == realm) {
        session.replaces.get_or_init(|| earlier.value.id.clone());
    }
    session
}

/// Takes the launch that waits for this request, if any. Only a browser can, by asking for HTML or as an Aspect.
fn take_launch(call: &mut Call<'_>, visit: &Visit<'_>) -> Option<Launch> {
    // An Aspect that names its scenario is a test's, such as `mockidp check`.
    let is_aspect = visit.prompt == Prompt::InBackground && call.request.choice("scenario").is_none();
    let is_browser = call.request.prefers_html() || is_aspect;
    if !is_browser || call.request.choice("user").is_some() {
        return None;
    }
    let client_id = call.trace.flow().parties.lock().client_id.clone();
    call.stage.desk.take_launch(&visit.target.name, client_id.as_deref(), call.stage.clock.now())
}

/// Records the flow's user and session, binds its scenario, and applies that scenario's faults to both.
fn admit(
    call: &mut Call<'_>,
    target: &Target,
    user: Arc<User>,
    session: Arc<Session>,
    scenario: Option<Arc<Scenario>>,
) -> Result<Identity, Answer> {
    {
        let mut parties = call.trace.flow().parties.lock();
        parties.user = Some(user.id.clone());
        parties.session = Some(session.id.clone());
    }
    call.bind_scenario(target, scenario)?;
    let (stage, wear) = (call.stage, call.trace.fire(Point::Session).wear(call.trace));
    if wear.revoked {
        stage.sessions.end_at(&session.id, stage.clock.now());
    } else if wear.age > 0
        && let Some(found) = stage.sessions.find(&session.id)
    {
        stage.sessions.end_at(&session.id, found.expires.plus(-wear.age));
    }
    Ok(Identity { user: faulted_user(call, user)?, session })
}

/// Returns the user's record with the flow's faults at `user` applied.
pub fn faulted_user(call: &mut Call<'_>, user: Arc<User>) -> Result<Arc<User>, Answer> {
    let fired = call.trace.fire(Point::User);
    if fired.faults().next().is_none() {
        return Ok(user);
    }
    let mut record = user.to_object();
    let institution = call.trace.flow().parties.lock().institution.clone().unwrap_or_default();
    let variables = [("today", call.stage.clock.today().to_string()), ("user_key", user.key_at(&institution))];
    fired.edit(&mut record, &variables, call.trace);
    record.entry("id").or_insert(user.id.as_str().into());
    match serde_json::from_value::<User>(Value::Object(record)) {
        Ok(user) => Ok(Arc::new(user.weighed())),
        Err(error) => {
            let cause = format!("the scenario's fault at `user` leaves no valid user: {error}");
            Err(call.misuse(
                400,
                &Note::new("scenario_breaks_user", cause, "Give each field the shape that it has in the config."),
            ))
        }
    }
}
