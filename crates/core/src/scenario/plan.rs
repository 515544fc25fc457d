//! Decides which of a scenario's faults act on each pass of one flow through a point.
//!
//! A [`Plan`] is a scenario with one flow's [`Run`] through it. The run counts passes, and makes the draws for `share`
//! and for a range of delays. Each fault that is to act is a [`Due`], which reports to the [`Tally`] once it has acted.

use std::{
    ops::Deref,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU32, Ordering::Relaxed},
    },
};

use parking_lot::Mutex;

use super::{Fault, Per, Point, Scenario, Target, name_of};
use crate::weight::{Weigh, Weight};

/// A scenario bound to one flow.
pub struct Plan {
    pub scenario: Arc<Scenario>,
    run: Arc<Run>,
}

/// One flow's way through one scenario.
pub(crate) struct Run {
    /// For each of the scenario's faults, whether it is meant for the flow's provider.
    applies: Box<[bool]>,
    /// How many flows had the scenario before this one. Draws depend on it, so they repeat after every start.
    ordinal: u64,
    /// Which of the open windows this run belongs to, counted from 1. It is 0 for a flow's own scenario.
    lane: usize,
    /// Requests outside any flow share one count of attempts. This is how many came before this one.
    earlier_passes: u32,
    passes: Mutex<Vec<(Pass, u32)>>,
    tally: Option<Arc<Tally>>,
    has_acted: AtomicBool,
}

/// An occasion on which faults can act.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pass {
    Through(Point),
    /// A JWT access token is being made. `Through(AccessToken)` is when a token is presented.
    AccessTokenIssue,
    /// An ID token comes from the authorize endpoint, so the faults at `token` that only change that field act there.
    IdTokenField,
}

/// What became of an armed scenario.
#[derive(Default)]
pub(crate) struct Tally {
    /// The flows that took it.
    pub taken: AtomicU32,
    /// The flows in which one of its faults changed something.
    pub fired: AtomicU32,
}

/// A fault that is to act on this pass.
#[derive(Clone)]
pub struct Due {
    fault: Arc<Fault>,
    /// The name of the fault's scenario.
    pub(crate) scenario: String,
    /// The fault's delay for this pass, in seconds.
    pub(crate) wait: Option<f64>,
    /// Whether the fault comes from a window, and not from the flow's own scenario.
    pub(crate) is_of_window: bool,
    run: Arc<Run>,
}

impl Plan {
    /// `ordinal` is how many flows had the scenario before this one.
    pub fn new(scenario: &Arc<Scenario>, target: &Target, ordinal: u64) -> Self {
        Self::of_run(scenario, Run::new(scenario, target, ordinal))
    }

    pub(crate) fn of_run(scenario: &Arc<Scenario>, run: Run) -> Self {
        Self { scenario: scenario.clone(), run: Arc::new(run) }
    }

    pub(crate) fn due(&self, pass: Pass) -> Vec<Due> {
        self.run.due(&self.scenario, pass)
    }
}

impl Run {
    pub fn new(scenario: &Scenario, target: &Target, ordinal: u64) -> Self {
        Self {
            applies: scenario.faults.iter().map(|fault| fault.is_for(target)).collect(),
            ordinal,
            lane: 0,
            earlier_passes: 0,
            passes: Mutex::default(),
            tally: None,
            has_acted: AtomicBool::new(false),
        }
    }

    /// Makes the run of a discovery or JWKS request, after `earlier` such requests have met the scenario.
    pub fn outside_flow(scenario: &Scenario, target: &Target, earlier: u64) -> Self {
        Self { earlier_passes: u32::try_from(earlier).unwrap_or(u32::MAX), ..Self::new(scenario, target, earlier) }
    }

    /// Gives the faults that have no seed other draws than those of any other lane.
    pub fn in_lane(self, lane: usize) -> Self {
        Self { lane, ..self }
    }

    /// Counts this run as taken, and later as fired if a fault acts.
    pub fn counted_in(self, tally: &Arc<Tally>) -> Self {
        tally.taken.fetch_add(1, Relaxed);
        Self { tally: Some(tally.clone()), ..self }
    }

