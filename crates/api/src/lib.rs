//! The messages of the control API and the journal, which the server writes and its clients read.
//!
//! This crate holds types and their JSON Schemas, and knows nothing of how the mock works. Its JSON is promised: a
//! message may gain a field, and never loses or renames one. The doc comments become the OpenAPI descriptions.

mod control;
mod endpoint;
mod fault;
mod handover;
mod info;
mod journal;
mod launch;
mod lease;
mod problem;
mod report;
mod scenario;
mod validation;

pub use control::{Activate, Advance, Advanced, AffectedTokens, GrantFilter, Mint, Rotate, Rotated, SPAN_SECONDS};
pub use endpoint::Endpoint;
pub use fault::{AppliedFault, Point, Verb};
pub use handover::{Handover, HandoverQuery};
pub use info::{Info, InstitutionInfo, JwtAlgorithm, PkceRule, ProviderInfo, ProxyInfo, SamlInfo, ServiceProviderInfo};
pub use journal::{Filter, FlowRecord, Note, Outcome, RequestRecord, ResponseRecord, Step};
pub use launch::{DemoOrder, DemoOutcome, LaunchOrder, SessionInfo};
pub use lease::{LEASE_HEADER, LeaseInfo, LeaseOrder, Turn, TurnOrder};
pub use problem::Problem;
pub use report::{Coverage, Observation, Report, Requirement, Row, Subject, Summary, Verdict};
pub use scenario::{
    Arm, ArmedFilter, ArmedInfo, Change, Expect, Feature, OfProvider, Reach, ScenarioInfo, Severity, Situation, Stakes,
};
pub use validation::{StepStatus, Validation, ValidationStep};

/// A JSON object: claims, parameters, body fields or SAML values.
pub type Object = serde_json::Map<String, serde_json::Value>;
