//! Takes the rules in order, and makes a report of their findings.

use std::{
    collections::{HashMap, HashSet},
    time::Instant,
};

use mockidp_api::{Expect, Observation, Report, Row, Severity, Verdict};
use mockidp_check::{Stopped, report};
use mockidp_text as text;

use crate::{
    customer::{Chromium, Customer},
    finding::{Finding, Outcome},
    plaid::Plaid,
    requirements::{Level, Requirement, Rule},
    rules::Judge,
    settings::{Options, Settings},
    wire::Wire,
};

const UNSEEN: &str = "This check cannot see whether Plaid's network reaches the server, whether old TLS versions are \
    off, or what happens when a token really expires or a customer withdraws consent.";

/// What the rules have found so far.
#[derive(Default)]
struct Tally {
    findings: HashMap<Rule, Finding>,
    rows: Vec<Row>,
    /// The step at which the first link failed.
    failed_step: Option<Rule>,
}

/// Grades the server. If no link can be made, the report's `stopped` says at which step.
///
/// `graded` is told of each row as it is made, and the run ends early when `interrupted` does.
pub async fn run(
    settings: &Settings,
    graded: &dyn Fn(&Row),
    interrupted: impl Future<Output = ()>,
) -> Result<Report, Stopped> {
    let (options, started) = (Options::read(settings)?, Instant::now());
    let wire = Wire::new(&options)?;
    let mut chromium = None;
    if options.browser {
        chromium = Some(Chromium::start(settings.browser_path.as_deref()).await?);
    }
    let mut judge = Judge::new(Plaid::new(&options, &wire, Customer::new(&options, &wire, chromium.as_ref())));
    let tally = tokio::select! {
        tally = judge_all(&options, &mut judge, graded) => Some(tally),
        () = interrupted => None,
    };
    if let Some(chromium) = &chromium {
        chromium.close().await;
    }
    let mut tally = tally.ok_or_else(|| Stopped("the check was interrupted".into()))?;
    let left_out = options.requirements.rules.len() - tally.rows.len();
    let stopped = tally.why_stopped();
    let mut observations = Vec::new();
    match &stopped {
        Some(why) if tally.has_no_failed_step() => tally.rows.push(row_of_stop(why)),
        Some(_) => {}
        None => observations = unused_directions(&options, &judge.plaid.customer.used),
    }
    let mut report = report::of_server(&settings.heading(), tally.rows, observations, left_out);
    report.not_checked.push(UNSEEN.into());
    report.observations.extend(traffic_observations(&wire));
    report.stopped = stopped.or(report.stopped);
    report.client = Some(options.client_id.clone());
    report.seconds = started.elapsed().as_secs_f64();
    Ok(report)
}

/// Returns a report with one failed row, so that a run that stopped never reads as a clean one.
pub fn report_of_stopped(settings: &Settings, stopped: &Stopped) -> Report {
    let report = report::of_server(&settings.heading(), vec![row_of_stop(&stopped.0)], Vec::new(), 0);
    Report { stopped: Some(stopped.0.clone()), ..report }
}

async fn judge_all(options: &Options, judge: &mut Judge<'_>, graded: &dyn Fn(&Row)) -> Tally {
    let (wanted, mut tally) = (wanted_rules(options), Tally::default());
    for requirement in options.requirements.rules.iter().filter(|each| wanted.contains(&each.rule)) {
        let (rule, started) = (requirement.rule, Instant::now());
        let finding = match tally.obstacle(requirement) {
            Some(why) => Finding::skipped(why),
            None => judge.judge(rule).await,
        };
        if requirement.level == Level::Link && matches!(finding.outcome, Outcome::Broken | Outcome::Unclear) {
            tally.failed_step = Some(rule);
        }
        if options.chosen.contains(&rule) || tally.failed_step == Some(rule) {
            let row = Row { seconds: started.elapsed().as_secs_f64(), ..row_of(requirement, &finding) };
            if tally.failed_step.is_none_or(|step| step == rule) {
                graded(&row);
            }
            tally.rows.push(row);
        }
        tally.findings.insert(rule, finding);
    }
    tally
}

