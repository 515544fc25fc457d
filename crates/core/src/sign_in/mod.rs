//! Decides who is signing in, asking through pages where a person is there to answer.

mod desk;
mod pages;

use std::sync::Arc;

pub use desk::{Launch, SignInDesk};
pub use pages::{Page, PageResult, Resumption, submit};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{
    Answer, Call, Session,
    directory::{Institution, User},
    journal::Note,
    scenario::{Point, Scenario, Target},
};

/// When a sign-in page is shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum LoginMode {
    /// Never.
    Auto,
    /// Always.
    Page,
    /// To a request that prefers HTML and has no session or known hint.
    #[default]
    Browser,
}

/// What a protocol asks of a sign-in.
pub struct Visit<'a> {
    pub target: &'a Target,
    /// The provider's name, for pages.
    pub title: &'a str,
    pub institution: Option<&'a Institution>,
    pub session_lifetime: i64,
    pub default_user: Option<&'a str>,
    pub hint: Option<&'a str>,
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
    None,
    Login,
    Consent,
}

pub enum SignIn {
    Granted(Identity),
    Cancelled,
    /// A page was needed, and the app forbade it.
    LoginRequired,
}

pub struct Identity {
    /// As the flow's faults left it.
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
    let (user, session) = match call.page_result.clone() {
        Some(PageResult::Cancelled) => return Ok(SignIn::Cancelled),
        Some(PageResult::Chosen { user, session, .. }) => (known_user(call, &user)?, session),
        None => match recognize(call, visit, &mut scenario)? {
            Some(recognized) => recognized,
            None => return Ok(SignIn::LoginRequired),
        },
    };
    let stage = call.stage;
    let session = session
        .unwrap_or_else(|| stage.sessions.begin(&visit.realm(), &user.id, visit.session_lifetime, stage.clock.now()));
    // Browsers send a cookie into another site's frame only if it is `SameSite=None`, which needs HTTPS.
    let site = if call.addresses.requested.starts_with("https:") { "None; Secure" } else { "Lax" };
    call.trace.cookie =
        Some(format!("{}={}; Path=/; HttpOnly; SameSite={site}", Session::cookie_name(&session.realm), session.id));
    admit(call, visit.target, user, session, scenario).map(SignIn::Granted)
}

/// Names the flow's user and session, binds its scenario, and lets that act on both.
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

/// The user as the flow's faults leave them.
pub fn faulted_user(call: &mut Call<'_>, user: Arc<User>) -> Result<Arc<User>, Answer> {
    let fired = call.trace.fire(Point::User);
    if fired.faults().next().is_none() {
        return Ok(user);
    }
    let mut record = user.to_object();
    fired.edit(&mut record, &[("today", call.stage.clock.today().to_string())], call.trace);
    record.entry("id").or_insert(user.id.as_str().into());
    match serde_json::from_value(Value::Object(record)) {
        Ok(user) => Ok(Arc::new(user)),
        Err(error) => {
            let cause = format!("the scenario's fault at `user` leaves no valid user: {error}");
            Err(call.misuse(
                400,
                &Note::new("scenario_breaks_user", cause, "Give each field the shape that it has in the config."),
            ))
        }
    }
}

/// A user, and their session unless they need a new one.
type Recognized = (Arc<User>, Option<Arc<Session>>);

/// Works out the user without asking, or opens the first page. `None` means that a page is needed but forbidden.
fn recognize(
    call: &mut Call<'_>,
    visit: &Visit<'_>,
    scenario: &mut Option<Arc<Scenario>>,
) -> Result<Option<Recognized>, Answer> {
    let (stage, request, now) = (call.stage, call.request, call.stage.clock.now());
    if let Some(launch) = stage.desk.take_launch(call, visit) {
        *scenario = scenario.take().or(launch.scenario);
        let user = known_user(call, &launch.session.user)?;
        return Ok(Some((user, Some(launch.session).filter(|session| session.realm == visit.realm()))));
    }
    let forced = request.choice("user").map(|name| known_user(call, &name)).transpose()?;
    let hinted = forced.clone().or_else(|| hinted_user(call, visit.hint?));
    let realm = visit.realm();
    let session = request.cookie(&Session::cookie_name(&realm)).and_then(|id| stage.sessions.live(id, now));
    let session = session.filter(|session| session.realm == realm);
    let last_user = session.as_ref().and_then(|session| call.directory.users.get(&session.user)).cloned();
    let session = session.filter(|session| {
        visit.prompt != Prompt::Login
            && visit.max_age.is_none_or(|max_age| now < session.authenticated.plus(max_age))
            && hinted.as_ref().is_none_or(|user| user.id == session.user)
    });
    let returning = last_user.clone().zip(session).map(|(user, session)| (user, Some(session)));
    if visit.prompt == Prompt::None {
        return Ok(returning);
    }
    let asks_consent = visit.prompt == Prompt::Consent && visit.journey.contains(&Page::Consent);
    let shows_page = match call.rules.login {
        _ if forced.is_some() => false,
        LoginMode::Auto => false,
        LoginMode::Page => visit.prompt != Prompt::Launched || (hinted.is_none() && returning.is_none()),
        LoginMode::Browser => {
            request.prefers_html()
                && visit.prompt != Prompt::Launched
                && hinted.is_none()
                && (returning.is_none() || asks_consent)
        }
    };
    // Whoever is made to sign in again is still the same person, unless a hint names another.
    let expected = hinted.or(last_user);
    if shows_page {
        let only_consent = returning
            .and_then(|(_, session)| session)
            .filter(|_| asks_consent && call.rules.login == LoginMode::Browser);
        return Err(pages::open(call, visit, expected.as_deref(), only_consent));
    }
    if returning.is_some() {
        return Ok(returning);
    }
    let user = expected.map_or_else(|| call.directory.default_user(visit.default_user).cloned(), Ok);
    Ok(Some((user.map_err(|cause| no_such_user(call, cause))?, None)))
}

/// A hint is only a hint, so an unknown one is no refusal.
fn hinted_user(call: &mut Call<'_>, hint: &str) -> Option<Arc<User>> {
    let note = |cause| Note::new("unknown_login_hint", format!("login_hint names an {cause}"), "It was ignored.");
    call.directory.user(hint).map_err(|cause| call.trace.warn(&note(cause))).ok().cloned()
}

fn known_user(call: &mut Call<'_>, name: &str) -> Result<Arc<User>, Answer> {
    call.directory.user(name).cloned().map_err(|cause| no_such_user(call, cause))
}

fn no_such_user(call: &mut Call<'_>, cause: String) -> Answer {
    call.misuse(400, &Note::new("unknown_user", cause, "Add the user under [[users]] or through the control API."))
}
