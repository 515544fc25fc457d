use std::{collections::BTreeMap, fs, path::Path, sync::Arc};

use super::{Expect, Feature, Point, Scenario, ScenarioFile, Target, doubts};
use crate::{Invalid, Source, SourceError, limits, text, weight};

/// Every scenario that can be named: the built-in ones, and the user's, which replace built-in ones of the same name.
#[derive(Default)]
pub struct Catalog {
    scenarios: BTreeMap<String, Arc<Scenario>>,
    /// Each scenario that has supporting faults, without them. These can be named, and are not listed.
    alone: BTreeMap<String, Arc<Scenario>>,
    /// The doubts about the user's scenarios, each with its file and line.
    pub warnings: Vec<String>,
}

impl Catalog {
    /// Reads the `.toml` files in a folder, and returns each with its stem.
    pub fn read_folder(folder: &Path) -> Result<Vec<(String, Source)>, SourceError> {
        let entries = fs::read_dir(folder)
            .map_err(|error| SourceError(format!("cannot read the scenario folder {}: {error}", folder.display())))?;
        let paths = entries.flatten().map(|entry| entry.path());
        paths.filter(|path| Self::is_scenario_file(path)).map(|path| Self::read_file(&path)).collect()
    }

    /// Whether a scenario folder's entry is read. Editors leave hidden drafts beside the file being edited.
    pub fn is_scenario_file(path: &Path) -> bool {
        let is_hidden = path.file_name().is_some_and(|name| name.to_string_lossy().starts_with('.'));
        !is_hidden && path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
    }

    pub fn read_file(path: &Path) -> Result<(String, Source), SourceError> {
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        text::check_name(&name)
            .map_err(|cause| SourceError(format!("{}: the scenario's name {cause}", path.display())))?;
        Ok((name, Source::read(path)?))
    }

    pub fn load(own: Vec<(String, Source)>, targets: &[Target]) -> Result<Self, SourceError> {
        let built_in = mockidp_assets::scenarios()
            .map(|(name, text)| (name.to_owned(), Source::new(format!("{name}.toml"), text), true));
        let mut drafts = BTreeMap::new();
        for (name, source, built_in) in built_in.chain(own.into_iter().map(|(name, source)| (name, source, false))) {
            let file: ScenarioFile = source.parse().map_err(|error| explain_brackets(error, &source))?;
            if file.name.as_ref().is_some_and(|written| *written != name) {
                return Err(
                    source.locate(&Invalid::new("name", "a file's scenario is named by the file. Remove this key"))
                );
            }
            drafts.insert(name, Draft { file, source, built_in });
        }
        let mut catalog = Self::default();
        for name in drafts.keys() {
            catalog.resolve(name, &drafts, targets, &mut Vec::new())?;
        }
        Ok(catalog)
    }

    pub fn get(&self, name: &str) -> Result<&Arc<Scenario>, String> {
        self.scenarios
            .get(name)
            .or_else(|| self.alone.get(name))
            .ok_or_else(|| text::unknown("scenario", name, self.scenarios.keys().map(String::as_str)))
    }

    pub fn all(&self) -> impl Iterator<Item = &Arc<Scenario>> {
        self.scenarios.values()
    }

    /// Builds a scenario that is used once and not listed.
    pub fn inline(&self, file: ScenarioFile, targets: &[Target]) -> Result<Arc<Scenario>, Invalid> {
        let name = file.name.clone().unwrap_or_else(|| "inline".into());
        text::check_name(&name).map_err(Invalid::at("name"))?;
        let mut scenario = self.assemble(name, String::new(), file, false, targets)?;
        let faults = scenario.faults.iter().map(|fault| weight::of_struct(&**fault));
        let doubts = weight::of_texts(scenario.doubts.iter().map(|doubt| &doubt.cause));
        scenario.inline_bytes = weight::of_struct(&scenario.file) + faults.sum::<usize>() + doubts;
        Ok(Arc::new(scenario))
    }

