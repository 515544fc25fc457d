//! The pages of a journey. When the last is answered, the request that opened the first is run again.

use std::sync::Arc;

use mockidp_keys::{random, same_secret};
use serde_json::json;

use super::Visit;
use crate::{
    Addresses, Answer, Call, Params, Request, Session,
    desk::{OpenPage, Opening, Page, PageResult},
    directory::User,
    journal::{Note, Outcome},
};

const PAGE_SECONDS: i64 = 900;
const DEFAULT_PASSWORD: &str = "password";
const ONE_TIME_CODE: &str = "123456";
/// Beyond this many users, the page also has a field to type one in.
const LISTED_USERS: usize = 30;

/// The request that opened the pages, and how they ended.
pub struct Resumption {
    pub request: Request,
    pub addresses: Addresses,
    pub result: PageResult,
}

/// Takes the answer to a page. The error is the next page, the same one again, or a refusal.
pub fn submit(call: &mut Call<'_>) -> Result<Resumption, Answer> {
    let (form, pages) = (call.request.params(), &call.stage.desk.pages);
    let found =
        form.get("page").and_then(|id| pages.remove(id)).inspect(|found| call.trace.join(&found.value.opening.flow));
    let Some(found) = found.filter(|found| found.expired_for(call.stage.clock.now()).is_none()) else {
        let cause = format!("this page was already answered, or is over {} minutes old", PAGE_SECONDS / 60);
        return Err(call.misuse(400, &Note::new("page_expired", cause, "Start the sign-in again from your app.")));
    };
    let mut page = Arc::unwrap_or_clone(found.value);
    let result = if form.get("action") == Some("cancel") {
        PageResult::Cancelled
    } else {
        if let Err(problem) = page.answer(call, &form) {
            return Err(page.show(call, Some(problem)));
        }
        page.position += 1;
        if page.position < page.opening.journey.len() {
            return Err(page.show(call, None));
        }
        PageResult::Chosen { user: page.user, session: page.session, scenario: page.scenario }
    };
    Ok(Resumption { request: page.opening.request.clone(), addresses: page.opening.addresses.clone(), result })
}

pub fn is_password_of(user: &User, typed: &str) -> bool {
    same_secret(user.password.as_deref().unwrap_or(DEFAULT_PASSWORD), typed)
}

/// Shows the first page, or for someone who has a session only the consent.
pub(super) fn open(
    call: &mut Call<'_>,
    visit: &Visit<'_>,
    hinted: Option<&User>,
    session: Option<Arc<Session>>,
) -> Answer {
    let default = || Some(call.directory.default_user(visit.default_user).ok()?.id.clone());
    let user =
        session.as_ref().map(|session| session.user.clone()).or(hinted.map(|user| user.id.clone())).or_else(default);
    let opening = Opening {
        request: call.request.detached(),
        addresses: call.addresses.clone(),
        flow: call.trace.flow().clone(),
        target: visit.target.clone(),
        form_url: format!("{}{}/sign-in", call.addresses.for_forms(), visit.base_path),
        title: visit.institution.map_or(visit.title, |institution| institution.name()).to_owned(),
        app: visit.app.to_owned(),
        journey: if session.is_some() { vec![Page::Consent] } else { visit.journey.to_vec() },
        banks: visit.banks.to_vec(),
        shared: (visit.shared)(),
    };
    OpenPage {
        opening: Arc::new(opening),
        position: 0,
        user: user.unwrap_or_default(),
        session,
        bank: None,
        scenario: None,
    }
    .show(call, None)
}

impl OpenPage {
    fn kind(&self) -> Page {
        self.opening.journey.get(self.position).copied().unwrap_or(Page::User)
    }

    fn answer(&mut self, call: &Call<'_>, form: &Params) -> Result<(), &'static str> {
        if self.position == 0 {
            self.scenario = form.get("scenario").map(str::to_owned);
        }
        let user = || call.directory.user(form.get("user").or(form.get("username"))?.trim()).ok();
        match self.kind() {
            Page::Bank => {
                let bank = form.get("bank").filter(|bank| self.opening.banks.iter().any(|known| known == bank));
                self.bank = Some(bank.ok_or("Choose a bank.")?.to_owned());
            }
            Page::User => self.user = user().ok_or("There is no such user.")?.id.clone(),
            Page::Password => {
                let user = user().filter(|user| is_password_of(user, form.get("password").unwrap_or("")));
                self.user = user.ok_or("The username or password is wrong.")?.id.clone();
            }
            Page::SecondFactor if form.get("code").map(str::trim) != Some(ONE_TIME_CODE) => {
                return Err("That code is wrong.");
            }
            Page::SecondFactor | Page::Consent => {}
        }
        Ok(())
    }

    fn show(self, call: &mut Call<'_>, problem: Option<&str>) -> Answer {
        let (id, now, opening, users) =
            (random::alphanumeric(32), call.stage.clock.now(), &self.opening, &call.directory.users);
        let describe = |user: &Arc<User>| json!({ "id": user.id, "name": user.full_name(), "email": user.email });
        let chosen = users.get(&self.user);
        let listed = chosen.into_iter().chain(users.values().filter(|user| user.id != self.user)).take(LISTED_USERS);
        let offered =
            call.catalog.all().filter(|scenario| scenario.acts_on_flows() && scenario.fits(&opening.target).is_ok());
        let context = json!({
            "page": id,
            "action": opening.form_url,
            "kind": self.kind(),
            "title": opening.title,
            "bank": self.bank,
            "app": opening.app,
            "position": self.position + 1,
            "length": opening.journey.len(),
            "problem": problem,
            "user": chosen.map(describe),
            "users": listed.map(describe).collect::<Vec<_>>(),
            "more_users": users.len() > LISTED_USERS,
            "password": chosen.is_some_and(|user| user.password.is_none()).then_some(DEFAULT_PASSWORD),
            "code": ONE_TIME_CODE,
            "banks": opening.banks,
            "shared": opening.shared,
            "named_scenario": opening.request.choice("scenario"),
            "scenario": self.scenario,
            "scenarios": offered.map(|scenario| &scenario.name).collect::<Vec<_>>(),
        });
        call.trace.outcome = Some(Outcome::Waiting);
        call.stage.desk.pages.insert(&id, Arc::new(self), now.plus(PAGE_SECONDS), now);
        Answer::page(200, "provider/sign-in.html", &context)
    }
}
