//! Plays a scenario of the mock.

use mockidp_api::{Endpoint, Expect, FlowRecord, Reach, ScenarioInfo, Verdict};

use super::{Played, Player};
use crate::{
    Stopped,
    attempt::Attempt,
    case::is_about_user_data,
    driver::{Entry, Order},
    grade::{
        Judgement, Newcomers, accounts,
        scenario::{Signer, judge, renames_usual_user, skip_unused},
    },
    visitor::{Start, Until},
};

impl Player<'_> {
    pub(super) async fn scenario(&self, scenario: &ScenarioInfo) -> Result<Played, Stopped> {
        if let Some(judgement) = skip_unused(self.baseline, scenario) {
            return Ok(Played { judgement, attempt: None });
        }
        let (driver, order) = (self.driver, self.driver.valid_order().with_scenario(&scenario.name));
        let attempt = match scenario.reach {
            None => return self.in_own_flow(scenario, order).await,
            Some(Reach::Hang) => driver.sign_in(Order { timeout: driver.options.hang_timeout, ..order }).await?,
            Some(Reach::Keys) => self.with_new_key(order).await?,
            Some(Reach::Armed) => self.while_armed(scenario, order).await?,
            Some(Reach::Replay) => {
                if !self.leave_response_to_replay().await? {
                    let reason = "The app turned down the response that was to be replayed.";
                    return Ok(Played { judgement: Judgement::new(Verdict::Inconclusive, reason), attempt: None });
                }
                // Whoever replays a response has no cookies, and begins no sign-in at the app.
                driver.sign_in(Order { entry: Entry::Launch, ..order }).await?
            }
        };
        Ok(Played::of(judge(self.baseline, scenario, &attempt, Signer::Usual), attempt))
    }

    /// Calibration has made the usual user's account, and an app may read some data only when it makes one.
    async fn in_own_flow(&self, scenario: &ScenarioInfo, order: Order) -> Result<Played, Stopped> {
        let attempt = self.driver.sign_in(order).await?;
        let takes_newcomers = !matches!(self.baseline.newcomers, Newcomers::Refused(_));
        if renames_usual_user(self.baseline, scenario, &attempt) {
            if takes_newcomers {
                return self.as_newcomer(scenario, Entry::Login).await;
            }
            if !attempt.is_signed_in() {
                return Ok(Played::of(accounts::newcomers_refused(), attempt));
            }
        }
        let lacks_institution = self.baseline.lens.look(&attempt).issued.lacks_institution;
        let played = Played::of(judge(self.baseline, scenario, &attempt, Signer::Usual), attempt);
        if !is_about_user_data(scenario) || !takes_newcomers {
            return Ok(played);
        }
        let mut again =
            self.as_newcomer(scenario, if lacks_institution { Entry::Launch } else { Entry::Login }).await?;
        again.judgement.reason.push_str(" The user was new to the app.");
        Ok(played.or_worse(again))
    }

    /// A launch is for a response that names no institution. It comes from the second one, since an app that guesses is
    /// likely to guess the first.
    async fn as_newcomer(&self, scenario: &ScenarioInfo, entry: Entry) -> Result<Played, Stopped> {
        let mut valid = Order { entry, ..self.order_for(&self.newcomer()).await? };
        if entry == Entry::Launch {
            valid.institution = self.driver.info.institutions.get(1).cloned().or(valid.institution);
        }
        let attempt = self.driver.sign_in(valid.clone().with_scenario(&scenario.name)).await?;
        let needs_own_account = attempt.is_signed_in() && scenario.expect != Expect::Reject;
        let afterwards = if needs_own_account { Some(self.driver.sign_in(valid).await?) } else { None };
        let signer = Signer::Newcomer { afterwards: afterwards.as_ref() };
        Ok(Played::of(judge(self.baseline, scenario, &attempt, signer), attempt))
    }

    /// A launch's response is tied to no request, so it is the one to replay if the app takes launches.
    async fn leave_response_to_replay(&self) -> Result<bool, Stopped> {
        let launch = Order { entry: Entry::Launch, ..self.driver.valid_order() };
        if self.driver.sign_in(launch).await?.is_signed_in() {
            return Ok(true);
        }
        Ok(self.driver.options.login_url.is_some() && self.driver.sign_in_validly().await?.is_signed_in())
    }

    async fn with_new_key(&self, order: Order) -> Result<Attempt, Stopped> {
        let (control, provider) = (&self.driver.control, self.driver.options.provider.as_str());
        control.delete_on_restore(&["keys", "announced", provider]);
        let mut attempt = self.driver.sign_in(order).await?;
        control.restore().await?;
        let latest_fetch = [("provider", provider), ("endpoint", Endpoint::Jwks.name()), ("limit", "1")];
        attempt.outside_flow = control.flows_since("", &latest_fetch).await?;
        // An earlier fetch may have met another scenario's fault.
        attempt.outside_flow.iter_mut().flat_map(|flow| &mut flow.steps).for_each(|step| step.faults.clear());
        Ok(attempt)
    }

    async fn while_armed(&self, scenario: &ScenarioInfo, order: Order) -> Result<Attempt, Stopped> {
        let (driver, control, provider) = (self.driver, &self.driver.control, self.driver.options.provider.as_str());
        let filter = [("provider", provider), ("scenario", &scenario.name)];
        let earlier = control.flows_since("", &filter).await?;
        let is_new_fetch = |flow: &FlowRecord| flow.user.is_none() && earlier.iter().all(|old| old.id != flow.id);
        control.arm(&scenario.name, provider).await?;

        let order = if scenario.needs_arming { driver.valid_order() } else { order };
        let mut sign_in = driver.begin(order, Until::Provider).await?;
        // Faults that follow discovery come with the armed entry, which a flow takes only if it names no scenario.
        let follows_discovery = scenario.needs_arming && scenario.points.iter().any(|point| point.is_in_flow());
        if follows_discovery && control.flows_since("", &filter).await?.iter().any(is_new_fetch) {
            sign_in.order.choice.scenario = None;
        }
        if let Some(request) = sign_in.transcript.held.take() {
            sign_in.go(Start::Entry(request), Until::End).await;
        }
        let mut attempt = driver.conclude(&mut sign_in).await?;

        control.restore().await?;
        attempt.outside_flow = control.flows_since("", &filter).await?;
        attempt.outside_flow.retain(is_new_fetch);
        Ok(attempt)
    }
}
