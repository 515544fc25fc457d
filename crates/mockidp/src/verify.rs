//! Words the failure of [`MockIdp::verify`](crate::MockIdp::verify): which fault never acted, and what happened instead.

use mockidp_core::{
    api::{Filter, FlowRecord, Step},
    arming::Armed,
    text::printable,
};
use mockidp_server::Idp;

/// How many flows the story of one entry tells of.
const FLOWS_TOLD: usize = 5;

/// Returns the story of each armed entry whose faults never acted.
pub fn stories(idp: &Idp) -> Vec<String> {
    let idle = mockidp_server::armed(idp).into_iter().filter(|armed| !is_met(armed));
    idle.map(|armed| story(idp, &armed)).collect()
}

/// A scenario without faults, such as `happy-path`, has done its work once a flow has taken it.
fn is_met(Armed { info, scenario }: &Armed) -> bool {
    info.fired > 0 || (scenario.faults.is_empty() && info.taken > 0)
}

fn story(idp: &Idp, Armed { info, scenario }: &Armed) -> String {
    let mut headline = format!("the armed scenario {}", info.scenario);
    for (word, name) in [("user", &info.user), ("client", &info.client_id), ("provider", &info.provider)] {
        if let Some(name) = name {
            headline += &format!(", for {word} {name},");
        }
    }
    let mut lines = vec![format!("{} never acted.", headline.replace(",,", ","))];
    lines.extend(info.warnings.iter().map(|warning| format!("  warning: {warning}")));
    let mut filter = Filter { limit: Some(FLOWS_TOLD), brief: true, ..Filter::default() };
    if info.taken > 0 {
        let points: Vec<_> = scenario.info(&[]).points.iter().map(mockidp_core::scenario::name_of).collect();
        lines.push(format!("  {} flow(s) took it, and met no fault at {}.", info.taken, points.join(" or ")));
        filter.scenario = Some(info.scenario.clone());
    } else {
        lines.push("  No flow took it.".into());
    }
    let flows = idp.flows(&filter);
    lines.push(if flows.is_empty() { "  The journal is empty." } else { "  The latest flows, oldest first:" }.into());
    for flow in flows.iter().rev() {
        lines.push(format!("    {}", heading(flow)));
        lines.extend(flow.steps.iter().flat_map(describe).map(|line| format!("      {line}")));
    }
    lines.iter().map(|line| printable(line)).collect::<Vec<_>>().join("\n")
}

fn heading(flow: &FlowRecord) -> String {
    let mut heading = format!("flow {} at {}", flow.id, flow.provider);
    for (word, name) in [("client", &flow.client_id), ("user", &flow.user), ("scenario", &flow.scenario)] {
        if let Some(name) = name {
            heading += &format!(", {word} {name}");
        }
    }
    heading
}

fn describe(step: &Step) -> Vec<String> {
    let status = step.response.status.map_or_else(|| "no answer".into(), |status| status.to_string());
    let mut lines = vec![format!("{}: {status}", step.endpoint)];
    lines.extend(step.refusal.iter().map(|note| format!("  refused: {}. {}", note.cause, note.fix)));
    lines.extend(step.warnings.iter().map(|note| format!("  warning: {}", note.cause)));
    lines
}
