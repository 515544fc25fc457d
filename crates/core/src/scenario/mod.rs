//! The scenario language: its files, and how its faults change a valid message.

mod catalog;
mod course;
mod delay;
mod doubts;
pub(crate) mod edit;
mod fault;
mod info;
mod plan;
mod point;
mod validate;

use std::sync::Arc;

pub use crate::answer::Connection;
use crate::{Invalid, weight::Shared};
pub use catalog::Catalog;
pub use course::Course;
pub use delay::Delay;
pub use edit::merge;
pub use fault::{Encryption, Fault, Forgery, Per, Signing, Spelling};
use indexmap::IndexMap;
use mockidp_api::ScenarioInfo;
pub use mockidp_api::{Expect, Feature, Point, Severity, Situation, Stakes};
pub use mockidp_text::name_of;
pub use plan::{Due, Plan};
pub(crate) use plan::{Pass, Run, Tally};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A scenario as it is written.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(title = "mockidp scenario")]
pub struct ScenarioFile {
    /// For an inline scenario only. A file's name is its stem.
    pub name: Option<String>,
    /// What the mock sends.
    pub description: String,
    /// What a correct app does.
    pub expect: Expect,
    /// Other expectations, by provider or by feature. The first that matches counts.
    pub expect_on: IndexMap<String, Expect>,
    /// How much it matters when an app mishandles it. The default is `outage` for `accept`, and otherwise `takeover`.
    pub severity: Option<Severity>,
    /// Mishandling it makes `mockidp check` warn, and not fail.
    pub advisory: bool,
    /// With `false`, `mockidp check` leaves it out, and those that include it. That suits a resilience run.
    pub check: Option<bool>,
    /// What goes wrong for an app that mishandles it.
    pub risk: String,
    /// How an app gets it right.
    pub advice: String,
    /// What `mockidp check` takes in place of the keys above for an app in some situation. The first that holds counts.
    pub when: IndexMap<Situation, Stakes>,
    pub reference: String,
    /// The numbers in OWASP ASVS 5.0 of the requirements that it tests, with spaces between.
    pub asvs: String,
    /// Its heading in listings.
    pub group: String,
    /// The providers that it is for, and those that extend them. Left out, every one that has its points.
    pub providers: Vec<String>,
    /// Features that the provider must have.
    pub requires: Vec<Feature>,
    /// Authorize parameters without which the scenario tests nothing, as `nonce` or `scope=fraud`. `mockidp check` skips
    /// it for an app that omits one.
    pub uses: Vec<String>,
    /// Scenarios whose faults come before this one's.
    pub include: Vec<String>,
    pub faults: Vec<Fault>,
}

/// A provider, as scenarios see it.
#[derive(Clone, Debug)]
pub struct Target {
    pub name: String,
    /// The provider's own name, then the names of the providers that it extends.
    pub lineage: Vec<String>,
    pub features: Vec<Feature>,
}

/// A valid scenario, with its includes resolved.
#[derive(Debug)]
pub struct Scenario {
    pub name: String,
    /// The scenario as it was written, less its faults, which have moved to `faults`.
    pub file: ScenarioFile,
    /// The TOML text. An inline scenario has none.
    pub source: String,
    pub built_in: bool,
    pub faults: Vec<Arc<Fault>>,
    /// What is valid in it, and yet cannot do what its author meant.
    pub doubts: Vec<Invalid>,
    /// The memory that an inline scenario takes. It is 0 for one from a file, which the config holds anyway.
    inline_bytes: usize,
    included: Vec<Arc<Scenario>>,
    /// How deep its includes go.
    depth: usize,
}

impl Target {
    fn admits(&self, providers: &[String], requires: &[Feature]) -> Result<(), String> {
        if !providers.is_empty() && !providers.iter().any(|name| self.lineage.contains(name)) {
            return Err(format!("it is for {}", providers.join(", ")));
        }
        match requires.iter().find(|feature| !self.features.contains(feature)) {
            Some(feature) => Err(format!("it needs `{}`, which {} does not have", name_of(feature), self.name)),
            None => Ok(()),
        }
    }
}

