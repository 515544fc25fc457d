//! The order of a run: calibrate, the independent scenarios in parallel, then the others alone.

use std::{pin::pin, time::Instant};

use futures_util::{
    StreamExt,
    future::{self, Either},
    stream,
};
use mockidp_api::{Endpoint, Expect, Reach, ScenarioInfo};

use crate::{
    Access, Progress, Report, Row, Settings, Stopped, Verdict,
    attempt::Attempt,
    calibrate::{calibrate, diagnose, overlap},
    driver::Driver,
    grade::Grader,
    observe::Observer,
    probe::Standing,
    selection::{for_provider, select},
};

/// Drives the app through the scenarios. `progress` hears of each row as it is graded; the report has the last word.
pub async fn run(
    settings: &Settings,
    access: Access,
    progress: &(dyn Fn(Progress<'_>) + Send + Sync),
    interruption: impl Future<Output = ()>,
) -> Result<Report, Stopped> {
    let mut interruption = pin!(interruption);
    let mut driver = until(&mut interruption, Driver::connect(settings, &access)).await?;
    let report = until(interruption, grade_app(&mut driver, settings, progress)).await;
    let restored = driver.control.restore().await;
    report.and_then(|report| restored.map(|()| report))
}

async fn until<T>(
    interruption: impl Future<Output = ()>,
    work: impl Future<Output = Result<T, Stopped>>,
) -> Result<T, Stopped> {
    match future::select(pin!(work), pin!(interruption)).await {
        Either::Left((outcome, _)) => outcome,
        Either::Right(_) => Err(Stopped("the check was interrupted".into())),
    }
}

async fn grade_app(
    driver: &mut Driver,
    settings: &Settings,
    progress: &(dyn Fn(Progress<'_>) + Send + Sync),
) -> Result<Report, Stopped> {
    let began = Instant::now();
    let all = driver.control.scenarios().await?;
    let scenarios = select(&all, settings)?;
    let baseline = all.iter().find(|each| each.name == driver.baseline());
    let baseline =
        baseline.and_then(|each| for_provider(each, &driver.options.provider)).filter(|each| each.points.is_empty());
    let baseline = baseline.ok_or_else(|| {
        Stopped(format!(
            "a scenario file replaces {}, which the check needs as it is. Rename the file",
            driver.baseline()
        ))
    })?;
    let valid = calibrate(driver).await?;
    progress(Progress::Planned { total: scenarios.len() });

    let grader = Grader { valid: &valid, signed_in_text: driver.options.signed_in_text.as_deref() };
    let mut run = Run { driver, grader: &grader, progress, rows: Vec::new(), observer: Observer::default() };
    run.observer.watch(&valid);
    run.all(&scenarios, &baseline).await?;

    let Run { mut rows, observer, .. } = run;
    rows.sort_by_key(|row| scenarios.iter().position(|each| each.name == row.scenario));
    let mut report = Report::new(settings, rows, observer.conclude(driver, &valid));
    if let Some(flow) = &valid.flow {
        (report.client, report.user) = (flow.client_id.clone(), flow.user.clone());
    }
    report.seconds = seconds_since(began);
    Ok(report)
}

struct Run<'a> {
    driver: &'a Driver,
    grader: &'a Grader<'a>,
    progress: &'a (dyn Fn(Progress<'_>) + Send + Sync),
    rows: Vec<Row>,
    observer: Observer,
}

impl Run<'_> {
    async fn all(&mut self, scenarios: &[ScenarioInfo], baseline: &ScenarioInfo) -> Result<(), Stopped> {
        let (together, mut alone): (Vec<_>, Vec<_>) = scenarios.iter().partition(|each| each.reach.is_none());
        // A hang can hold up the whole app, so it comes last.
        alone.sort_by_key(|each| each.reach);
        let jobs = self.safe_jobs().await?;
        let batches =
            [together].into_iter().filter(|batch| !batch.is_empty()).chain(alone.into_iter().map(|each| vec![each]));
        let mut broken = false;
        for batch in batches.collect::<Vec<_>>() {
            if broken {
                let reason = "It was not run, since the app had stopped working.";
                batch.iter().for_each(|each| self.record(Row::new(each, Verdict::Inconclusive, reason.into())));
                continue;
            }
            let first = self.rows.len();
            self.batch(&batch, jobs).await?;
            if batch.iter().any(|each| each.reach != Some(Reach::Hang)) {
                broken = !self.still_works(first, baseline).await?;
            }
        }
        Ok(())
    }

    async fn safe_jobs(&mut self) -> Result<usize, Stopped> {
        let attempts = overlap(self.driver).await?;
        attempts.iter().for_each(|attempt| self.observer.watch(attempt));
        if attempts.iter().all(Attempt::succeeded) {
            return Ok(self.driver.options.jobs);
        }
        self.observer.note(
            "sign_ins_collide",
            "Of two sign-ins that overlapped, one did not last. The scenarios ran one at a time.",
            "Unless the app allows one session for each user on purpose, \
             keep state and nonce in each visitor's own session.",
        );
        Ok(1)
    }

    async fn batch(&mut self, scenarios: &[&ScenarioInfo], jobs: usize) -> Result<(), Stopped> {
        let plays: Vec<_> = scenarios.iter().map(|scenario| play(self.driver, self.grader, scenario)).collect();
        let mut played = stream::iter(plays).buffer_unordered(jobs);
        while let Some(outcome) = played.next().await {
            let (row, attempt) = outcome?;
            attempt.iter().for_each(|attempt| self.observer.watch(attempt));
            self.record(row);
        }
        Ok(())
    }

    /// An app that has crashed or locked the user out refuses everything, so its refusals from `first` on prove nothing.
    async fn still_works(&mut self, first: usize, baseline: &ScenarioInfo) -> Result<bool, Stopped> {
        let attempt = self.driver.sign_in_validly().await?;
        if attempt.succeeded() {
            return Ok(true);
        }
        let after = match &self.rows[first..] {
            [only] => only.scenario.clone(),
            _ => "the scenarios".into(),
        };
        for row in &mut self.rows[first..] {
            if row.signed_in == Some(false) && (row.verdict == Verdict::Pass || row.expect == Expect::Accept) {
                row.verdict = Verdict::Inconclusive;
                row.reason = "A valid sign-in failed afterwards too, so this refusal proves nothing.".into();
            }
        }
        let cause = diagnose(self.driver, &attempt).await?;
        let cause = cause.lines().next().unwrap_or_default();
        let failure = Row {
            verdict: Verdict::Fail,
            reason: format!("A valid sign-in worked at first, and not after {after}: {cause}."),
            advice: "Look in the app's log for a crash, a lock-out, a rate limit or a bad answer that it has cached."
                .into(),
            ..self.grader.grade(baseline, &attempt)
        };
        self.rows.retain(|row| row.scenario != baseline.name);
        self.rows.push(failure);
        Ok(false)
    }

    fn record(&mut self, row: Row) {
        (self.progress)(Progress::Graded(&row));
        self.rows.push(row);
    }
}

