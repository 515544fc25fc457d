//! Arming a scenario from a test, and finding out whether it acted.

use mockidp_core::{Source, api::ArmedInfo, scenario::ScenarioFile};
use serde_json::{Value, json};

/// A scenario, and the flows that are to meet it. [`MockIdp::arm_with`](crate::MockIdp::arm_with) takes it.
///
/// Without further options, the next flow that the scenario can act on takes it.
#[derive(Clone, Debug)]
#[must_use]
pub struct Arm {
    scenario: Scenario,
    provider: Option<String>,
    client_id: Option<String>,
    user: Option<String>,
    times: Option<u32>,
    seconds: Option<u32>,
}

#[derive(Clone, Debug)]
enum Scenario {
    Named(String),
    Toml(String),
}

/// An armed scenario, as it stood when it was asked for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Armed {
    /// As in the control API.
    pub id: String,
    /// The scenario's name.
    pub scenario: String,
    /// The flows in which one of its faults acted.
    pub fired: u32,
    /// The flows that took it, whether or not they came as far as a fault.
    pub taken: u32,
    /// How many more flows can take it. It is 0 for a window.
    pub remaining: u32,
    /// For a window, how long it stays open.
    pub seconds_left: Option<u64>,
    /// Why it may never match or act.
    pub warnings: Vec<String>,
}

impl Arm {
    /// A built-in scenario, or one from the config's `scenario_dir`.
    pub fn new(name: impl Into<String>) -> Self {
        Self::of(Scenario::Named(name.into()))
    }

    /// A scenario of your own, as the text of a scenario file.
    pub fn inline(toml: impl Into<String>) -> Self {
        Self::of(Scenario::Toml(toml.into()))
    }

    /// Only flows at this provider match.
    pub fn provider(self, name: impl Into<String>) -> Self {
        Self { provider: Some(name.into()), ..self }
    }

    /// Only flows of this client, or of the service provider with this name, match.
    pub fn client_id(self, id: impl Into<String>) -> Self {
        Self { client_id: Some(id.into()), ..self }
    }

    /// Only this user's flows match.
    pub fn user(self, id: impl Into<String>) -> Self {
        Self { user: Some(id.into()), ..self }
    }

    /// This many flows take the scenario, in place of one.
    pub fn times(self, flows: u32) -> Self {
        Self { times: Some(flows), ..self }
    }

    /// Opens a window: for this long, every matching request meets the scenario, whenever its flow began.
    pub fn seconds(self, seconds: u32) -> Self {
        Self { seconds: Some(seconds), ..self }
    }

    fn of(scenario: Scenario) -> Self {
        Self { scenario, provider: None, client_id: None, user: None, times: None, seconds: None }
    }

    /// Returns the body that `POST armed` would take.
    pub(crate) fn into_order(self) -> Result<Value, String> {
        let scenario = match self.scenario {
            Scenario::Named(name) => json!(name),
            Scenario::Toml(text) => {
                json!(Source::new("scenario", text).parse::<ScenarioFile>().map_err(|error| error.0)?)
            }
        };
        let Self { provider, client_id, user, times, .. } = self;
        let seconds = self.seconds.map(i64::from);
        Ok(json!(mockidp_core::api::Arm { scenario, provider, client_id, user, times, seconds }))
    }
}

impl Armed {
    pub(crate) fn of(info: ArmedInfo) -> Self {
        let ArmedInfo { id, scenario, fired, taken, remaining, warnings, .. } = info;
        let seconds_left = info.seconds_left.map(i64::unsigned_abs);
        Self { id, scenario, fired, taken, remaining, seconds_left, warnings }
    }
}