    /// Adds a draft, after the drafts that it includes. `path` is the chain of includes that led here.
    fn resolve<'a>(
        &mut self,
        name: &'a str,
        drafts: &'a BTreeMap<String, Draft>,
        targets: &[Target],
        path: &mut Vec<&'a str>,
    ) -> Result<(), SourceError> {
        let Some(Draft { file, source, built_in }) = drafts.get(name).filter(|_| !self.scenarios.contains_key(name))
        else {
            return Ok(());
        };
        path.push(name);
        for included in &file.include {
            let problem = if path.contains(&included.as_str()) {
                format!("it includes itself: {} > {included}", path.join(" > "))
            } else if path.len() > limits::INCLUDE_DEPTH {
                too_deep()
            } else if !drafts.contains_key(included) {
                text::unknown("scenario", included, drafts.keys().map(String::as_str))
            } else {
                self.resolve(included, drafts, targets, path)?;
                continue;
            };
            return Err(source.locate(&Invalid::new("include", problem)));
        }
        path.pop();
        let scenario = self.assemble(name.to_owned(), source.text.clone(), file.clone(), *built_in, targets);
        let scenario = scenario.map_err(|invalid| source.locate(&invalid))?;
        self.warnings.extend(scenario.doubts.iter().map(|doubt| source.locate(doubt).0));
        self.alone.extend(scenario.alone().map(|alone| (alone.name.clone(), Arc::new(alone))));
        self.scenarios.insert(name.to_owned(), Arc::new(scenario));
        Ok(())
    }

    fn assemble(
        &self,
        name: String,
        source: String,
        mut file: ScenarioFile,
        built_in: bool,
        targets: &[Target],
    ) -> Result<Scenario, Invalid> {
        validate(&file, targets)?;
        let doubts = if built_in { Vec::new() } else { doubts::find(&file, targets) };
        let included = file
            .include
            .iter()
            .map(|name| self.get(name).cloned())
            .collect::<Result<Vec<_>, _>>()
            .map_err(Invalid::at("include"))?;
        let depth = included.iter().map(|each| each.depth + 1).max().unwrap_or(0);
        if depth > limits::INCLUDE_DEPTH {
            return Err(Invalid::new("include", too_deep()));
        }
        let inherited = included.iter().flat_map(|each| each.faults.iter().cloned());
        let faults: Vec<_> = inherited.chain(std::mem::take(&mut file.faults).into_iter().map(Arc::new)).collect();
        if faults.len() > limits::FAULTS_PER_SCENARIO {
            return Err(Invalid::new(
                "faults",
                format!("with its includes it has more than {} faults", limits::FAULTS_PER_SCENARIO),
            ));
        }
        if faults.iter().any(|fault| fault.after_discovery) && !faults.iter().any(|fault| fault.at == Point::Discovery)
        {
            return Err(Invalid::new(
                "faults",
                "`after_discovery` needs another fault at `discovery`, for it to follow",
            ));
        }
        if !faults.is_empty() && faults.iter().all(|fault| fault.supporting) {
            return Err(Invalid::new("faults", "each of them is `supporting`. Add the fault that they support"));
        }
        for parameter in included.iter().flat_map(|each| &each.file.uses) {
            if !file.uses.contains(parameter) {
                file.uses.push(parameter.clone());
            }
        }
        let scenario = Scenario { name, file, source, built_in, faults, doubts, inline_bytes: 0, included, depth };
        // The config may leave a built-in scenario with no provider. A user's scenario that fits none is a mistake.
        if !built_in && !targets.iter().any(|target| scenario.fits(target).is_ok()) {
            let causes: Vec<_> = targets
                .iter()
                .filter_map(|target| Some(format!("{}: {}", target.name, scenario.misfit(target).err()?)))
                .collect();
            return Err(Invalid::new("faults", format!("it can apply to no provider ({})", causes.join("; "))));
        }
        Ok(scenario)
    }
}

struct Draft {
    file: ScenarioFile,
    source: Source,
    built_in: bool,
}

fn explain_brackets(error: SourceError, source: &Source) -> SourceError {
    if source.text.lines().any(|line| line.trim() == "[faults]") {
        return source.locate(&Invalid::new("faults", "it is a list, so each fault begins with [[faults]]"));
    }
    error
}

fn too_deep() -> String {
    format!("includes are nested more than {} deep", limits::INCLUDE_DEPTH)
}

fn validate(file: &ScenarioFile, targets: &[Target]) -> Result<(), Invalid> {
    if file.faults.is_empty() && file.include.is_empty() && file.expect != Expect::Accept {
        let cause = "there are none, so nothing would go wrong. Add one, or say expect = \"accept\" for a happy path";
        return Err(Invalid::new("faults", cause));
    }
    let check = |name: &String| {
        let known = targets.iter().map(|target| target.name.as_str());
        if known.clone().any(|known| known == name) { Ok(()) } else { Err(text::unknown("provider", name, known)) }
    };
    file.providers.iter().try_for_each(check).map_err(Invalid::at("providers"))?;
    let is_feature = |key: &&String| serde_json::from_value::<Feature>(key.as_str().into()).is_ok();
    file.expect_on.keys().filter(|key| !is_feature(key)).try_for_each(check).map_err(Invalid::at("expect_on"))?;
    file.faults.iter().enumerate().try_for_each(|(index, fault)| {
        let providers = fault.providers.iter().try_for_each(check).map_err(Invalid::at("providers"));
        providers.and_then(|()| fault.validate()).map_err(|invalid| invalid.within(index).within("faults"))
    })
}