/// Returns the chosen rules, the steps of the first link, and all that those need.
fn wanted_rules(options: &Options) -> HashSet<Rule> {
    let mut wanted: HashSet<_> = options.chosen.iter().copied().collect();
    for requirement in options.requirements.rules.iter().rev() {
        if requirement.level == Level::Link || wanted.contains(&requirement.rule) {
            wanted.insert(requirement.rule);
            wanted.extend(&requirement.needs);
        }
    }
    wanted
}

impl Tally {
    /// Says why a rule cannot be judged, if it cannot.
    fn obstacle(&self, requirement: &Requirement) -> Option<String> {
        if let Some(step) = self.failed_step {
            return Some(format!("it needs a link, and that failed at {}", step.name()));
        }
        requirement.needs.iter().find_map(|need| {
            let finding = self.findings.get(need)?;
            match finding.outcome {
                Outcome::Met | Outcome::Bent => None,
                Outcome::Broken => Some(format!("it depends on {}, which failed", need.name())),
                Outcome::Unclear => Some(format!("it depends on {}, which was inconclusive", need.name())),
                Outcome::Skipped => Some(finding.reason.clone()),
            }
        })
    }

    fn why_stopped(&self) -> Option<String> {
        let step = self.failed_step?;
        let Finding { reason, answer, .. } = self.findings.get(&step)?;
        let answer = if answer.is_empty() { String::new() } else { format!("\nWhat came back: {answer}") };
        Some(format!("no link could be made. The step {} failed: {reason}{answer}", step.name()))
    }

    /// Whether the link stopped for a cause that is not shown to be the bank's, such as a missing flag.
    fn has_no_failed_step(&self) -> bool {
        let finding = self.failed_step.and_then(|step| self.findings.get(&step));
        finding.is_none_or(|finding| finding.outcome != Outcome::Broken)
    }
}

fn row_of(requirement: &Requirement, finding: &Finding) -> Row {
    let is_breach_of_advice = finding.outcome == Outcome::Broken && requirement.level == Level::Advised;
    let advised = is_breach_of_advice || finding.outcome == Outcome::Bent;
    let verdict = match finding.outcome {
        Outcome::Broken if !advised => Verdict::Fail,
        Outcome::Met | Outcome::Bent | Outcome::Broken => Verdict::Pass,
        Outcome::Unclear => Verdict::Inconclusive,
        Outcome::Skipped => Verdict::Skipped,
    };
    let mut warnings = Vec::from_iter(finding.warning.clone());
    if advised {
        warnings.push(format!("This fails no run, but {}.", finding.reason));
    }
    Row {
        scenario: requirement.rule.name(),
        expect: requirement.expect,
        verdict,
        severity: requirement.severity,
        advised,
        reason: finding.reason.clone(),
        group: requirement.group.clone(),
        description: requirement.sent.clone(),
        faults: Vec::new(),
        signed_in: None,
        observed: finding.answer.clone(),
        warnings,
        risk: requirement.why.clone(),
        advice: requirement.fix.clone(),
        reference: requirement.reference.clone(),
        flow: None,
        script_errors: Vec::new(),
        screenshot: None,
        seconds: 0.0,
    }
}

fn row_of_stop(why: &str) -> Row {
    Row {
        scenario: "link".into(),
        expect: Expect::Accept,
        verdict: Verdict::Fail,
        severity: Severity::Outage,
        advised: false,
        reason: why.lines().next().unwrap_or_default().to_owned(),
        group: String::new(),
        description: "A valid link, before anything else is judged.".into(),
        faults: Vec::new(),
        signed_in: None,
        observed: String::new(),
        warnings: Vec::new(),
        risk: String::new(),
        advice: String::new(),
        reference: String::new(),
        flow: None,
        script_errors: Vec::new(),
        screenshot: None,
        seconds: 0.0,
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
    let finding = format!("The check made {} requests.", wire.requests());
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
