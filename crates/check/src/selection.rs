//! Picks the rows to run.

use mockidp_api::{Expect, Info, ScenarioInfo, Severity};
use mockidp_text as text;
use wildmatch::WildMatch;

use crate::{
    CheckSettings, Stopped,
    case::{Case, Protocol, Trial},
    settings::SAML,
};

/// The scenario that SAML's trial of the same name plays, and stands in for.
pub const SAML_OTHER_INSTITUTION: &str = "saml-other-institution";

pub struct Selection {
    pub chosen: Vec<Case>,
    /// How many rows apply to the provider, and were left out by `only` or `skip`.
    pub left_out: usize,
}

/// Returns the rows that apply to the provider and pass `only` and `skip`.
pub fn select(all: &[ScenarioInfo], info: &Info, settings: &CheckSettings) -> Result<Selection, Stopped> {
    let provider = settings.provider_name();
    let trials = [Protocol::Oidc, Protocol::Saml].into_iter().flat_map(trials_of).map(|case| case.name());
    let names: Vec<_> = all.iter().map(|scenario| scenario.name.clone()).chain(trials).collect();
    let in_full = |written| with_saml_prefix(written, provider, &names);
    let settings = &CheckSettings { only: in_full(&settings.only), skip: in_full(&settings.skip), ..settings.clone() };
    let all = &without_resilience_runs(all, &patterns("--only", &settings.only, &names)?)?;
    let scope = format!("{provider}. `mockidp scenarios --provider {provider}` lists those");
    let (chosen, left_out) = narrow(applicable(all, info, provider), Case::name, &names, settings, &scope)?;
    Ok(Selection { chosen, left_out })
}

/// Returns the rows that pass `only` and `skip`, and how many did not. `names` are those of all rows that exist, and
/// `scope` says what the `applicable` ones apply to.
pub fn narrow<T>(
    applicable: Vec<T>,
    name: fn(&T) -> String,
    names: &[String],
    settings: &CheckSettings,
    scope: &str,
) -> Result<(Vec<T>, usize), Stopped> {
    let (only, skip) = (patterns("--only", &settings.only, names)?, patterns("--skip", &settings.skip, names)?);
    if let Some(idle) = only.iter().find(|pattern| !applicable.iter().any(|each| pattern.matches(&name(each)))) {
        return Err(Stopped(format!(
            "--only {} matches no scenario that applies to {scope}",
            text::quoted(&idle.to_string())
        )));
    }
    let matches = |patterns: &[WildMatch], row: &T| patterns.iter().any(|pattern| pattern.matches(&name(row)));
    let wanted = |row: &T| (only.is_empty() || matches(&only, row)) && !matches(&skip, row);
    let (chosen, left_out): (Vec<_>, Vec<_>) = applicable.into_iter().partition(wanted);
    if chosen.is_empty() {
        return Err(Stopped("--skip leaves no scenario to run".into()));
    }
    Ok((chosen, left_out.len()))
}

impl Selection {
    /// Demands the signature check that a provider may leave optional. TLS vouches for an ID token from the token
    /// endpoint, and nothing but its signature for one that a browser brings (OpenID Connect Core, section 3.2.2.11).
    pub fn demand_signature_check(&mut self, all: &[ScenarioInfo]) {
        for case in &mut self.chosen {
            let Case::Scenario(scenario) = case else { continue };
            let is_rejected_elsewhere =
                all.iter().any(|each| each.name == scenario.name && each.expect == Expect::Reject);
            if scenario.built_in && scenario.expect == Expect::Either && is_rejected_elsewhere {
                scenario.expect = Expect::Reject;
                scenario.advice = "Verify the signature with the provider's published key and algorithm alone. \
                                   Nothing else vouches for an ID token that comes through the browser."
                    .into();
                if scenario.severity == Severity::Takeover {
                    scenario.risk = "Anyone can post a forged ID token to the callback, and sign in as anyone.".into();
                }
            }
        }
    }
}

/// Returns the scenario with the `expect` of this provider, if it applies to that.
pub fn for_provider(scenario: &ScenarioInfo, provider: &str) -> Option<ScenarioInfo> {
    Some(ScenarioInfo { expect: *scenario.expect_on.get(provider)?, ..scenario.clone() })
}