/// Runs one scenario, and puts back what it changed in the mock.
async fn play(
    driver: &Driver,
    grader: &Grader<'_>,
    scenario: &ScenarioInfo,
) -> Result<(Row, Option<Attempt>), Stopped> {
    if let Some(row) = grader.skip_unused(scenario) {
        return Ok((row, None));
    }
    let (began, name, options) = (Instant::now(), &scenario.name, &driver.options);
    let attempt = match scenario.reach {
        None => driver.sign_in(name, options.timeout).await?,
        Some(Reach::Hang) => driver.sign_in(name, options.hang_timeout).await?,
        Some(Reach::Replay) => {
            if driver.sign_in_validly().await?.probe.standing != Standing::SignedIn {
                let reason = "The app turned down the response that was to be replayed.";
                return Ok((Row::new(scenario, Verdict::Inconclusive, reason.into()), None));
            }
            driver.sign_in(name, options.timeout).await?
        }
        Some(Reach::Keys) => {
            driver.control.delete_on_restore(&["keys", "announced", &options.provider]);
            let mut attempt = driver.sign_in(name, options.timeout).await?;
            driver.control.restore().await?;
            if let Some(flow) = &attempt.flow {
                let filter = [("provider", options.provider.as_str()), ("endpoint", Endpoint::Jwks.name())];
                attempt.outside_flow = driver.control.flows_since(&flow.started_at, &filter).await?;
            }
            attempt
        }
        Some(Reach::Armed) => play_armed(driver, scenario).await?,
    };
    Ok((Row { seconds: seconds_since(began), ..grader.grade(scenario, &attempt) }, Some(attempt)))
}

async fn play_armed(driver: &Driver, scenario: &ScenarioInfo) -> Result<Attempt, Stopped> {
    let (control, provider) = (&driver.control, driver.options.provider.as_str());
    let filter = [("provider", provider), ("scenario", &scenario.name)];
    let earlier = control.flows_since("", &filter).await?;
    let in_flow =
        if scenario.points.iter().any(|point| point.is_in_flow()) { &scenario.name } else { driver.baseline() };
    control.arm(&scenario.name, provider).await?;
    let mut attempt = driver.sign_in(in_flow, driver.options.timeout).await?;
    control.restore().await?;
    attempt.outside_flow = control.flows_since("", &filter).await?;
    attempt.outside_flow.retain(|flow| flow.user.is_none() && earlier.iter().all(|old| old.id != flow.id));
    Ok(attempt)
}

fn seconds_since(moment: Instant) -> f64 {
    moment.elapsed().as_millis() as f64 / 1000.0
}
