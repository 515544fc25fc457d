//! The trials about which account each person gets.

use mockidp_api::Verdict;

use super::{Played, Player};
use crate::{
    Stopped,
    driver::Order,
    grade::{
        Judgement, Meeting, Newcomers,
        accounts::{self, Move},
    },
    identity::Field,
    people::Trait,
    selection::SAML_OTHER_INSTITUTION,
    settings::UrlTemplate,
    visitor::Until,
};

/// A config may list hundreds, and an app routes them all by the same code.
const MOST_INSTITUTIONS: usize = 10;

impl Player<'_> {
    pub(super) fn two_users(&self) -> Played {
        match self.admitted() {
            Ok(meeting) => Played::of(accounts::two_users(self.baseline, meeting), meeting.second.clone()),
            Err(untried) => *untried,
        }
    }

    pub(super) async fn same_email(&self) -> Result<Played, Stopped> {
        let fields = match self.admitted() {
            Ok(meeting) => self.fields_sent(meeting),
            Err(untried) => return Ok(*untried),
        };
        let mut played = Played::skipped("The app is sent no email address and no user name.");
        for (field, shared) in [(Field::Email, Trait::Email), (Field::Username, Trait::Username)] {
            if !fields.contains(&field) {
                continue;
            }
            let (first, mut second) = (self.newcomer(), self.newcomer());
            second.set(shared, first.get(shared));
            let meeting = self.meet(self.order_for(&first).await?, self.order_for(&second).await?).await?;
            let judgement = if meeting.first.succeeded() {
                accounts::lookalikes(self.baseline, &meeting, field)
            } else {
                accounts::newcomers_refused()
            };
            played = played.or_worse(Played::of(judgement, meeting.second));
        }
        Ok(played)
    }

    pub(super) async fn changed_email(&self) -> Result<Played, Stopped> {
        match self.admitted() {
            Ok(meeting) if self.fields_sent(meeting).contains(&Field::Email) => {}
            Ok(_) => return Ok(Played::skipped("The app is sent no email address.")),
            Err(untried) => return Ok(*untried),
        }
        let mut person = self.newcomer();
        let first_email = person.get(Trait::Email);
        let mut first_tab = self.driver.begin(self.order_for(&person).await?, Until::End).await?;
        let before = self.driver.conclude(&mut first_tab).await?;
        if !before.succeeded() {
            return Ok(Played::of(accounts::newcomers_refused(), before));
        }
        for each in [Trait::Email, Trait::GivenName, Trait::FamilyName] {
            person.renew(each);
        }
        let changed = self.driver.sign_in(self.order_for(&person).await?).await?;
        let after_change = self.driver.conclude(&mut first_tab).await?;
        person.set(Trait::Email, first_email);
        person.renew(Trait::GivenName);
        person.renew(Trait::FamilyName);
        let back = self.driver.sign_in(self.order_for(&person).await?).await?;
        let after_return = self.driver.conclude(&mut first_tab).await?;
        let moved = Move { before, changed, back, first_tab: [after_change, after_return] };
        Ok(Played::of(accounts::changed_email(self.baseline, &moved), moved.changed))
    }

    pub(super) async fn each_institution(&self) -> Result<Played, Stopped> {
        let institutions = &self.driver.info.institutions;
        if !self.driver.options.login_url.as_ref().is_some_and(UrlTemplate::names_institution) {
            return Ok(Played::skipped("If the app serves several institutions, put {fi} or {fi_id} in --login-url."));
        }
        if institutions.len() < 2 {
            return Ok(Played::skipped("The mock has one institution. Add another under [[institutions]]."));
        }
        if let Err(untried) = self.admitted() {
            return Ok(*untried);
        }
        let mut played = Played::skipped("");
        // The first institution comes last, so that the row speaks of another one unless the first does worse.
        let mut chosen: Vec<_> = institutions.iter().take(MOST_INSTITUTIONS).collect();
        chosen.rotate_left(1);
        for institution in chosen {
            let order = Order { institution: Some(institution.clone()), ..self.order_for(&self.newcomer()).await? };
            let attempt = self.driver.sign_in(order).await?;
            let judgement = accounts::routed_to(self.baseline, institution, &attempt, self.baseline.valid());
            played = played.or_worse(Played::of(judgement, attempt));
        }
        Ok(played)
    }

    /// An app that takes no new users is tried with the usual one, as a customer of both institutions.
    pub(super) async fn same_id_at_two_banks(&self) -> Result<Played, Stopped> {
        let (one, two) = if self.admitted().is_ok() {
            let (first, mut second) = (self.newcomer(), self.newcomer());
            second.set(Trait::HostId, first.get(Trait::HostId));
            (self.order_for(&first).await?, self.order_for(&second).await?)
        } else {
            (self.driver.valid_order(), self.driver.valid_order())
        };
        let meeting = self.meet(one, two.with_scenario(SAML_OTHER_INSTITUTION)).await?;
        let judgement = if meeting.first.succeeded() {
            accounts::same_id_at_two_banks(self.baseline, &meeting)
        } else {
            Judgement::new(Verdict::Inconclusive, "The app turned down the first institution's customer.")
        };
        Ok(Played::of(judgement, meeting.second))
    }

    /// Returns the survey's meeting of two new users, or the outcome of a row that cannot do without such users.
    fn admitted(&self) -> Result<&Meeting, Box<Played>> {
        let attempt = match &self.baseline.newcomers {
            Newcomers::Admitted(meeting) => return Ok(meeting),
            Newcomers::Refused(attempt) => Some((**attempt).clone()),
            Newcomers::NotTried => None,
        };
        Err(Box::new(Played { judgement: accounts::newcomers_refused(), attempt }))
    }

    fn fields_sent(&self, meeting: &Meeting) -> Vec<Field> {
        self.baseline.lens.look(&meeting.first).issued.own.into_iter().map(|(field, _)| field).collect()
    }

    async fn meet(&self, one: Order, two: Order) -> Result<Meeting, Stopped> {
        let mut first_tab = self.driver.begin(one, Until::End).await?;
        let first = self.driver.conclude(&mut first_tab).await?;
        let second = self.driver.sign_in(two).await?;
        Ok(Meeting { first, second, first_again: self.driver.conclude(&mut first_tab).await? })
    }
}
