//! Plays a Candescent Aspect against its back end, and grades that back end.
//!
//! `script` makes the Aspect's requests, and gathers each sign-in into an `Exchange`. `calibrate` finds the institution,
//! origin and client that the back end serves. `rows` says what is played, `play` plays it, and `grade`, `cors` and
//! `leak` are pure functions from what was seen to verdicts.

mod calibrate;
mod cors;
mod exchange;
mod grade;
mod leak;
mod play;
mod rows;
mod script;

use std::time::Instant;

use futures_util::{StreamExt, stream};
use mockidp_api::{Expect, Observation, Reach, Report, Row, Verdict};
use mockidp_text as text;

use self::{
    calibrate::calibrate,
    exchange::Exchange,
    play::Player,
    rows::{Item, Trial},
    script::Script,
};
use crate::{
    Access, CheckSettings, Progress, Stopped, control::Control, play::seconds_since, report, settings::Options,
};

const NOT_CHECKED: &str = "Whose account a session is, and the Aspect's own script, were not checked.";

pub async fn grade_back_end(
    control: &Control,
    options: &Options,
    settings: &CheckSettings,
    access: &Access,
    progress: &(dyn Fn(Progress<'_>) + Send + Sync),
) -> Result<Report, Stopped> {
    let began = Instant::now();
    let info = control.info().await?;
    let mut script = Script::new(control, options, &info, access, settings.user.clone()).await?;
    let (items, left_out) = rows::select(&control.scenarios().await?, &info, settings)?;
    let baseline = calibrate(&mut script, &info).await?;
    progress(Progress::Planned { total: items.len() });

    let player = Player { script: &script, baseline: &baseline };
    let mut run = Run { player, progress, rows: Vec::new(), exchanges: vec![baseline.valid.clone()] };
    run.all(&items, options.jobs).await?;

    let mut rows = run.rows;
    rows.sort_by_cached_key(|row| items.iter().position(|item| item.name() == row.scenario));
    let mut report = report::assemble(settings, rows, observations(&baseline.valid), left_out);
    report.not_checked.push(NOT_CHECKED.into());
    let (client, user) = (Some(script.client_id.clone()), baseline.valid.flow.user.clone());
    Ok(Report { client, user, seconds: seconds_since(began), ..report })
}

struct Run<'a> {
    player: Player<'a>,
    progress: &'a (dyn Fn(Progress<'_>) + Send + Sync),
    rows: Vec<Row>,
    /// Every sign-in so far. Any of their answers may leak a token.
    exchanges: Vec<Exchange>,
}

impl Run<'_> {
    async fn all(&mut self, items: &[Item], jobs: usize) -> Result<(), Stopped> {
        let (mut alone, mut parallel, mut hangs) = (Vec::new(), Vec::new(), Vec::new());
        for item in items {
            match item {
                Item::Trial(Trial::TokenLeak) => {}
                Item::Scenario(scenario) if scenario.reach == Some(Reach::Hang) => hangs.push(item),
                Item::Scenario(scenario) if scenario.reach.is_none() => parallel.push(item),
                Item::Scenario(_) | Item::Trial(_) => alone.push(item),
            }
        }
        self.batch(&alone, 1).await?;
        self.batch(&parallel, jobs).await?;
        // A hang can hold up the whole back end for a minute, so no sign-in follows it.
        if self.still_works().await? {
            self.batch(&hangs, 1).await?;
        } else {
            for item in hangs {
                self.record(item.row(Verdict::Inconclusive, "It was not run, since the back end had stopped working."));
            }
        }
        if let Some(item) = items.iter().find(|item| matches!(item, Item::Trial(Trial::TokenLeak))) {
            let secret = self.player.script.client_secret().await?;
            self.record(grade::token_leak(item, &self.exchanges, secret.as_deref()));
        }
        Ok(())
    }

    async fn batch(&mut self, items: &[&Item], jobs: usize) -> Result<(), Stopped> {
        let player = self.player;
        let plays: Vec<_> = items.iter().map(|item| player.play(item)).collect();
        let mut played = stream::iter(plays).buffer_unordered(jobs);
        while let Some(outcome) = played.next().await {
            let (row, exchange) = outcome?;
            self.exchanges.extend(exchange);
            self.record(row);
        }
        Ok(())
    }

    /// A back end that has crashed or locked the user out refuses everything, so its refusals prove nothing.
    async fn still_works(&mut self) -> Result<bool, Stopped> {
        let exchange = self.player.script.sign_in_validly().await?;
        if exchange.has_session() {
            return Ok(true);
        }
        for row in self.rows.iter_mut().filter(|row| row.signed_in == Some(false)) {
            if row.verdict == Verdict::Pass || row.expect == Expect::Accept {
                (row.verdict, row.advised) = (Verdict::Inconclusive, false);
                row.reason = "A valid sign-in failed afterwards too, so this refusal proves nothing.".into();
            }
        }
        let failure = grade::stopped_working(&exchange);
        self.rows.retain(|row| row.scenario != failure.scenario);
        self.record(failure);
        Ok(false)
    }

    fn record(&mut self, row: Row) {
        (self.progress)(Progress::Graded(&row));
        self.rows.push(row);
    }
}

/// Returns what a valid sign-in showed that belongs to no row.
fn observations(valid: &Exchange) -> Vec<Observation> {
    let observe = |code: &str, finding: String, advice: &str| Observation {
        code: code.into(),
        finding: text::printable(&finding),
        advice: text::printable(advice),
        explains: Vec::new(),
    };
    let warnings = valid.flow.steps.iter().flat_map(|step| &step.warnings);
    let mut found: Vec<_> =
        warnings.map(|note| observe(&note.code, format!("The mock warned: {}.", note.cause), &note.fix)).collect();
    if !valid.json()["expiresIn"].as_f64().is_some_and(|seconds| seconds > 0.0) {
        let finding = "The back end's answer has no positive number in expiresIn.".into();
        found.push(observe("no_expires_in", finding, "Give the session's lifetime there, in seconds."));
    }
    found
}