/// A scenario file of the user's replaces the trial of its name, as it would a built-in scenario.
pub fn applicable(all: &[ScenarioInfo], info: &Info, provider: &str) -> Vec<Case> {
    let mut scenarios: Vec<_> = all.iter().filter_map(|scenario| for_provider(scenario, provider)).collect();
    scenarios.retain(|scenario| !(scenario.built_in && scenario.name == SAML_OTHER_INSTITUTION));
    if info.toolkit_compat && provider == "candescent" {
        scenarios = scenarios.into_iter().filter_map(as_without_audience).collect();
    }
    let has_institutions = info.providers.get(provider).is_none_or(|provider| provider.institutions);
    let mut cases = trials_of(if provider == SAML { Protocol::Saml } else { Protocol::Oidc });
    cases.retain(|case| has_institutions || !matches!(case, Case::Trial(Trial::OtherInstitution, _)));
    cases.retain(|case| scenarios.iter().all(|scenario| scenario.name != case.name()));
    cases.extend(scenarios.into_iter().map(|scenario| Case::Scenario(Box::new(scenario))));
    cases
}

fn trials_of(protocol: Protocol) -> Vec<Case> {
    Trial::all(protocol).into_iter().map(|trial| Case::Trial(trial, protocol)).collect()
}

/// Candescent's toolkit sends `aud` and production does not, so an app must do without it.
fn as_without_audience(scenario: ScenarioInfo) -> Option<ScenarioInfo> {
    match scenario.name.as_str() {
        _ if !scenario.built_in => Some(scenario),
        "wrong-audience" | "audience-array" => None,
        "missing-audience" => Some(ScenarioInfo {
            expect: Expect::Accept,
            severity: Severity::Outage,
            description: "The ID token has no `aud`, as in production. Only the toolkit sends one.".into(),
            risk: "The app works with the toolkit, and turns every customer away at the bank.".into(),
            advice: "Turn off your library's audience check for Candescent, and send a nonce and check it.".into(),
            reference: String::new(),
            ..scenario
        }),
        _ => Some(scenario),
    }
}

/// `keep-alive` is a row of SAML alone, so it may be named without the `saml-` that it has in the report.
fn with_saml_prefix(written: &[String], provider: &str, names: &[String]) -> Vec<String> {
    let is_short = |word: &str| word == "keep-alive" && provider == SAML && !names.iter().any(|name| name == word);
    let words = written.iter().flat_map(|list| list.split(',')).map(str::trim);
    words.map(|word| if is_short(word) { format!("saml-{word}") } else { word.to_owned() }).collect()
}

/// A pattern that matches nothing is a typing mistake, and would make a run pass without testing what was meant.
fn patterns(flag: &str, written: &[String], names: &[String]) -> Result<Vec<WildMatch>, Stopped> {
    let read = |text: &str| {
        let pattern = WildMatch::new(text.trim());
        if names.iter().any(|name| pattern.matches(name)) {
            return Ok(pattern);
        }
        Err(Stopped(format!("{flag}: {}", text::unknown("scenario", text.trim(), names.iter().map(String::as_str)))))
    };
    written.iter().flat_map(|list| list.split(',')).map(read).collect()
}

/// Leaves out the scenarios that say `check = false`. An `--only` that asks for nothing else is told why.
fn without_resilience_runs(all: &[ScenarioInfo], only: &[WildMatch]) -> Result<Vec<ScenarioInfo>, Stopped> {
    let (played, left_out): (Vec<_>, Vec<_>) = all.iter().cloned().partition(|scenario| scenario.check);
    for pattern in only.iter().filter(|pattern| !played.iter().any(|each| pattern.matches(&each.name))) {
        if let Some(ScenarioInfo { name, .. }) = left_out.iter().find(|each| pattern.matches(&each.name)) {
            return Err(Stopped(format!(
                "--only: {name} is for resilience runs and has no verdict, so check leaves it out. \
                 Arm it with `seconds` while your own tests run, or start the mock with --scenario {name}"
            )));
        }
    }
    Ok(played)
}
