//! Plays a grader's rows round by round, and makes sure after each round that refusals still mean something.

use std::{pin::pin, time::Instant};

use futures_util::{
    StreamExt,
    future::{self, Either},
    stream,
};
use mockidp_api::{Reach, Row, Subject, Verdict};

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

    /// Tries something that must work. The error says that it no longer does, and ends the run. `after` names what was
    /// played last.
    fn check_up(&self, after: &str) -> impl Future<Output = Result<(), Stopped>>;

    /// Takes the place of a check-up after a hang, which can hold up the whole app for a minute. It asks only whether
    /// the subject still takes connections.
    fn check_alive(&self, after: &str) -> impl Future<Output = Result<(), Stopped>> {
        self.check_up(after)
    }
}

/// The rows of a run, and how the run ended.
#[derive(Default)]
pub struct Played {
    /// A row for each case, whether or not it was played.
    pub rows: Vec<Row>,
    /// Why the run did not get to its end.
    pub stopped: Option<Stopped>,
    /// Whether one of the rows has failed for that same cause, so that the stop needs no row of its own.
    pub stopped_at_failed_row: bool,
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
pub async fn run_rows<G: Grader>(grader: &G, cases: &[G::Case], listener: Listener<'_>) -> Played {
    listener(Progress::Planned { total: cases.len() });
    let (mut judged, mut stopped) = (Vec::new(), None);
    for (round, batch) in batches::<G>(cases) {
        let mut rows = Vec::new();
        stopped = play_batch(grader, round, &batch, &mut rows, listener).await.err();
        if stopped.is_some() && G::SUBJECT == Subject::App {
            rows.iter_mut().for_each(doubt_refusal);
        }
        judged.append(&mut rows);
        if stopped.is_some() {
            break;
        }
    }
    let row_of = |case: &G::Case| match judged.iter().position(|row| row.scenario == G::info(case).name) {
        Some(index) => judged.swap_remove(index),
        None => {
            Finding::inconclusive("The run stopped before this row was judged.").into_row(&G::info(case), G::SUBJECT)
        }
    };
    Played { rows: cases.iter().map(row_of).collect(), stopped, stopped_at_failed_row: false }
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

/// Plays a batch into `rows`, and ends it with a check-up.
async fn play_batch<G: Grader>(
    grader: &G,
    round: Round,
    cases: &[&G::Case],
    rows: &mut Vec<Row>,
    listener: Listener<'_>,
) -> Result<(), Stopped> {
    let jobs = if round == Round::Independent { grader.jobs() } else { 1 };
    let plays: Vec<_> = cases.iter().map(|case| play_one(grader, case)).collect();
    let mut played = stream::iter(plays).buffer_unordered(jobs);
    while let Some(row) = played.next().await.transpose()? {
        listener(Progress::Graded(&row));
        rows.push(row);
    }
    let after = if let [only] = rows.as_slice() { &only.scenario } else { "the scenarios" };
    match round {
        Round::Alone(Reach::Hang) | Round::Review => grader.check_alive(after).await,
        _ => grader.check_up(after).await,
    }
}

async fn play_one<G: Grader>(grader: &G, case: &G::Case) -> Result<Row, Stopped> {
    let (began, info) = (Instant::now(), G::info(case));
    let row = grader.play(case).await?.into_row(&info, G::SUBJECT);
    let row = Row { seconds: seconds_since(began), ..row };
    // A lock-out may be over by the end of a long batch, so a refusal that fails a row is checked at once.
    if G::SUBJECT == Subject::App
        && row.verdict == Verdict::Fail
        && rests_on_refusal(&row)
        && info.round <= Round::UserData
    {
        grader.check_up(info.name).await?;
    }
    Ok(row)
}

fn rests_on_refusal(row: &Row) -> bool {
    matches!(row.verdict, Verdict::Pass | Verdict::Fail) && row.signed_in != Some(true)
}

/// An app that has crashed or locked the user out refuses everything, so its refusals prove nothing.
fn doubt_refusal(row: &mut Row) {
    if rests_on_refusal(row) {
        (row.verdict, row.advised) = (Verdict::Inconclusive, false);
        row.reason = "The run stopped before a valid sign-in had worked again, so this refusal proves nothing.".into();
        row.warnings.clear();
    }
}

pub(crate) fn seconds_since(moment: Instant) -> f64 {
    moment.elapsed().as_millis() as f64 / 1000.0
}

#[cfg(test)]
mod tests;
