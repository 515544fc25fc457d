//! Plays a grader's rows round by round, and makes sure after each round that refusals still mean something.

use std::{pin::pin, time::Instant};

use futures_util::{
    StreamExt,
    future::{self, Either},
    stream,
};
use mockidp_api::{Expect, Reach, Row, Subject, Verdict};

use crate::{Finding, Round, RowInfo, Stopped};

/// Plays and judges the rows of one kind of subject: an app, an Aspect's back end or a server.
pub trait Grader {
    /// A row, as this grader knows it.
    type Case;

    /// What is graded.
    const SUBJECT: Subject;

    /// Returns the row's words and its round.
    fn info(case: &Self::Case) -> RowInfo<'_>;

    /// Returns how many independent rows may run at once.
    fn jobs(&self) -> usize;

    /// Plays the row and judges it. The error ends the run.
    fn play(&self, case: &Self::Case) -> impl Future<Output = Result<Finding, Stopped>>;

    /// Tries something that must work, and returns a failed row if it no longer does. `after` names what was played last.
    fn check_up(&self, after: &str) -> impl Future<Output = Result<Option<Row>, Stopped>>;
}

/// What a run tells its caller on the way.
pub enum Progress<'a> {
    /// The rows are about to be played.
    Planned {
        /// How many rows there are.
        total: usize,
    },
    /// A row has been judged. The report has the last word on it.
    Graded(&'a Row),
}

/// Hears of a run's progress.
pub type Listener<'a> = &'a (dyn Fn(Progress<'_>) + Send + Sync);

/// Plays the cases, and returns their rows in the order of `cases`.
pub async fn run_rows<G: Grader>(grader: &G, cases: &[G::Case], listener: Listener<'_>) -> Result<Vec<Row>, Stopped> {
    listener(Progress::Planned { total: cases.len() });
    let (mut rows, mut is_broken) = (Vec::new(), false);
    for (round, batch) in batches::<G>(cases) {
        if is_broken && round != Round::Review {
            for case in batch {
                let finding = Finding::inconclusive("It was not run, since the app had stopped working.");
                let row = finding.into_row(&G::info(case), G::SUBJECT);
                listener(Progress::Graded(&row));
                rows.push(row);
            }
            continue;
        }
        let jobs = if round == Round::Independent { grader.jobs() } else { 1 };
        let mut played = play_batch(grader, &batch, jobs, listener).await?;
        // A hang can hold up the whole app for a minute, so no sign-in follows it.
        let failure = match (round, played.as_slice()) {
            (Round::Alone(Reach::Hang) | Round::Review, _) => None,
            (_, [only]) => grader.check_up(&only.scenario).await?,
            _ => grader.check_up("the scenarios").await?,
        };
        if failure.is_some() {
            played.iter_mut().for_each(doubt_refusal);
        }
        rows.append(&mut played);
        if let Some(failure) = failure {
            rows.retain(|row| row.scenario != failure.scenario);
            rows.push(failure);
            is_broken = true;
        }
    }
    rows.sort_by_cached_key(|row| cases.iter().position(|case| G::info(case).name == row.scenario));
    Ok(rows)
}

/// Does the work, unless the interruption comes first.
pub async fn until<T>(
    interruption: impl Future<Output = ()>,
    work: impl Future<Output = Result<T, Stopped>>,
) -> Result<T, Stopped> {
    match future::select(Box::pin(work), pin!(interruption)).await {
        Either::Left((outcome, _)) => outcome,
        Either::Right(_) => Err(Stopped("the check was interrupted".into())),
    }
}

/// Groups the cases by round, in the order of the run. A case that must run alone is a batch of its own.
fn batches<G: Grader>(cases: &[G::Case]) -> Vec<(Round, Vec<&G::Case>)> {
    let mut sorted: Vec<_> = cases.iter().collect();
    sorted.sort_by_key(|case| G::info(case).round);
    let mut batches: Vec<(Round, Vec<_>)> = Vec::new();
    for case in sorted {
        let round = G::info(case).round;
        match batches.last_mut() {
            Some((latest, batch)) if *latest == round && !matches!(round, Round::Alone(_)) => batch.push(case),
            _ => batches.push((round, vec![case])),
        }
    }
    batches
}

async fn play_batch<G: Grader>(
    grader: &G,
    cases: &[&G::Case],
    jobs: usize,
    listener: Listener<'_>,
) -> Result<Vec<Row>, Stopped> {
    let plays: Vec<_> = cases.iter().map(|case| play_one(grader, case)).collect();
    let (mut played, mut rows) = (stream::iter(plays).buffer_unordered(jobs), Vec::new());
    while let Some(row) = played.next().await.transpose()? {
        listener(Progress::Graded(&row));
        rows.push(row);
    }
    Ok(rows)
}

async fn play_one<G: Grader>(grader: &G, case: &G::Case) -> Result<Row, Stopped> {
    let began = Instant::now();
    let row = grader.play(case).await?.into_row(&G::info(case), G::SUBJECT);
    Ok(Row { seconds: seconds_since(began), ..row })
}

/// An app that has crashed or locked the user out refuses everything, so its refusals prove nothing.
fn doubt_refusal(row: &mut Row) {
    if row.signed_in == Some(false) && (row.verdict == Verdict::Pass || row.expect == Expect::Accept) {
        (row.verdict, row.advised) = (Verdict::Inconclusive, false);
        row.reason = "A valid sign-in failed afterwards too, so this refusal proves nothing.".into();
    }
}

pub(crate) fn seconds_since(moment: Instant) -> f64 {
    moment.elapsed().as_millis() as f64 / 1000.0
}

#[cfg(test)]
mod tests;
