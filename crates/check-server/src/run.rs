//! Takes the rules in order, and makes a report of their findings.

use std::{
    collections::{HashMap, HashSet},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use mockidp_api::{Expect, Observation, Report, Row, Subject, Verdict};
use mockidp_report::{Finding, Grader, Listener, Outcome, Progress, RowInfo, Stopped, run_rows, until};
use mockidp_text as text;
use tokio::sync::Mutex;

use crate::{
    customer::{Chromium, Customer},
    plaid::Plaid,
    requirements::{Level, Requirement, Rule},
    rules::{Depth, Judge, with_answer},
    settings::{Options, Settings},
    wire::Wire,
};

const UNSEEN: &str = "This check cannot see whether Plaid's network reaches the server, whether old TLS versions are \
    off, or what happens when a token really expires or a customer withdraws consent.";

/// Judges one rule at a time, since each rule builds on the earlier rules' tokens and findings.
struct Server<'a>(Mutex<Tally<'a>>);

struct Tally<'a> {
    judge: Judge<'a>,
    findings: HashMap<Rule, Finding>,
    /// The step at which the first link failed.
    failed_step: Option<Rule>,
    /// Whether a rule has passed on a refusal, which counts only if a valid link still works at the end.
    has_refusals: bool,
}

/// Grades the server, unless the interruption comes first. If no link can be made, the report's `stopped` says at
/// which step.
pub async fn run(
    settings: &Settings,
    listener: Listener<'_>,
    interruption: impl Future<Output = ()>,
) -> Result<Report, Stopped> {
    let (heading, options) = (settings.heading(), Options::read(settings)?);
    let wire = Wire::new(&options)?;
    let mut chromium = None;
    if options.browser {
        chromium = Some(Chromium::start(settings.browser_path.as_deref()).await?);
    }
    let judge = Judge::new(Plaid::new(&options, &wire, Customer::new(&options, &wire, chromium.as_ref())));
    let server = Server(Mutex::new(Tally { judge, findings: HashMap::new(), failed_step: None, has_refusals: false }));

    let wanted = wanted_rules(&options);
    let is_link = |row: &Row| wanted.iter().any(|each| each.label == row.scenario && each.level == Level::Link);
    let is_chosen = |row: &Row| options.chosen.iter().any(|rule| rule.name() == row.scenario);
    let ends_link = |row: &Row| is_link(row) && matches!(row.verdict, Verdict::Fail | Verdict::Inconclusive);
    // A rule that only prepares for the chosen ones is not shown, unless the link ends at it.
    let is_shown = |row: &Row| is_chosen(row) || ends_link(row);
    let has_ended = AtomicBool::new(false);
    let tell = |progress: Progress<'_>| match progress {
        Progress::Graded(row) if is_shown(row) && !has_ended.fetch_or(ends_link(row), Relaxed) => listener(progress),
        _ => {}
    };
    let played = until(interruption, async { Ok(run_rows(&server, &wanted, &tell).await) }).await;
    if let Some(chromium) = &chromium {
        chromium.close().await;
    }
    let (mut played, tally) = (played?, server.0.into_inner());
    played.rows.retain(is_shown);
    played.rows.iter_mut().for_each(|row| options.requirements.fit_remedy(row));

    let left_out = options.requirements.rules.len() - played.rows.len();
    let mut observations = Vec::new();
    match tally.failed_step.and_then(|step| Some((step, tally.findings.get(&step)?))) {
        Some((step, finding)) => {
            played.stopped = Some(Stopped(why_stopped(step, finding)));
            // The link may stop for a cause that is not shown to be the bank's, such as a missing flag.
            played.stopped_at_failed_row = finding.outcome() == Outcome::Fail;
        }
        None if played.stopped.is_some() => played.rows.iter_mut().for_each(doubt_refusal),
        None => observations = unused_directions(&options, &tally.judge.plaid.customer.used),
    }
    observations.extend(traffic_observations(&wire));
    let mut report =
        Report { client: Some(options.client_id.clone()), observations, ..heading.report(played, left_out) };
    report.not_checked.push(UNSEEN.into());
    Ok(report)
}

impl<'a> Grader for Server<'a> {
    type Case = &'a Requirement;
    const SUBJECT: Subject = Subject::Server;

