//! Scenarios as the control API lists and arms them.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{Point, SPAN_SECONDS, Verb};

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct ScenarioInfo {
    pub name: String,
    pub description: String,
    pub expect: Expect,
    /// The providers that it can apply to. SAML's name is `saml`.
    pub providers: Vec<String>,
    /// What each of those expects.
    pub expect_on: IndexMap<String, Expect>,
    /// How much it matters when an app mishandles the scenario.
    #[serde(default)]
    pub severity: Severity,
    /// Mishandling the scenario is a warning, and not a failure.
    #[serde(default)]
    pub advisory: bool,
    pub risk: String,
    pub advice: String,
    /// How the expectation, severity and words differ for an app in some situation. The first that holds counts.
    #[serde(default)]
    pub when: IndexMap<Situation, Stakes>,
    pub reference: String,
    /// Numbers of OWASP ASVS 5.0, with spaces between.
    #[serde(default)]
    pub asvs: String,
    pub group: String,
    pub built_in: bool,
    /// Whether `mockidp check` plays it. It leaves out scenarios for resilience runs, and those that act only at logout.
    #[serde(default = "is_checked_by_default")]
    pub check: bool,
    pub points: Vec<Point>,
    /// The points that have only supporting faults. An app that met no other fault has not met the scenario.
    #[serde(default)]
    pub supporting_points: Vec<Point>,
    /// The fields that its faults set or remove, and the ways in which they sign.
    #[serde(default)]
    pub changes: Vec<Change>,
    /// Authorize parameters without which it tests nothing.
    pub uses: Vec<String>,
    /// How it reaches beyond its own flow, if it does.
    pub reach: Option<Reach>,
    /// Its faults are at discovery or the JWKS, or follow those, so a request that names it is refused.
    #[serde(default)]
    pub needs_arming: bool,
    /// The file's text.
    pub source: String,
}

/// One thing that a scenario does to a message.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Change {
    pub at: Point,
    pub verb: Verb,
    /// The field's name, or the value of `sign`.
    pub what: String,
}

/// A fact about the app that is checked, which can change what is at stake in a scenario.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Situation {
    /// The app asks for an ID token in the callback, where anyone can put another.
    IdTokenInBrowser,
    /// The app sends no PKCE challenge, or its provider ignores PKCE.
    NoPkce,
    /// The app has no PKCE and sends no nonce, so only `state` ties a callback to its browser.
    NoPkceOrNonce,
    /// The app was handed its provider's keys as a file.
    KeyFile,
    /// The app's SAML assertions pass through the browser unencrypted.
    AssertionInClear,
}

/// What replaces a scenario's own values in one situation. A key that is left out keeps the scenario's value.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Stakes {
    pub expect: Option<Expect>,
    pub severity: Option<Severity>,
    pub advisory: Option<bool>,
    pub risk: Option<String>,
    pub advice: Option<String>,
}

impl ScenarioInfo {
    /// Returns the name that chooses a scenario without its supporting faults.
    pub fn name_alone(name: &str) -> String {
        format!("{name}:alone")
    }

    /// Whether a fault at this point is one that the scenario is about.
    pub fn is_main_point(&self, at: Point) -> bool {
        self.points.contains(&at) && !self.supporting_points.contains(&at)
    }

    pub fn has_change(&self, at: Point, verb: Verb, what: &str) -> bool {
        self.changes.iter().any(|change| (change.at, change.verb, change.what.as_str()) == (at, verb, what))
    }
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

/// An armed scenario, and what has become of it.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct ArmedInfo {
    pub id: String,
    pub scenario: String,
    pub provider: Option<String>,
    pub client_id: Option<String>,
    pub user: Option<String>,
    /// For how many flows it was armed. It is 0 for a window.
    pub times: u32,
    /// How many more flows can take it. It is 0 for a window.
    pub remaining: u32,
    /// A window's length.
    pub seconds: Option<i64>,
    /// How long a window stays open, rounded up. It is 0 once the window has ended.
    pub seconds_left: Option<i64>,
    /// The flows in which one of its faults acted. Assert on this to know that a test met its fault.
    pub fired: u32,
    /// The flows that took it, or that came to one of a window's points.
    #[serde(default)]
    pub taken: u32,
    /// Why it may never match or act.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// The lease with which the entry ends, if it was armed under one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lease: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Expect {
    Accept,
    Reject,
    #[default]
    Either,
}

/// What is at stake, from the gravest to the mildest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// An outsider or another customer can get into an account that is not theirs.
    #[default]
    Takeover,
    /// Real customers are turned away, or a rule of the vendor's is broken.
    Outage,
    /// A defence is missing, which matters only once the provider misbehaves or another defence fails.
    Hardening,
}

/// Something that one provider has and another lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Feature {
    Oidc,
    Saml,
    /// Its ID tokens name their audience.
    Aud,
    Discovery,
    /// It serves its keys at a URL.
    Jwks,
    /// It hands its keys over as a file.
    KeyFile,
    Userinfo,
    Introspection,
    Revocation,
    /// An app can send the browser to it, to end the session.
    EndSession,
    /// It tells apps when a session ends.
    SingleLogout,
    /// It has an API of its own behind the access token.
    Resource,
    Refresh,
    JwtAccessToken,
    /// Its rules let an app trust TLS in place of the ID token's signature.
    SignatureOptional,
}

/// The query of a call that lists what belongs to providers.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct OfProvider {
    /// Lists only what belongs to this provider.
    pub provider: Option<String>,
}

/// The body of `POST armed`. `Shape` is the type of `scenario`, which only the server knows in full.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Arm", description = "A scenario, and the flows that are to meet it.")]
pub struct Arm<Shape = Value> {
    /// A scenario's name, or a whole scenario.
    pub scenario: Shape,
    /// Only flows at this provider match.
    pub provider: Option<String>,
    /// Only flows of this client, or of the service provider with this name, match.
    pub client_id: Option<String>,
    /// Only this user's flows match.
    pub user: Option<String>,
    /// How many flows take the scenario. The default is 1.
    #[schemars(range(min = 1))]
    pub times: Option<u32>,
    /// Opens a window in place of `times`: for this long, every matching request meets the scenario.
    #[schemars(range(min = 1, max = SPAN_SECONDS))]
    pub seconds: Option<i64>,
}

/// Which armed entries to list or to disarm. Each field that is given must equal the entry's own.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ArmedFilter {
    pub scenario: Option<String>,
    pub provider: Option<String>,
    pub client_id: Option<String>,
    pub user: Option<String>,
}

fn is_checked_by_default() -> bool {
    true
}
