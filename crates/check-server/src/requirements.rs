//! What an aggregator sends to a bank and needs of it, as its data file says.

use mockidp_api::{Expect, Row, Severity, Verdict};
use mockidp_report::{RowInfo, Stopped};
use mockidp_text as text;
use serde::{Deserialize, Serialize};

const PLAID: &str = include_str!("plaid.toml");

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Requirements {
    /// The aggregator's own domain, which is never contacted.
    pub domain: String,
    pub request: RequestShape,
    pub limits: Limits,
    pub api: Api,
    /// In the order in which they are judged.
    pub rules: Vec<Requirement>,
    remedies: Vec<Remedy>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RequestShape {
    pub redirect_uri: String,
    pub scopes: Vec<String>,
    /// `{uuid}` stands for a new UUID.
    pub state: String,
    pub authorize_prompt: String,
    pub token_prompt: String,
}

/// A pair is the least and the most.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Limits {
    pub credential_characters: [usize; 2],
    pub least_subject_characters: usize,
    pub access_token_seconds: [f64; 2],
    pub least_refresh_token_days: f64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Api {
    pub invalid_token_code: String,
    pub account_fields: Vec<String>,
    /// FDX 6 names an account's kind in this field.
    pub category_field: String,
    /// FDX 4.6 to 5.3 name an account's kind by wrapping the account in one of these keys.
    pub account_wrappers: Vec<String>,
}

/// A fix that follows from the bank's own answer. It takes the place of the rule's general fix.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Remedy {
    rules: Vec<Rule>,
    /// Words in the row's reason, or in the answer that the row quotes.
    says: String,
    fix: String,
}

/// One row of the report.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Requirement {
    #[serde(rename = "name")]
    pub rule: Rule,
    /// The name of `rule`.
    #[serde(skip)]
    pub label: String,
    pub level: Level,
    pub group: String,
    pub expect: Expect,
    pub severity: Severity,
    /// The earlier rules that must hold before this one can be judged.
    #[serde(default)]
    pub needs: Vec<Rule>,
    pub sent: String,
    pub why: String,
    pub fix: String,
    pub reference: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    /// A step of the first link. It is always tried, and a breach ends the run.
    Link,
    /// A breach fails.
    Required,
    /// A breach warns.
    Advised,
}

/// The variants are in the order of the run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Rule {
    CredentialLength,
    SecretNotUuid,
    Discovery,
    DiscoveryUserinfo,
    DiscoveryIssuer,
    DiscoveryResponseType,
    DiscoveryScopes,
    Authorize,
    State,
    ClientAuth,
    CodeExchange,
    IdToken,
    RefreshToken,
    ExpiresIn,
    AccessTokenLifetime,
    TokenType,
    NoStore,
    Jwks,
    JwksPublicOnly,
    IdTokenSignature,
    IdTokenIssuer,
    IdTokenAudience,
    IdTokenExpiry,
    SubLength,
    SubOpaque,
    SubInUserinfo,
    Accounts,
    AccountFields,
    ApiInvalidToken,
    CustomerId,
    RefreshLifetime,
    Refresh,
    RefreshExpiresIn,
    RefreshIdToken,
    SubAfterRefresh,
    SecondRefresh,
    BadRefreshToken,
    CustomerIdStable,
    SubAcrossSignIns,
    PromptLogin,
    Pkce,
    PkceWrongVerifier,
    Cancel,
    WrongRedirectUri,
    MalformedRedirectUri,
    MissingRedirectUri,
    BadResponseType,
    BadScope,
    RepeatedParameter,
    WrongCode,
    CodeWrongRedirectUri,
    CodeReuse,
    WrongSecret,
    Https,
}

impl Requirements {
    /// `aggregator` is the value of `--as`.
    pub fn of(aggregator: &str) -> Result<Self, Stopped> {
        if aggregator != "plaid" {
            return Err(Stopped(format!("--as: {}", text::unknown("aggregator", aggregator, ["plaid"]))));
        }
        let mut requirements: Self = toml::from_str(PLAID).expect("the built-in file is valid");
        requirements.rules.iter_mut().for_each(|each| each.label = each.rule.name());
        Ok(requirements)
    }

    /// Gives a row that went wrong the first remedy that fits it.
    pub fn fit_remedy(&self, row: &mut Row) {
        let fits = |remedy: &&Remedy| {
            remedy.rules.iter().any(|rule| rule.name() == row.scenario)
                && (row.reason.contains(&remedy.says) || row.observed.contains(&remedy.says))
        };
        if let Some(remedy) = self.remedies.iter().find(fits).filter(|_| row.verdict != Verdict::Pass || row.advised) {
            row.advice.clone_from(&remedy.fix);
        }
    }
}

impl Requirement {
    pub fn info(&self) -> RowInfo<'_> {
        RowInfo {
            name: &self.label,
            group: &self.group,
            expect: self.expect,
            severity: self.severity,
            advisory: self.level == Level::Advised,
            description: &self.sent,
            risk: &self.why,
            advice: &self.fix,
            reference: &self.reference,
            ..RowInfo::USUAL
        }
    }
}

impl Rule {
    pub fn name(self) -> String {
        text::name_of(&self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_rule_stands_once_and_after_those_that_it_needs() {
        let mut earlier = Vec::new();
        for requirement in Requirements::of("plaid").unwrap().rules {
            assert!(earlier.last() < Some(&requirement.rule), "{:?}", requirement.rule);
            assert!(requirement.needs.iter().all(|need| earlier.contains(need)), "{:?}", requirement.rule);
            earlier.push(requirement.rule);
        }
        assert_eq!(earlier.len(), Rule::Https as usize + 1);
    }
}
