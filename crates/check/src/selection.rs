//! Lists the rows that apply to a run, and picks among them.

mod stakes;

use mockidp_api::{Expect, Info, Point, ScenarioInfo, Severity, Verb};
use mockidp_report::{Filter, Round, RowInfo};

use self::stakes::Setting;
use crate::{
    CheckSettings, Stopped,
    journey::Journey,
    policy::{self, Policy},
    rows::{
        self, AppRow, AspectRow, Need, OwnRow,
        aspect::scenario::reaches_back_end,
        scenario::{is_about_refresh, is_about_user_data},
    },
    settings::SAML,
};

/// What a row of the report stands for.
pub enum Case<Row: 'static> {
    Own(&'static Row),
    /// A scenario of the mock, with the `expect` of the provider that is checked.
    Scenario(Box<ScenarioInfo>),
}

/// The rows to play, and how many others `--only` and `--skip` left out.
type Chosen<Row> = (Vec<Case<Row>>, usize);

impl<Grade> Case<OwnRow<Grade>> {
    pub fn info(&self) -> RowInfo<'_> {
        match self {
            Self::Own(row) => row.info,
            Self::Scenario(scenario) if scenario.reach.is_none() && is_about_user_data(scenario) => {
                RowInfo { round: Round::UserData, ..RowInfo::of_scenario(scenario) }
            }
            Self::Scenario(scenario) => RowInfo::of_scenario(scenario),
        }
    }

    /// Whether the verdict can depend on who is signed in.
    pub fn needs_identity(&self) -> bool {
        match self {
            Self::Own(row) => row.needs.contains(&Need::Identity),
            Self::Scenario(scenario) => {
                scenario.expect == Expect::Either || is_about_user_data(scenario) || is_about_refresh(scenario)
            }
        }
    }
}

pub fn for_app(all: &[ScenarioInfo], info: &Info, settings: &CheckSettings) -> Result<Chosen<AppRow>, Stopped> {
    let provider = settings.provider_name();
    let own_names = rows::OIDC.iter().chain(rows::SAML).map(|row| row.info.name);
    let names: Vec<_> = all.iter().map(|scenario| scenario.name.as_str()).chain(own_names).collect();
    let [only, skip] = [&settings.only, &settings.skip].map(|written| with_saml_prefix(written, provider, &names));
    let filter = Filter::read(&only, &skip, &names, "scenario")?;
    refuse_unchecked(&filter, all, &names)?;

    let has_institutions = info.providers.get(provider).is_none_or(|provider| provider.institutions);
    let own = if provider == SAML { rows::SAML } else { rows::OIDC };
    let is_met = |need: &Need| match need {
        Need::Institutions => has_institutions,
        Need::Vendor(name) => *name == provider,
        Need::Identity | Need::Probe => true,
    };
    let own = own.iter().filter(|row| row.needs.iter().all(is_met));
    let scope = format!("{provider}. `mockidp scenarios --provider {provider}` lists those");
    let mut cases = cases(own, applicable(all, info, provider));
    adopt_policy(&mut cases, settings)?;
    filter.choose(cases, |case| case.info().name, &scope)
}

pub fn for_aspect(all: &[ScenarioInfo], info: &Info, settings: &CheckSettings) -> Result<Chosen<AspectRow>, Stopped> {
    let own_names = rows::ASPECT.iter().map(|row| row.info.name);
    let names: Vec<_> = own_names.chain(all.iter().map(|scenario| scenario.name.as_str())).collect();
    let filter = Filter::read(&settings.only, &settings.skip, &names, "scenario")?;
    let mut scenarios = applicable(all, info, settings.provider_name());
    scenarios.retain(reaches_back_end);
    let setting = info.providers.get(settings.provider_name()).map(Setting::of_provider).unwrap_or_default();
    scenarios.iter_mut().for_each(|scenario| setting.apply(scenario));
    let mut cases = cases(rows::ASPECT.iter(), scenarios);
    adopt_policy(&mut cases, settings)?;
    filter.choose(cases, |case| case.info().name, "an Aspect's back end")
}

/// Gives each scenario that `--expect` names the app's own policy. An own row is held to that policy after it is judged.
fn adopt_policy<Grade>(cases: &mut [Case<OwnRow<Grade>>], settings: &CheckSettings) -> Result<(), Stopped> {
    let takes_policy = |case: &Case<OwnRow<Grade>>| match case {
        Case::Own(row) => row.info.expect == Expect::Either && row.info.group == "Accounts",
        Case::Scenario(scenario) => scenario.expect == Expect::Either,
    };
    let open: Vec<_> = cases.iter().filter(|case| takes_policy(case)).map(|case| case.info().name.to_owned()).collect();
    for (name, expect) in Policy::read(&settings.expect)?.0 {
        match cases.iter_mut().find(|case| case.info().name == name && open.contains(&name)) {
            Some(Case::Scenario(scenario)) => {
                (scenario.expect, scenario.advisory, scenario.risk) = (expect, false, policy::RISK.into());
                scenario.when.clear();
            }
            Some(Case::Own(_)) => {}
            None => {
                let unknown = mockidp_text::unknown("row", &name, open.iter().map(String::as_str));
                return Err(Stopped(format!("--expect is for a row that allows either outcome: {unknown}")));
            }
        }
    }
    Ok(())
}

