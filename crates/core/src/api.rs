//! The control API's messages that both the server and its clients use.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    Object,
    scenario::{Connection, Expect, Feature, Point, Scenario, Signing, Target},
};

/// What an app needs to connect.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Info {
    pub version: String,
    pub url: String,
    pub console_url: String,
    pub providers: IndexMap<String, ProviderInfo>,
    pub saml: SamlInfo,
    pub institutions: Vec<InstitutionInfo>,
    /// Why the last edit to the config or the scenario folder was not applied.
    pub reload_error: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct ProviderInfo {
    pub title: String,
    pub issuer: String,
    pub authorization_endpoint: String,
    pub token_endpoint: String,
    /// The default client, which takes any redirect URI.
    pub client_id: String,
    pub client_secret: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub discovery_url: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub jwks_uri: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub userinfo_endpoint: Option<String>,
    /// The vendor's own API behind the access token.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resource_endpoint: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub end_session_endpoint: Option<String>,
    pub jwks_download: String,
    pub metadata_download: String,
    pub algorithm: String,
    /// Every scope that it knows, with spaces between.
    pub scope: String,
    /// `not-offered`, `optional`, `public-clients` or `required`.
    pub pkce: String,
    /// Whether each institution has an authorize URL of its own.
    pub institutions: bool,
    pub features: Vec<Feature>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct SamlInfo {
    pub entity_id: String,
    pub launch_url: String,
    pub sso_url: String,
    pub metadata_download: String,
    pub certificate_download: String,
    pub service_providers: Vec<ServiceProviderInfo>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct ServiceProviderInfo {
    pub name: String,
    pub entity_id: String,
    pub acs_url: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct InstitutionInfo {
    pub id: String,
    pub name: String,
    pub fi_id: String,
    pub domain: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct ScenarioInfo {
    pub name: String,
    pub description: String,
    pub expect: Expect,
    /// The providers that it can apply to. SAML's name is `saml`.
    pub providers: Vec<String>,
    /// What each of those expects.
    pub expect_on: IndexMap<String, Expect>,
    pub risk: String,
    pub advice: String,
    pub reference: String,
    pub group: String,
    pub built_in: bool,
    pub points: Vec<Point>,
    /// Authorize parameters without which it tests nothing.
    pub uses: Vec<String>,
    /// How it reaches beyond its own flow, if it does.
    pub reach: Option<Reach>,
    /// The file's text.
    pub source: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Reach {
    /// It repeats an earlier flow's message.
    Replay,
    /// It adds a key to the JWKS.
    Keys,
    /// It acts on discovery or the JWKS, so it must be armed.
    Armed,
    /// It holds a connection open, which can hold up a whole app.
    Hang,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct ArmedInfo {
    pub id: String,
    pub scenario: String,
    pub provider: Option<String>,
    pub client_id: Option<String>,
    pub user: Option<String>,
    pub times: u32,
    pub fired: u32,
    pub remaining: u32,
}

/// How a client or service provider judged a sign-in, check by check.
#[derive(Clone, Debug, Default, Serialize, JsonSchema)]
pub struct Validation {
    pub steps: Vec<ValidationStep>,
    /// Who signed in, if every step passed.
    pub identity: Option<Object>,
}

#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct ValidationStep {
    pub name: String,
    pub status: StepStatus,
    pub detail: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum StepStatus {
    Passed,
    Failed,
    Skipped,
}

impl Validation {
    /// Records a check that gave a value and a detail, or else a cause.
    pub fn step<T>(&mut self, name: &str, outcome: Result<(T, String), String>) -> Option<T> {
        let (value, status, detail) = match outcome {
            Ok((value, detail)) => (Some(value), StepStatus::Passed, detail),
            Err(cause) => (None, StepStatus::Failed, cause),
        };
        self.steps.push(ValidationStep { name: name.to_owned(), status, detail });
        value
    }

    pub fn skip(&mut self, name: &str, reason: &str) {
        self.steps.push(ValidationStep {
            name: name.to_owned(),
            status: StepStatus::Skipped,
            detail: reason.to_owned(),
        });
    }

    pub fn has_failed(&self) -> bool {
        self.steps.iter().any(|step| step.status == StepStatus::Failed)
    }
}

impl ScenarioInfo {
    pub fn new(scenario: &Scenario, targets: &[Target]) -> Self {
        let fitting = targets.iter().filter(|target| scenario.fits(target).is_ok());
        let expect_on: IndexMap<_, _> = fitting.map(|target| (target.name.clone(), scenario.expect(target))).collect();
        let mut points = Vec::new();
        for fault in &scenario.faults {
            if !points.contains(&fault.at) {
                points.push(fault.at);
            }
        }
        let reach = scenario.faults.iter().filter_map(|fault| match fault {
            _ if !fault.at.is_in_flow() => Some(Reach::Armed),
            _ if fault.replay => Some(Reach::Replay),
            _ if fault.sign == Some(Signing::NextKey) => Some(Reach::Keys),
            _ => (fault.connection == Some(Connection::Hang)).then_some(Reach::Hang),
        });
        let file = scenario.file.clone();
        Self {
            name: scenario.name.clone(),
            description: file.description,
            expect: file.expect,
            providers: expect_on.keys().cloned().collect(),
            expect_on,
            risk: file.risk,
            advice: file.advice,
            reference: file.reference,
            group: if file.group.is_empty() { "Your own".into() } else { file.group },
            built_in: scenario.built_in,
            points,
            uses: file.uses,
            reach: reach.min(),
            source: scenario.source.clone(),
        }
    }
}
