use std::path::PathBuf;

use indexmap::IndexMap;
use mockidp_core::{
    api::ScenarioInfo,
    scenario::{Catalog, name_of},
    text::printable,
};
use mockidp_server::{Error, Setup, World, passed_over};

use crate::source::Source;

/// The built-in groups, in the order of a sign-in. Others follow.
const GROUPS: [&str; 18] = [
    "Baseline",
    "Authorize",
    "Code and client",
    "Claims",
    "Signature",
    "Token endpoint",
    "Odd but valid",
    "Allowed either way",
    "Keys",
    "After sign-in",
    "Logout",
    "OneID",
    "SAML trust",
    "SAML conditions",
    "SAML data",
    "SAML algorithms",
    "SAML, allowed either way",
    "Resilience",
];

#[derive(clap::Args)]
#[group(id = "scenarios")]
#[command(
    after_help = "Examples:\n  mockidp scenarios --provider saml\n  mockidp scenarios show bad-nonce\n  mockidp scenarios validate my-scenarios/"
)]
pub struct Flags {
    #[arg(value_enum, default_value = "list")]
    action: Action,
    /// For show, names. For validate, files or folders [default: --scenario-dir]
    #[arg(value_name = "NAME|PATH")]
    subjects: Vec<String>,
    /// List those that apply to this provider, with what it expects
    #[arg(long, value_name = "NAME")]
    provider: Option<String>,
    /// List as JSON
    #[arg(long, conflicts_with = "markdown")]
    json: bool,
    /// List as a Markdown page
    #[arg(long)]
    markdown: bool,
    #[command(flatten)]
    source: Source,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Action {
    List,
    Show,
    Validate,
}

pub fn run(flags: Flags) -> Result<String, Error> {
    let setup = flags.source.setup();
    match flags.action {
        Action::Validate => validate(&setup, &flags.subjects),
        Action::Show if flags.subjects.is_empty() => {
            Err(Error("name the scenario, as in `mockidp scenarios show bad-nonce`".into()))
        }
        Action::Show => {
            let catalog = load(&setup)?.catalog;
            let sources = flags.subjects.iter().map(|name| Ok(catalog.get(name)?.source.clone()));
            Ok(sources.collect::<Result<Vec<_>, String>>()?.join("\n"))
        }
        Action::List if !flags.subjects.is_empty() => Err(Error("list takes no names. Use show, or --provider".into())),
        Action::List => {
            let scenarios = load(&setup)?.scenarios(flags.provider.as_deref())?;
            Ok(match (flags.json, flags.markdown) {
                (true, _) => format!("{:#}\n", serde_json::json!(scenarios)),
                (_, true) => markdown(&scenarios),
                _ => table(&scenarios, flags.provider.as_deref()),
            })
        }
    }
}

fn load(setup: &Setup) -> Result<World, Error> {
    let world = World::load(setup)?;
    world.log_warnings();
    Ok(world)
}

/// Validates the named files together with the configured folder, whose scenarios they may include.
fn validate(setup: &Setup, paths: &[String]) -> Result<String, Error> {
    let (config, source) = setup.read()?;
    let mut own = config.server.scenario_dir.as_deref().map(Catalog::read_folder).transpose()?.unwrap_or_default();
    let first_named = if paths.is_empty() { 0 } else { own.len() };
    let mut warnings = Vec::new();
    if paths.is_empty() {
        warnings.extend(config.server.scenario_dir.as_deref().and_then(passed_over::in_scenario_folder));
    }
    for path in paths.iter().map(PathBuf::from) {
        let files = if path.is_dir() { Catalog::read_folder(&path)? } else { vec![Catalog::read_file(&path)?] };
        let others = passed_over::in_scenario_folder(&path);
        if files.is_empty() {
            let others = others.map(|warning| format!(": {warning}")).unwrap_or_default();
            return Err(Error(format!("{} holds no .toml file{others}", path.display())));
        }
        if path.is_file() && !Catalog::is_scenario_file(&path) {
            warnings.push(format!("a scenario folder passes {} over. Name it NAME.toml", path.display()));
        }
        warnings.extend(others);
        own.extend(files);
    }
    let mut named = own[first_named..].to_vec();
    named.sort_by(|(_, left), (_, right)| left.name.cmp(&right.name));
    let catalog = World::build(setup, config, &source, own)?.catalog;
    let mut lines = Vec::new();
    for (name, file) in &named {
        let doubts = &catalog.get(name)?.doubts;
        lines.push(format!("{} {}", file.name, if doubts.is_empty() { "is valid" } else { "loads, with warnings" }));
        warnings.extend(doubts.iter().map(|doubt| file.locate(doubt).0));
    }
    if named.is_empty() {
        lines.push(format!("All {} scenarios are valid; none is your own.", catalog.all().count()));
    }
    lines.extend(warnings.iter().map(|warning| format!("warning: {warning}")));
    Ok(lines.join("\n") + "\n")
}

fn grouped(scenarios: &[ScenarioInfo]) -> impl Iterator<Item = (&str, Vec<&ScenarioInfo>)> {
    let mut groups: IndexMap<&str, Vec<_>> = GROUPS.into_iter().map(|group| (group, Vec::new())).collect();
    scenarios.iter().for_each(|scenario| groups.entry(&scenario.group).or_default().push(scenario));
    groups.into_iter().filter(|(_, members)| !members.is_empty())
}

fn table(scenarios: &[ScenarioInfo], provider: Option<&str>) -> String {
    let width = scenarios.iter().map(|scenario| scenario.name.len()).max().unwrap_or(0);
    let row = |scenario: &ScenarioInfo| {
        let expect = provider.and_then(|name| scenario.expect_on.get(name)).unwrap_or(&scenario.expect);
        let (expect, severity) = (name_of(expect), name_of(&scenario.severity));
        let advisory = if scenario.advisory { " (advisory)" } else { "" };
        format!("  {:width$}  {expect}  {severity:9}  {}{advisory}\n", scenario.name, printable(&scenario.description))
    };
    let sections = grouped(scenarios)
        .map(|(group, members)| format!("{}\n{}", printable(group), members.into_iter().map(row).collect::<String>()));
    sections.collect::<Vec<_>>().join("\n")
}

fn markdown(scenarios: &[ScenarioInfo]) -> String {
    let mut page = String::from(
        "# Scenario catalogue\n\n`mockidp scenarios --markdown` writes this page from the scenario files. \
         \"Expect\" is what a correct app does, and\n\"Severity\" is what is at stake otherwise. An advisory \
         scenario makes `mockidp check` warn, and not fail.\n[Scenarios](scenarios.md) tells how to choose one, what each `when` means, and how to write your own.\n",
    );
    let cell = |text: &str| printable(text).replace('|', "\\|").replace('<', "&lt;");
    for (group, members) in grouped(scenarios) {
        page += &format!(
            "\n## {}\n\n| Scenario | Expect | Severity | Providers | What is sent | Advice | Reference |\n|---|---|---|---|---|---|---|\n",
            cell(group)
        );
        for scenario in members {
            let mut expect = name_of(&scenario.expect);
            let mut others = IndexMap::<_, Vec<_>>::new();
            for (provider, other) in scenario.expect_on.iter().filter(|(_, other)| **other != scenario.expect) {
                others.entry(name_of(other)).or_default().push(provider.as_str());
            }
            expect.extend(others.iter().map(|(other, providers)| format!("; {other} on {}", providers.join(", "))));
            let texts =
                [&scenario.description, &scenario.advice, &scenario.reference].map(|text| cell(text)).join(" | ");
            let mut severity = name_of(&scenario.severity) + if scenario.advisory { ", advisory" } else { "" };
            for (situation, other) in scenario.when.iter().filter_map(|(key, stakes)| Some((key, stakes.severity?))) {
                severity += &format!("; {} when `{}`", name_of(&other), name_of(situation));
            }
            page += &format!(
                "| `{}` | {expect} | {severity} | {} | {texts} |\n",
                scenario.name,
                scenario.providers.join(", ")
            );
        }
    }
    page
}