/// Joins the check's own rows and the scenarios. Where both have one name, a scenario of the user's replaces the own
/// row, as it would replace a built-in scenario. A built-in scenario is played by the own row.
fn cases<Grade>(
    own: impl Iterator<Item = &'static OwnRow<Grade>>,
    mut scenarios: Vec<ScenarioInfo>,
) -> Vec<Case<OwnRow<Grade>>> {
    let is_replaced = |name: &str| scenarios.iter().any(|scenario| !scenario.built_in && scenario.name == name);
    let mut cases: Vec<_> = own.filter(|row| !is_replaced(row.info.name)).map(Case::Own).collect();
    scenarios.retain(|scenario| cases.iter().all(|case| case.info().name != scenario.name));
    cases.extend(scenarios.into_iter().map(|scenario| Case::Scenario(Box::new(scenario))));
    cases
}

/// Returns the scenarios that are checked at this provider, each with the provider's `expect`.
fn applicable(all: &[ScenarioInfo], info: &Info, provider: &str) -> Vec<ScenarioInfo> {
    let scenarios = all.iter().filter(|scenario| scenario.check).filter_map(|each| for_provider(each, provider));
    if info.toolkit_compat && provider == "candescent" {
        return scenarios.filter_map(as_without_audience).collect();
    }
    scenarios.collect()
}

/// Returns the scenario with the `expect` of this provider, if the scenario applies to that provider.
pub fn for_provider(scenario: &ScenarioInfo, provider: &str) -> Option<ScenarioInfo> {
    Some(ScenarioInfo { expect: *scenario.expect_on.get(provider)?, ..scenario.clone() })
}

/// Candescent's toolkit sends `aud` and production does not, so an app must do without that claim. A scenario that
/// changes the claim is left out, and a scenario that removes the claim must be accepted.
fn as_without_audience(scenario: ScenarioInfo) -> Option<ScenarioInfo> {
    if !scenario.built_in || !scenario.changes.iter().any(|change| change.what == "aud") {
        return Some(scenario);
    }
    scenario.has_change(Point::IdToken, Verb::Remove, "aud").then(|| ScenarioInfo {
        expect: Expect::Accept,
        severity: Severity::Outage,
        description: "The ID token has no `aud`, as in production. Only the toolkit sends one.".into(),
        risk: "The app works with the toolkit, and turns every customer away at the bank.".into(),
        advice: "Turn off your library's audience check for Candescent, and send a nonce and check it.".into(),
        when: Default::default(),
        reference: String::new(),
        ..scenario
    })
}

/// Gives each scenario the stakes that are true for the way in which this app signs in.
pub fn fit_to_app(cases: &mut [Case<AppRow>], info: &Info, provider: &str, valid: &Journey) {
    let setting = match info.providers.get(provider) {
        Some(provider) => Setting::of_app(provider, valid),
        None => Setting::of_saml_app(&info.saml, valid),
    };
    for case in cases {
        if let Case::Scenario(scenario) = case {
            setting.apply(scenario);
        }
    }
}

/// An own row that only SAML has may be named without the `saml-` that the report gives it.
fn with_saml_prefix(written: &[String], provider: &str, names: &[&str]) -> Vec<String> {
    let in_full = |word: &str| {
        let row = rows::SAML.iter().find(|row| row.info.name.strip_prefix("saml-") == Some(word));
        row.filter(|_| provider == SAML && !names.contains(&word)).map_or(word, |row| row.info.name).to_owned()
    };
    written.iter().flat_map(|list| list.split(',')).map(str::trim).map(in_full).collect()
}

/// Scenarios for resilience runs or for logout are left out. An `--only` that asks for nothing else is told why.
fn refuse_unchecked(filter: &Filter, all: &[ScenarioInfo], names: &[&str]) -> Result<(), Stopped> {
    let unchecked: Vec<_> = all.iter().filter(|scenario| !scenario.check).collect();
    let checked: Vec<_> =
        names.iter().copied().filter(|name| unchecked.iter().all(|each| each.name != *name)).collect();
    let idle = filter.unmatched(&checked);
    match unchecked.iter().find(|each| idle.iter().any(|pattern| pattern.matches(&each.name))) {
        Some(ScenarioInfo { name, points, .. }) if points.iter().any(|point| point.is_at_logout()) => {
            Err(Stopped(format!(
                "--only: {name} acts at logout, which the row of a scenario does not come to, so check leaves it out. \
             Arm it in a test of your own, and end the session"
            )))
        }
        Some(ScenarioInfo { name, .. }) => Err(Stopped(format!(
            "--only: {name} is for resilience runs and has no verdict, so check leaves it out. \
             Arm it with `seconds` while your own tests run, or start the mock with --scenario {name}"
        ))),
        None => Ok(()),
    }
}
