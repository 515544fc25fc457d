//! Fits a scenario's severity and risk to the app that is checked.
//!
//! The same mistake can be a missing defence in one app and an open door in another. An outsider cannot forge an ID
//! token that comes from the token endpoint, and can forge one that comes through the browser. A scenario's `when`
//! tables say what changes in such a situation, and this module finds the situations that hold.

use mockidp_api::{Feature, PkceRule, ProviderInfo, SamlInfo, ScenarioInfo, Severity, Situation};

use crate::journey::Journey;

/// In the hybrid flow every ID token has the fault, so the check cannot see which of them the app goes by.
const UNLESS_BY_CODE: &str = " That holds unless the app goes only by the tokens that it gets for the code.";

/// The situations that an app is in.
#[derive(Default)]
pub struct Setting {
    situations: Vec<Situation>,
    /// The app asks for a code as well as an ID token.
    is_hybrid: bool,
}

impl Setting {
    /// Returns what holds for every app of a provider.
    pub fn of_provider(provider: &ProviderInfo) -> Self {
        Self::having([(Situation::KeyFile, provider.features.contains(&Feature::KeyFile))])
    }

    /// Reads the authorize request of a valid sign-in.
    pub fn of_app(provider: &ProviderInfo, valid: &Journey) -> Self {
        let sends = |parameter: &str| valid.asked_with(parameter).is_some_and(|value| !value.is_empty());
        let asks_for =
            |word: &str| valid.asked_with("response_type").unwrap_or_default().split(' ').any(|it| it == word);
        let has_pkce = sends("code_challenge") && provider.pkce != PkceRule::NotOffered;
        let mut setting = Self::having([
            (Situation::IdTokenInBrowser, asks_for("id_token")),
            (Situation::NoPkce, !has_pkce),
            (Situation::NoPkceOrNonce, !has_pkce && !sends("nonce")),
        ]);
        setting.situations.extend(Self::of_provider(provider).situations);
        Self { is_hybrid: asks_for("id_token") && asks_for("code"), ..setting }
    }

    /// Reads the registration of the service provider that a valid sign-in was for.
    pub fn of_saml_app(saml: &SamlInfo, valid: &Journey) -> Self {
        let name = valid.flow().and_then(|flow| flow.client_id.as_ref());
        let is_encrypted = saml.service_providers.iter().any(|each| Some(&each.name) == name && each.encrypted);
        Self::having([(Situation::AssertionInClear, !is_encrypted)])
    }

    fn having(facts: impl IntoIterator<Item = (Situation, bool)>) -> Self {
        let situations = facts.into_iter().filter_map(|(situation, holds)| holds.then_some(situation));
        Self { situations: situations.collect(), is_hybrid: false }
    }

    /// Lays the first of the scenario's `when` tables that holds over the scenario's own values.
    pub fn apply(&self, scenario: &mut ScenarioInfo) {
        let mut tables = scenario.when.clone().into_iter();
        let Some((situation, stakes)) = tables.find(|(situation, _)| self.situations.contains(situation)) else {
            return;
        };
        scenario.expect = stakes.expect.unwrap_or(scenario.expect);
        scenario.severity = stakes.severity.unwrap_or(scenario.severity);
        scenario.advisory = stakes.advisory.unwrap_or(scenario.advisory);
        if let Some(risk) = stakes.risk {
            scenario.risk = risk;
        }
        if let Some(advice) = stakes.advice {
            scenario.advice = advice;
        }
        if self.is_hybrid && situation == Situation::IdTokenInBrowser && scenario.severity == Severity::Takeover {
            scenario.risk.push_str(UNLESS_BY_CODE);
        }
    }
}
