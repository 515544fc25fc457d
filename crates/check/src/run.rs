//! The order of a run: calibration, a survey of how the app shows accounts, and then the rows, round by round.

use std::{pin::pin, time::Instant};

use futures_util::{
    StreamExt,
    future::{self, Either},
    stream,
};
use mockidp_api::{Expect, Reach, Report, Row, ScenarioInfo, Verdict};

use crate::{
    Access, CheckSettings, Progress, Stopped,
    aspect::grade_back_end,
    calibrate::{calibrate, diagnose},
    case::{Case, Round},
    control::Control,
    driver::Driver,
    exposure::look_for_secrets,
    grade::{Judgement, accounts},
    observe::Observer,
    play::{Player, seconds_since, survey},
    report,
    selection::{for_provider, select},
    settings::Options,
};

/// Drives the app through the rows. `progress` hears of each as it is graded; the report has the last word.
pub async fn run(
    settings: &CheckSettings,
    access: Access,
    progress: &(dyn Fn(Progress<'_>) + Send + Sync),
    interruption: impl Future<Output = ()>,
) -> Result<Report, Stopped> {
    let mut interruption = pin!(interruption);
    if settings.aspect_url.is_some() {
        let options = Options::read(settings)?;
        let control = Control::new(&options.server, &access)?;
        let report = until(interruption, grade_back_end(&control, &options, settings, &access, progress)).await;
        return clean_up(&control, report).await;
    }
    let mut driver = until(&mut interruption, Driver::connect(settings, &access)).await?;
    let report = until(interruption, grade_app(&mut driver, settings, progress)).await;
    driver.close().await;
    clean_up(&driver.control, report).await
}

/// Puts back what the run changed in the mock, however the run ended.
async fn clean_up(control: &Control, report: Result<Report, Stopped>) -> Result<Report, Stopped> {
    let restored = control.restore().await;
    let removed = control.remove_users().await;
    let report = report?;
    restored.and(removed).map(|()| report)
}

async fn until<T>(
    interruption: impl Future<Output = ()>,
    work: impl Future<Output = Result<T, Stopped>>,
) -> Result<T, Stopped> {
    match future::select(Box::pin(work), pin!(interruption)).await {
        Either::Left((outcome, _)) => outcome,
        Either::Right(_) => Err(Stopped("the check was interrupted".into())),
    }
}

async fn grade_app(
    driver: &mut Driver,
    settings: &CheckSettings,
    progress: &(dyn Fn(Progress<'_>) + Send + Sync),
) -> Result<Report, Stopped> {
    let began = Instant::now();
    let all = driver.control.scenarios().await?;
    let mut selection = select(&all, &driver.info, settings)?;
    let happy_path = happy_path(driver, &all)?;
    let mut baseline = calibrate(driver).await?;
    if baseline.valid().asks_for_id_token_alone() {
        selection.demand_signature_check(&all);
    }
    progress(Progress::Planned { total: selection.chosen.len() });

    let (client, user) = baseline.valid().flow.clone().map(|flow| (flow.client_id, flow.user)).unwrap_or_default();
    let usual_user = driver.control.user(user.as_deref().unwrap_or_default()).await?;
    if selection.chosen.iter().any(Case::needs_identity) {
        survey(driver, &usual_user, &mut baseline).await?;
    }
    let player = Player { driver, baseline: &baseline, usual_user: &usual_user };
    let mut run = Run { player: &player, happy_path, progress, rows: Vec::new(), observer: Observer::default() };
    baseline.usual.iter().for_each(|attempt| run.observer.watch(attempt));
    look_for_secrets(driver, &mut run.observer).await?;
    run.all(&selection.chosen).await?;

    let Run { mut rows, observer, .. } = run;
    rows.sort_by_cached_key(|row| selection.chosen.iter().position(|case| case.name() == row.scenario));
    let observations = observer.conclude(driver, baseline.valid(), &selection.chosen, &rows).await;
    let mut report = report::assemble(settings, rows, observations, selection.left_out);
    report.not_checked.extend(accounts::unseen_store(&baseline));
    Ok(Report { client, user, seconds: seconds_since(began), ..report })
}

/// Returns the row of the scenario with no fault.
fn happy_path(driver: &Driver, all: &[ScenarioInfo]) -> Result<Case, Stopped> {
    let name = driver.baseline();
    let scenario =
        all.iter().find(|each| each.name == name).and_then(|each| for_provider(each, &driver.options.provider));
    match scenario {
        Some(scenario) if scenario.points.is_empty() => Ok(Case::Scenario(Box::new(scenario))),
        _ => Err(Stopped(format!("a scenario file replaces {name}, which the check needs as it is. Rename the file"))),
    }
}

struct Run<'a> {
    player: &'a Player<'a>,
    happy_path: Case,
    progress: &'a (dyn Fn(Progress<'_>) + Send + Sync),
    rows: Vec<Row>,
    observer: Observer,
}

impl Run<'_> {
    async fn all(&mut self, cases: &[Case]) -> Result<(), Stopped> {
        let mut cases: Vec<_> = cases.iter().collect();
        cases.sort_by_key(|case| case.round());
        self.note_collisions();
        let mut is_broken = false;
        let batches: Vec<_> = cases
            .chunk_by(|one, next| one.round() == next.round() && !matches!(one.round(), Round::Alone(_)))
            .collect();
        for batch in batches {
            if is_broken {
                let reason = "It was not run, since the app had stopped working.";
                batch.iter().for_each(|case| self.record(case.row(Verdict::Inconclusive, reason.into())));
                continue;
            }
            let (first, round) = (self.rows.len(), batch[0].round());
            self.batch(batch, if round == Round::Independent { self.player.jobs() } else { 1 }).await?;
            // A hang can hold up the whole app for a minute, so it comes last and nothing follows it.
            if round != Round::Alone(Reach::Hang) {
                is_broken = !self.still_works(first).await?;
            }
        }
        Ok(())
    }

    fn note_collisions(&mut self) {
        if !self.player.baseline.sign_ins_collide() {
            return;
        }
        self.observer.note(
            "sign_ins_collide",
            "Of two sign-ins that overlapped, one did not last. The scenarios ran one at a time.",
            "Unless the app allows one session for each user on purpose, \
             keep state and nonce in each visitor's own session.",
        );
    }

    async fn batch(&mut self, cases: &[&Case], jobs: usize) -> Result<(), Stopped> {
        let plays: Vec<_> = cases.iter().map(|case| self.player.play(case)).collect();
        let mut played = stream::iter(plays).buffer_unordered(jobs);
        while let Some(outcome) = played.next().await {
            let (row, attempt) = outcome?;
            // A trial may alter the app's request, or show one that has been seen already.
            if cases[0].round() != Round::Trials {
                attempt.iter().for_each(|attempt| self.observer.watch(attempt));
            }
            self.record(row);
        }
        Ok(())
    }

    /// An app that has crashed or locked the user out refuses everything, so its refusals from `first` on prove nothing.
    async fn still_works(&mut self, first: usize) -> Result<bool, Stopped> {
        let attempt = self.player.driver.sign_in_validly().await?;
        if attempt.succeeded() {
            return Ok(true);
        }
        let after = match &self.rows[first..] {
            [only] => only.scenario.clone(),
            _ => "the scenarios".into(),
        };
        for row in &mut self.rows[first..] {
            if row.signed_in == Some(false) && (row.verdict == Verdict::Pass || row.expect == Expect::Accept) {
                (row.verdict, row.advised) = (Verdict::Inconclusive, false);
                row.reason = "A valid sign-in failed afterwards too, so this refusal proves nothing.".into();
            }
        }
        let cause = diagnose(self.player.driver, &attempt).await?;
        let cause = cause.lines().next().unwrap_or_default();
        let reason = format!("A valid sign-in worked at first, and not after {after}: {cause}.");
        let failure = Row {
            advice: "Look in the app's log for a crash, a lock-out, a rate limit or a bad answer that it has cached."
                .into(),
            ..self.player.row(&self.happy_path, Judgement::new(Verdict::Fail, reason), &attempt).await
        };
        self.rows.retain(|row| row.scenario != failure.scenario);
        self.rows.push(failure);
        Ok(false)
    }

    fn record(&mut self, row: Row) {
        (self.progress)(Progress::Graded(&row));
        self.rows.push(row);
    }
}