impl Scenario {
    /// Says why the scenario cannot apply to a provider, if it cannot.
    pub fn fits(&self, target: &Target) -> Result<(), String> {
        self.misfit(target).map_err(|cause| format!("scenario {} cannot apply to {}: {cause}", self.name, target.name))
    }

    pub fn expect(&self, target: &Target) -> Expect {
        let matches = |key: &String| {
            target.lineage.contains(key) || target.features.iter().any(|feature| name_of(feature) == *key)
        };
        self.file.expect_on.iter().find(|(key, _)| matches(key)).map_or(self.file.expect, |(_, expect)| *expect)
    }

    /// Whether `mockidp check` plays it. Its row is one sign-in, which shows nothing of a fault at logout.
    pub fn is_checked(&self) -> bool {
        !self.acts_only_at_logout() && !self.is_for_resilience_runs()
    }

    fn is_for_resilience_runs(&self) -> bool {
        self.file.check.map_or_else(|| self.included.iter().any(|each| each.is_for_resilience_runs()), |check| !check)
    }

    pub fn acts_only_at_logout(&self) -> bool {
        !self.faults.is_empty() && self.faults.iter().all(|fault| fault.at.is_at_logout())
    }

    /// Returns the scenario without its supporting faults, if it has any.
    fn alone(&self) -> Option<Self> {
        let faults: Vec<_> = self.faults.iter().filter(|fault| !fault.supporting).cloned().collect();
        (faults.len() < self.faults.len()).then(|| Self {
            name: ScenarioInfo::name_alone(&self.name),
            file: self.file.clone(),
            source: self.source.clone(),
            faults,
            doubts: Vec::new(),
            included: self.included.clone(),
            ..*self
        })
    }

    /// Returns the memory that a flow keeps alive by holding this scenario.
    pub(crate) fn as_shared(self: &Arc<Self>) -> Option<Shared> {
        (self.inline_bytes > 0).then(|| Shared { address: Arc::as_ptr(self).addr(), bytes: self.inline_bytes })
    }

    pub fn severity(&self) -> Severity {
        self.file.severity.unwrap_or(match self.file.expect {
            Expect::Accept => Severity::Outage,
            Expect::Reject | Expect::Either => Severity::Takeover,
        })
    }

    /// Returns false if every fault is at discovery or the JWKS, whose requests belong to no flow, or follows discovery.
    pub fn acts_on_flows(&self) -> bool {
        self.faults.is_empty() || self.faults.iter().any(|fault| fault.at.is_in_flow() && !fault.after_discovery)
    }

    /// Whether the flow after a discovery request that met this scenario has faults to meet too.
    pub(crate) fn follows_discovery(&self) -> bool {
        self.faults.iter().any(|fault| fault.after_discovery)
    }

    /// Refuses a scenario with a fault at a request or an answer that minting skips.
    pub fn check_reaches_minted_tokens(&self) -> Result<(), String> {
        use Point::*;
        match self.faults.iter().find(|fault| {
            matches!(fault.at, Session | Authorize | Code | Client | Token | LogoutToken | Discovery | Jwks)
        }) {
            Some(fault) => {
                Err(format!("scenario {} acts at `{}`, which needs a real sign-in", self.name, name_of(&fault.at)))
            }
            None => Ok(()),
        }
    }

    fn misfit(&self, target: &Target) -> Result<(), String> {
        target.admits(&self.file.providers, &self.file.requires)?;
        self.included.iter().filter(|each| !each.faults.is_empty()).try_for_each(|each| each.misfit(target))?;
        let mut active = self.faults.iter().filter(|fault| fault.is_for(target)).peekable();
        if active.peek().is_none() && !self.faults.is_empty() {
            return Err("each of its faults is limited to other providers".into());
        }
        active.try_for_each(|fault| target.admits(&[], fault.needs().as_slice()))
    }
}
