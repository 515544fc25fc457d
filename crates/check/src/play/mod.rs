//! Makes the sign-ins that each row needs, and hands them to its grader.

mod accounts;
mod forged_callback;
mod keep_alive;
mod scenario;
mod survey;

use std::time::Instant;

use mockidp_api::{Object, Row, Verdict};

pub use self::survey::survey;
use crate::{
    Launch, Stopped,
    attempt::Attempt,
    case::{Case, Protocol, Trial},
    driver::{Driver, Entry, Order},
    grade::{self, Bank, Baseline, Judgement},
    people::Person,
    visitor::Opening,
};

/// What every row is played with.
pub struct Player<'a> {
    pub driver: &'a Driver,
    pub baseline: &'a Baseline,
    /// The usual user's record, which made-up users are modelled on.
    pub usual_user: &'a Object,
}

/// A verdict, and the attempt that decided it if one was made.
pub struct Played {
    pub judgement: Judgement,
    pub attempt: Option<Attempt>,
}

impl Player<'_> {
    /// Plays one row, and puts back what that changed in the mock.
    pub async fn play(&self, case: &Case) -> Result<(Row, Option<Attempt>), Stopped> {
        let began = Instant::now();
        let Played { judgement, attempt } = match case {
            Case::Scenario(scenario) => self.scenario(scenario).await?,
            Case::Trial(Trial::TwoUsers, _) => self.two_users(),
            Case::Trial(Trial::SameEmail, _) => self.same_email().await?,
            Case::Trial(Trial::ChangedEmail, _) => self.changed_email().await?,
            Case::Trial(Trial::OtherInstitution, Protocol::Oidc) => self.each_institution().await?,
            Case::Trial(Trial::OtherInstitution, Protocol::Saml) => self.same_id_at_two_banks().await?,
            Case::Trial(Trial::Launch(launch), protocol) => self.launch(*launch, *protocol).await?,
            Case::Trial(Trial::KeepAlive, _) => self.keep_alive().await?,
            Case::Trial(Trial::LoginCsrf, _) => self.forged_callbacks().await?,
        };
        let row = match &attempt {
            Some(attempt) => Row { seconds: seconds_since(began), ..self.row(case, judgement, attempt).await },
            None => case.row(judgement.verdict, judgement.reason),
        };
        Ok((row, attempt))
    }

    /// Returns how many sign-ins may overlap.
    pub fn jobs(&self) -> usize {
        if self.baseline.sign_ins_collide() { 1 } else { self.driver.options.jobs }
    }

    /// Returns the case's row, with a screenshot if its verdict calls for one.
    pub async fn row(&self, case: &Case, judgement: Judgement, attempt: &Attempt) -> Row {
        let is_wanted = grade::needs_evidence(judgement.verdict);
        let screenshot = if is_wanted { self.driver.screenshot_of(attempt).await } else { None };
        Row { screenshot, ..judgement.into_row(case, attempt) }
    }

    async fn launch(&self, launch: Launch, protocol: Protocol) -> Result<Played, Stopped> {
        if launch == Launch::Frame && self.driver.options.launch != Launch::Frame {
            return Ok(Played::skipped("If the bank shows your app in a frame, give --launch frame."));
        }
        let entry = if protocol == Protocol::Saml { Entry::Launch } else { Entry::Login };
        let is_on_phone = launch == Launch::Tab && self.driver.options.launch == Launch::Phone;
        let opening = Opening::FromBank(if is_on_phone { Launch::Phone } else { launch });
        let order = Order { entry, opening, ..self.driver.valid_order() };
        let attempt = self.driver.sign_in(order.clone()).await?;
        let judgement = grade::launch::judge(self.baseline, launch, &Bank::of(&self.driver.info), &attempt);
        if launch == Launch::Frame && self.driver.options.browser && judgement.verdict == Verdict::Pass {
            let strict = self.driver.sign_in(Order { opening: Opening::InStrictFrame, ..order }).await?;
            if let Some(warning) = grade::launch::judge_strict_frame(self.baseline, &strict) {
                return Ok(Played::of(warning, strict));
            }
        }
        Ok(Played::of(judgement, attempt))
    }

    /// Adds a made-up user to the mock, and returns the order for their valid sign-in.
    async fn order_for(&self, person: &Person) -> Result<Order, Stopped> {
        person.save(&self.driver.control).await?;
        Ok(self.driver.valid_order().with_user(&person.id))
    }

    fn newcomer(&self) -> Person {
        Person::like(self.usual_user)
    }
}

impl Played {
    fn of(judgement: Judgement, attempt: Attempt) -> Self {
        Self { judgement, attempt: Some(attempt) }
    }

    fn skipped(reason: &str) -> Self {
        Self { judgement: Judgement::new(Verdict::Skipped, reason), attempt: None }
    }

    fn untried(reason: &str) -> Self {
        Self { judgement: Judgement::new(Verdict::Inconclusive, reason), attempt: None }
    }

    /// Returns whichever of the two needs the reader's attention more, and this one if they tie.
    fn or_worse(self, other: Self) -> Self {
        if other.judgement.verdict < self.judgement.verdict { other } else { self }
    }
}

pub fn seconds_since(moment: Instant) -> f64 {
    moment.elapsed().as_millis() as f64 / 1000.0
}
