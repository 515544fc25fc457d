//! Makes the sign-ins that each row needs, and hands them to its grader.

use std::time::Instant;

use mockidp_api::{Expect, Reach, Row, ScenarioInfo, Verdict};

use super::{
    calibrate::Baseline,
    cors,
    exchange::Exchange,
    grade::{self, TIME_LIMIT},
    rows::{Item, Trial},
    script::{HAPPY_PATH, Script, made_up_token},
};
use crate::{
    Stopped,
    case::is_about_user_data,
    grade::Judgement,
    people::Person,
    play::seconds_since,
    probe::{Probe, Standing},
};

#[derive(Clone, Copy)]
pub struct Player<'a> {
    pub script: &'a Script<'a>,
    pub baseline: &'a Baseline,
}

impl Player<'_> {
    /// Returns a row, and the exchange that decided it if one was made for it.
    pub async fn play(self, item: &Item) -> Result<(Row, Option<Exchange>), Stopped> {
        let (script, began) = (self.script, Instant::now());
        let (judgement, exchange) = match item {
            Item::Scenario(scenario) => self.scenario(scenario).await?,
            Item::Trial(Trial::TimeLimit) => self.time_limit().await?,
            Item::Trial(Trial::CodeTwice) => self.code_twice().await?,
            Item::Trial(Trial::MadeUpCode) => {
                let exchange = script.post(&script.made_up_code().await?, script.options.timeout).await?;
                (grade::bad_code(&exchange), exchange)
            }
            Item::Trial(Trial::Preflight) => {
                let serves_all = script.back_end.names_institution();
                return Ok((grade::preflight(item, self.baseline, &script.origin, serves_all), None));
            }
            Item::Trial(Trial::SessionToken) => return Ok((self.session_token(item).await?, None)),
            Item::Trial(Trial::TokenLeak) => {
                let valid = std::slice::from_ref(&self.baseline.valid);
                return Ok((grade::token_leak(item, valid, script.client_secret().await?.as_deref()), None));
            }
        };
        Ok((Row { seconds: seconds_since(began), ..grade::row(item, judgement, &exchange) }, Some(exchange)))
    }

    async fn scenario(self, scenario: &ScenarioInfo) -> Result<(Judgement, Exchange), Stopped> {
        // A back end may read a customer's data only when it first meets them.
        if is_about_user_data(scenario)
            && let Some(played) = self.as_newcomer(scenario).await?
        {
            return Ok(played);
        }
        let exchange = self.sign_in(scenario, None).await?;
        // A new subject with the usual user's email address may be refused for that alone.
        let is_stranger = exchange.subject().is_some_and(|subject| Some(subject) != self.baseline.valid.subject());
        if scenario.expect == Expect::Accept && is_stranger && !exchange.has_session() {
            let reason = "The back end refuses customers whom it does not know, and this scenario brings a new one.";
            let skipped = (Judgement::new(Verdict::Skipped, reason), exchange);
            return Ok(self.as_newcomer(scenario).await?.unwrap_or(skipped));
        }
        Ok((grade::scenario(scenario, &exchange), exchange))
    }

    /// Plays a scenario as someone new, unless the back end refuses new customers whatever the scenario.
    async fn as_newcomer(self, scenario: &ScenarioInfo) -> Result<Option<(Judgement, Exchange)>, Stopped> {
        let script = self.script;
        let exchange = self.sign_in(scenario, Some(&self.newcomer().await?)).await?;
        if !exchange.has_session() {
            let code = script.code(HAPPY_PATH, Some(&self.newcomer().await?)).await?;
            if !script.post(&code, script.options.timeout).await?.has_session() {
                return Ok(None);
            }
        }
        Ok(Some((grade::scenario(scenario, &exchange), exchange)))
    }

    /// Adds a made-up user to the mock, and returns their id.
    async fn newcomer(self) -> Result<String, Stopped> {
        let control = self.script.control;
        let person = Person::like(&control.user(self.baseline.valid.flow.user.as_deref().unwrap_or_default()).await?);
        person.save(control).await?;
        Ok(person.id)
    }

    async fn sign_in(self, scenario: &ScenarioInfo, user: Option<&str>) -> Result<Exchange, Stopped> {
        let Script { control, options, .. } = self.script;
        let timeout = if scenario.reach == Some(Reach::Hang) { options.hang_timeout } else { options.timeout };
        let code = self.script.code(&scenario.name, user).await?;
        if scenario.reach != Some(Reach::Keys) {
            return self.script.post(&code, timeout).await;
        }
        control.delete_on_restore(&["keys", "announced", &options.provider]);
        let exchange = self.script.post(&code, timeout).await?;
        control.restore().await?;
        Ok(exchange)
    }

    /// One slow answer may be a busy machine's, so it takes two to fail.
    async fn time_limit(self) -> Result<(Judgement, Exchange), Stopped> {
        let mut exchange = self.script.sign_in_validly().await?;
        if exchange.took > TIME_LIMIT {
            exchange = self.script.sign_in_validly().await?;
        }
        Ok((grade::time_limit(&exchange), exchange))
    }

    async fn code_twice(self) -> Result<(Judgement, Exchange), Stopped> {
        let (code, timeout) = (self.script.code(HAPPY_PATH, None).await?, self.script.options.timeout);
        let first = self.script.post(&code, timeout).await?;
        if !first.has_session() {
            return Ok((Judgement::new(Verdict::Inconclusive, "The code gave no session the first time."), first));
        }
        let second = self.script.post(&code, timeout).await?;
        Ok((grade::bad_code(&second), second))
    }

    async fn session_token(self, item: &Item) -> Result<Row, Stopped> {
        let options = self.script.options;
        let code = self.script.code(HAPPY_PATH, Some(&self.newcomer().await?)).await?;
        let newcomer = self.script.post(&code, options.timeout).await?;
        if let Some(row) = grade::shared_session_token(item, &self.baseline.valid, &newcomer) {
            return Ok(row);
        }
        let Some(url) = &options.probe_url else {
            return Ok(
                item.row(Verdict::Skipped, "Give --probe-url: a URL that takes the session token as a bearer token.")
            );
        };
        let Some(token) = self.script.sign_in_validly().await?.session_token() else {
            return Ok(item.row(Verdict::Inconclusive, "The back end gave no session to try."));
        };
        let read = |answer: Result<_, String>, anonymous| match answer {
            Ok(page) => Probe::of(page, options.signed_in_text.as_deref(), anonymous),
            Err(summary) => Probe::without_page(Standing::Unclear, summary),
        };
        let none = read(self.script.probe(url, None).await?, None);
        let own = read(self.script.probe(url, Some(&token)).await?, none.status());
        let made_up = read(self.script.probe(url, Some(&made_up_token(&token))).await?, none.status());
        let mut row = grade::session_token(item, [none, made_up, own]);
        let origin = &self.script.origin;
        if row.verdict == Verdict::Pass
            && let Ok(page) = self.script.preflight_of_probe(url).await?
            && let Err(flaw) = cors::check_preflight(&page, origin, "Authorization")
        {
            row.warnings.push(format!(
                "A browser at {origin} refuses the probe's preflight: {flaw}. \
                 That is right only if the Aspect's script never calls the probe."
            ));
        }
        Ok(row)
    }
}
