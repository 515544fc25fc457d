//! What every row about an app is played with.

use mockidp_api::{Object, ScenarioInfo};
use mockidp_browser::InputKind;
use parking_lot::Mutex;
use serde_json::Value;

use crate::{
    Stopped,
    baseline::{Baseline, Newcomers},
    driver::{Customer, Driver, Order},
    observe::Observer,
    people::Person,
    visitor::{Choice, Request, Start, Until},
};

pub struct Stage<'a> {
    pub driver: &'a Driver,
    pub baseline: Baseline,
    /// The usual user's record, which made-up users are modelled on.
    pub usual_user: Object,
    /// Every scenario of the mock, whether or not it is a row of this run.
    pub scenarios: Vec<ScenarioInfo>,
    pub observer: Mutex<Observer>,
}

impl<'a> Stage<'a> {
    /// Returns how many sign-ins may overlap. Where all rows must share one user, one row's sign-out could end another's session.
    pub fn jobs(&self) -> usize {
        let has_one_user = matches!(self.baseline.newcomers, Newcomers::Refused(_));
        if has_one_user || self.baseline.sign_ins_collide() { 1 } else { self.driver.options.jobs }
    }

    /// Makes up someone whom the app has never seen.
    pub fn newcomer(&self) -> Person {
        Person::like(&self.usual_user)
    }

    /// Returns the order for a valid sign-in of a newcomer, or of the usual user if the app takes no newcomers.
    pub async fn someone(&self) -> Result<Order, Stopped> {
        match self.baseline.newcomers {
            Newcomers::Admitted(_) => self.driver.order_for(&self.newcomer()).await,
            _ => Ok(self.driver.valid_order()),
        }
    }

    /// Whether the app knows its customer before the provider does, as by a password.
    pub fn has_own_login(&self) -> bool {
        let mut inputs =
            self.baseline.valid().pages().flat_map(|page| &page.document.forms).flat_map(|form| &form.inputs);
        let fills = &self.driver.options.fills;
        self.driver.options.first_url.is_some()
            || inputs.any(|input| input.kind == InputKind::Password && fills.iter().any(|fill| fill.is_for(input)))
    }

    /// Begins a sign-in under a scenario that `scenario` makes from the app's request to the provider. The customer
    /// stops before the provider's answer goes to the app.
    pub async fn answer_under(
        &self,
        order: Order,
        name: &str,
        scenario: impl FnOnce(&Request) -> Value,
    ) -> Result<Customer<'a>, Stopped> {
        let mut customer = self.driver.begin(order, Until::Provider).await?;
        let Some((request, usual)) = customer.held().zip(self.baseline.valid().flow()) else { return Ok(customer) };
        let mut scenario = scenario(&request);
        scenario["name"] = name.into();
        let user = customer.order.choice.user.clone().or_else(|| usual.user.clone());
        let armed = self.driver.control.arm_inline(scenario, usual, user.as_deref()).await?;
        // A flow takes an armed scenario only if it names none.
        customer.order.choice = Choice { scenario: None, user, is_faultless: false };
        customer.go(Start::Entry(request), Until::Answer).await;
        self.driver.control.undo(armed).await?;
        Ok(customer)
    }
}