    fn info(requirement: &Self::Case) -> RowInfo<'_> {
        requirement.info()
    }

    fn jobs(&self) -> usize {
        1
    }

    async fn play(&self, requirement: &Self::Case) -> Result<Finding, Stopped> {
        let mut tally = self.0.lock().await;
        let finding = match tally.obstacle(requirement) {
            Some(why) => Finding::skipped(why),
            None => tally.judge.judge_with_care(requirement.rule).await?,
        };
        if requirement.level == Level::Link && matches!(finding.outcome(), Outcome::Fail | Outcome::Inconclusive) {
            tally.failed_step = Some(requirement.rule);
        }
        // The API's refusal is confirmed on the spot, by a request with a good token.
        tally.has_refusals |=
            requirement.expect == Expect::Reject && requirement.rule != Rule::ApiInvalidToken && finding.holds();
        tally.findings.insert(requirement.rule, finding.clone());
        Ok(finding)
    }

    async fn check_up(&self, _: &str) -> Result<(), Stopped> {
        let mut tally = self.0.lock().await;
        if tally.failed_step.is_some() {
            return Ok(());
        }
        let last = tally
            .findings
            .iter()
            .filter(|(_, finding)| finding.outcome() != Outcome::Skipped)
            .map(|(rule, _)| *rule)
            .max();
        let depth = if tally.has_refusals { Depth::Link } else { Depth::Reads };
        tally.judge.check_up(&last.map(Rule::name).unwrap_or_default(), depth).await
    }
}

/// Returns the chosen rules, the steps of the first link, and all the rules that those need, in their order.
fn wanted_rules(options: &Options) -> Vec<&Requirement> {
    let mut wanted: HashSet<_> = options.chosen.iter().copied().collect();
    for requirement in options.requirements.rules.iter().rev() {
        if requirement.level == Level::Link || wanted.contains(&requirement.rule) {
            wanted.insert(requirement.rule);
            wanted.extend(&requirement.needs);
        }
    }
    options.requirements.rules.iter().filter(|each| wanted.contains(&each.rule)).collect()
}

impl Tally<'_> {
    /// Says why a rule cannot be judged, if it cannot.
    fn obstacle(&self, requirement: &Requirement) -> Option<String> {
        if let Some(step) = self.failed_step {
            return Some(format!("it needs a link, and that failed at {}", step.name()));
        }
        requirement.needs.iter().find_map(|need| {
            let finding = self.findings.get(need)?;
            match finding.outcome() {
                Outcome::Pass | Outcome::Warn => None,
                Outcome::Fail => Some(format!("it depends on {}, which failed", need.name())),
                Outcome::Inconclusive => Some(format!("it depends on {}, which was inconclusive", need.name())),
                Outcome::Skipped => Some(finding.reason.clone()),
            }
        })
    }
}

fn why_stopped(step: Rule, finding: &Finding) -> String {
    with_answer(&format!("no link could be made. The step {} failed: {}", step.name(), finding.reason), finding)
}

/// A server that has stopped working may refuse everything, so the refusals of a run that it ended prove nothing.
fn doubt_refusal(row: &mut Row) {
    if row.expect == Expect::Reject && row.verdict == Verdict::Pass {
        (row.verdict, row.advised) = (Verdict::Inconclusive, false);
        row.reason = "the run stopped before a valid link had worked again, so this refusal proves nothing".into();
        row.warnings.clear();
    }
}

fn traffic_observations(wire: &Wire) -> Vec<Observation> {
    let observation =
        |code: &str, finding, advice| Observation { code: code.into(), finding, advice, explains: Vec::new() };
    let (mut observations, blocked) = (Vec::new(), wire.blocked());
    if !blocked.is_empty() {
        let finding = format!("The pages were not allowed to load from {}.", wire.secrets.quote(&blocked.join(", ")));
        observations.push(observation("blocked_hosts", finding, "If they need one, give it as --allow-host.".into()));
    }
    let finding = format!("The check made {}.", text::counted(wire.requests(), "request"));
    observations.push(observation("requests", finding, format!("It never makes more than {}.", wire.most_requests)));
    observations
}

/// A flag that no page had a use for may be a typing mistake, and a prefilled value was then sent in its place.
fn unused_directions(options: &Options, used: &HashSet<String>) -> Vec<Observation> {
    let fills = options.directions.fills.iter().map(|fill| ("fill", "field", &fill.name));
    let clicks = options.directions.clicks.iter().map(|words| ("click", "link or button", words));
    let unused = fills.chain(clicks).filter(|(_, _, name)| !used.contains(*name));
    let observe = |(flag, thing, name): (&str, &str, &String)| Observation {
        code: format!("unused_{flag}"),
        finding: format!("No {thing} was found for --{flag} {}.", text::quoted(name)),
        advice: "Correct it, or leave it out.".into(),
        explains: Vec::new(),
    };
    unused.map(observe).collect()
}
