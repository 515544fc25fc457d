//! Picks the scenarios to run.

use mockidp_api::ScenarioInfo;
use mockidp_text as text;
use wildmatch::WildMatch;

use crate::{Settings, Stopped};

/// Those that apply to the provider and pass `only` and `skip`. Each one's `expect` is that provider's.
pub fn select(all: &[ScenarioInfo], settings: &Settings) -> Result<Vec<ScenarioInfo>, Stopped> {
    let provider = settings.provider_name();
    let (only, skip) = (patterns("--only", &settings.only, all)?, patterns("--skip", &settings.skip, all)?);
    let applicable: Vec<_> = all.iter().filter_map(|scenario| for_provider(scenario, provider)).collect();
    if let Some(idle) = only.iter().find(|pattern| !applicable.iter().any(|each| pattern.matches(&each.name))) {
        return Err(Stopped(format!(
            "--only {} matches no scenario that applies to {provider}. \
             `mockidp scenarios --provider {provider}` lists those",
            text::quoted(&idle.to_string())
        )));
    }
    let matches = |patterns: &[WildMatch], name: &str| patterns.iter().any(|pattern| pattern.matches(name));
    let wanted = |each: &ScenarioInfo| (only.is_empty() || matches(&only, &each.name)) && !matches(&skip, &each.name);
    let chosen: Vec<_> = applicable.into_iter().filter(wanted).collect();
    if chosen.is_empty() {
        return Err(Stopped("--skip leaves no scenario to run".into()));
    }
    Ok(chosen)
}

pub fn for_provider(scenario: &ScenarioInfo, provider: &str) -> Option<ScenarioInfo> {
    Some(ScenarioInfo { expect: *scenario.expect_on.get(provider)?, ..scenario.clone() })
}

/// A pattern that matches nothing is a typing mistake, and would make a run pass without testing what was meant.
fn patterns(flag: &str, written: &[String], all: &[ScenarioInfo]) -> Result<Vec<WildMatch>, Stopped> {
    let names = || all.iter().map(|scenario| scenario.name.as_str());
    let read = |text: &str| {
        let pattern = WildMatch::new(text.trim());
        if names().any(|name| pattern.matches(name)) {
            return Ok(pattern);
        }
        Err(Stopped(format!("{flag}: {}", text::unknown("scenario", text.trim(), names()))))
    };
    written.iter().flat_map(|list| list.split(',')).map(read).collect()
}
