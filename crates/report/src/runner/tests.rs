use std::cell::RefCell;

use mockidp_api::{
    Expect,
    Verdict::{Inconclusive, Pass},
};

use super::*;
use crate::{Evidence, Observed};

struct Seen;

impl Evidence for Seen {}

/// Refuses every sign-in, and logs what the runner asks of it.
#[derive(Default)]
struct Logger {
    log: RefCell<Vec<String>>,
    /// The check-up fails once this row has been played.
    breaks_at: &'static str,
    /// The play of this row ends the run.
    stops_at: &'static str,
    /// This row fails by a refusal.
    fails: &'static str,
}

impl Grader for Logger {
    type Case = (&'static str, Round);
    const SUBJECT: Subject = Subject::App;

    fn info(&(name, round): &Self::Case) -> RowInfo<'_> {
        RowInfo { name, round, expect: Expect::Reject, ..RowInfo::USUAL }
    }

    fn jobs(&self) -> usize {
        2
    }

    async fn play(&self, &(name, _): &Self::Case) -> Result<Finding, Stopped> {
        self.log.borrow_mut().push(format!("<{name}"));
        tokio::task::yield_now().await;
        self.log.borrow_mut().push(format!("{name}>"));
        if name == self.stops_at {
            return Err(Stopped("the mock is gone".into()));
        }
        let finding = if name == self.fails { Finding::fail("Refused.") } else { Finding::pass(Seen, "Refused.") };
        Ok(finding.seen_in(Observed { signed_in: Some(false), ..Observed::default() }))
    }

    async fn check_up(&self, after: &str) -> Result<(), Stopped> {
        let is_broken = self.log.borrow().contains(&format!("{}>", self.breaks_at));
        self.log.borrow_mut().push(format!("[{after}]"));
        if is_broken { Err(Stopped("it broke".into())) } else { Ok(()) }
    }

    async fn check_alive(&self, after: &str) -> Result<(), Stopped> {
        self.check_up(&format!("alive {after}")).await
    }
}

const CASES: [(&str, Round); 8] = [
    ("review", Round::Review),
    ("hang", Round::Alone(Reach::Hang)),
    ("key", Round::Alone(Reach::Keys)),
    ("key2", Round::Alone(Reach::Keys)),
    ("a", Round::Independent),
    ("b", Round::Independent),
    ("first", Round::First),
    ("second", Round::First),
];

#[tokio::test]
async fn rounds_run_in_their_order_and_only_independent_rows_overlap() {
    let grader = Logger::default();
    let Played { rows, stopped, .. } = run_rows(&grader, &CASES, &|_| {}).await;
    assert!(stopped.is_none());
    let log = grader.log.borrow().join(" ").replace("b> a>", "a> b>");
    let expected = "<first first> <second second> [the scenarios] <a <b a> b> [the scenarios] \
                    <key key> [key] <key2 key2> [key2] <hang hang> [alive hang] <review review> [alive review]";
    assert_eq!(log, expected);
    assert!(rows.iter().map(|row| row.scenario.as_str()).eq(CASES.map(|(name, _)| name)));
}

#[tokio::test]
async fn a_breakdown_voids_the_refusals_since_the_last_check_up_and_all_that_would_follow() {
    let grader = Logger { breaks_at: "b", ..Logger::default() };
    let rows = run_rows(&grader, &CASES, &|_| {}).await.rows;
    let having = |verdict| -> Vec<_> {
        rows.iter().filter(|row| row.verdict == verdict).map(|row| row.scenario.as_str()).collect()
    };
    assert_eq!(having(Pass), ["first", "second"]);
    assert_eq!(having(Inconclusive), ["review", "hang", "key", "key2", "a", "b"]);
    assert!(!grader.log.borrow().contains(&"<key".to_owned()));
}

#[tokio::test]
async fn an_error_of_one_row_ends_the_run() {
    let grader = Logger { stops_at: "first", ..Logger::default() };
    assert_eq!(run_rows(&grader, &CASES, &|_| {}).await.stopped.unwrap().0, "the mock is gone");
    assert_eq!(*grader.log.borrow(), ["<first", "first>"]);
}

#[tokio::test]
async fn a_breakdown_at_any_row_stops_the_run_and_fails_no_row() {
    for (name, _) in CASES {
        let played = run_rows(&Logger { breaks_at: name, fails: name, ..Logger::default() }, &CASES, &|_| {}).await;
        assert!(played.rows.iter().all(|row| row.verdict != Verdict::Fail), "{name}");
        assert_eq!((played.rows.len(), played.stopped.is_some()), (CASES.len(), true), "{name}");
    }
}

#[tokio::test]
async fn a_refusal_that_fails_a_row_is_followed_by_a_check_up_at_once() {
    let grader = Logger { fails: "first", ..Logger::default() };
    run_rows(&grader, &CASES, &|_| {}).await;
    assert_eq!(grader.log.borrow()[..4], ["<first", "first>", "[first]", "<second"]);
}

#[tokio::test]
async fn an_interruption_ends_the_work() {
    let stopped = until::<()>(async {}, future::pending()).await.unwrap_err();
    assert_eq!(stopped.0, "the check was interrupted");
}