    /// Counts one pass, and returns the faults that act on it.
    pub fn due(self: &Arc<Self>, scenario: &Scenario, pass: Pass) -> Vec<Due> {
        let faults = scenario.faults.iter().zip(&self.applies).filter(|(_, applies)| **applies).map(|(fault, _)| fault);
        if !faults.clone().any(|fault| fault.is_at(pass)) {
            return Vec::new();
        }
        let attempt = self.count(pass);
        // Faults with the same `seed` draw alike. Each fault without a seed gets its own random sequence. The first of
        // them uses the sequence of seed 0.
        let mut unseeded = usize::from(faults.clone().any(|fault| fault.seed == Some(0)));
        let mut due = Vec::new();
        for (position, fault) in faults.enumerate() {
            let mut stream = 0;
            if fault.seed.is_none() && fault.share.is_some() {
                stream = unseeded;
                unseeded += 1;
            }
            let is_this_attempt = fault.attempts.as_ref().is_none_or(|attempts| attempts.contains(&attempt));
            if !fault.is_at(pass) || !is_this_attempt || !self.is_in_share(fault, stream, attempt) {
                continue;
            }
            let draw = || self.draw(fault, &format!(" delay {position} {attempt}"));
            let wait = fault.delay.map(|delay| delay.seconds(draw));
            due.push(Due {
                fault: fault.clone(),
                scenario: scenario.name.clone(),
                wait,
                is_of_window: false,
                run: self.clone(),
            });
        }
        due
    }

    /// Returns the number of this pass, counted from 1.
    fn count(&self, pass: Pass) -> u32 {
        let mut passes = self.passes.lock();
        if let Some((_, count)) = passes.iter_mut().find(|(counted, _)| *counted == pass) {
            *count = count.saturating_add(1);
            return *count;
        }
        let first = self.earlier_passes.saturating_add(1);
        passes.push((pass, first));
        first
    }

    fn is_in_share(&self, fault: &Fault, stream: usize, attempt: u32) -> bool {
        let Some(share) = fault.share else { return true };
        let label = match (fault.per, stream) {
            (Some(Per::Request), _) => format!(" {stream} {} {attempt}", name_of(&fault.at)),
            (_, 0) => String::new(),
            _ => format!(" {stream}"),
        };
        self.draw(fault, &label) < share
    }

    /// Returns a number from 0 up to 1 that depends only on the seed or the lane, the flow's ordinal and the label.
    fn draw(&self, fault: &Fault, label: &str) -> f64 {
        let input = match fault.seed {
            None if self.lane > 0 => format!("lane {} {}{label}", self.lane, self.ordinal),
            seed => format!("{} {}{label}", seed.unwrap_or(0), self.ordinal),
        };
        let [a, b, c, d, ..] = mockidp_keys::sha256(input.as_bytes());
        f64::from(u32::from_be_bytes([a, b, c, d])) / 2f64.powi(32)
    }
}

impl Weigh for Run {
    fn weight(&self) -> Weight {
        Weight::of(self.applies.len() + 16 * size_of::<(Pass, u32)>())
    }
}

impl Weigh for Plan {
    fn weight(&self) -> Weight {
        Weight { shared: self.scenario.as_shared(), ..self.run.weight() }
    }
}

impl Fault {
    pub(crate) fn is_at(&self, pass: Pass) -> bool {
        match pass {
            Pass::Through(point) => self.at == point && !self.opens_access_token(),
            Pass::AccessTokenIssue => self.opens_access_token(),
            Pass::IdTokenField => self.edits_id_token_field(),
        }
    }
}

impl Due {
    /// Counts the flow as one in which a fault acted, unless it has been counted or this fault only supports another.
    pub(crate) fn note_acted(&self) {
        if let Some(tally) = &self.run.tally
            && !self.supporting
            && !self.run.has_acted.swap(true, Relaxed)
        {
            tally.fired.fetch_add(1, Relaxed);
        }
    }
}

impl Deref for Due {
    type Target = Fault;

    fn deref(&self) -> &Fault {
        &self.fault
    }
}
