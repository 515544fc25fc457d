//! Judges one rule at a time. Each module adds the methods for one topic to [`Judge`], which keeps what earlier rules
//! have brought for later ones.

mod api;
mod authorize;
mod check_up;
mod discovery;
mod identity;
mod link;
mod refresh;
mod refusals;
mod token_answer;

use std::time::SystemTime;

use mockidp_report::Finding;
use mockidp_text::counted;
use serde_json::Value;

pub use self::check_up::{Depth, with_answer};
use crate::{
    Judged,
    answer::Served,
    customer::{Callback, Tab, Trail, Walk},
    plaid::{Authorization, Grant, Plaid},
    requirements::Rule,
};

pub struct Judge<'a> {
    pub plaid: Plaid<'a>,
    first_sign_in: Option<FirstSignIn<'a>>,
    /// The walks that cancelled on a consent page, before the first sign-in consented.
    early_cancellations: Vec<(Authorization, Walk)>,
    /// How the first code's exchange went.
    exchange: Option<Judged<Served>>,
    jwks: Option<Served>,
    accounts: Option<Served>,
    customer_id: Value,
    /// The answers to the first link's refreshes, in order.
    refreshes: Vec<Served>,
    second_link: Option<Judged<Served>>,
}

struct FirstSignIn<'a> {
    /// It holds the bank's session.
    tab: Tab<'a>,
    trail: Trail,
    state: String,
    callback: Callback,
    grant: Grant,
}

impl<'a> Judge<'a> {
    pub fn new(plaid: Plaid<'a>) -> Self {
        Self {
            plaid,
            first_sign_in: None,
            early_cancellations: Vec::new(),
            exchange: None,
            jwks: None,
            accounts: None,
            customer_id: Value::Null,
            refreshes: Vec::new(),
            second_link: None,
        }
    }

    async fn judge(&mut self, rule: Rule) -> Finding {
        let judged = match rule {
            Rule::CredentialLength => Ok(self.credential_length()),
            Rule::SecretNotUuid => Ok(self.secret_not_uuid()),
            Rule::Discovery => self.discovery().await,
            Rule::DiscoveryUserinfo => self.discovery_userinfo(),
            Rule::DiscoveryIssuer => self.discovery_issuer(),
            Rule::DiscoveryResponseType => self.discovery_lists("response_types_supported", &["code".into()]),
            Rule::DiscoveryScopes => {
                self.discovery_lists("scopes_supported", &self.plaid.options.requirements.request.scopes)
            }
            Rule::Authorize => self.authorize().await,
            Rule::State => self.state(),
            Rule::ClientAuth => self.client_auth().await,
            Rule::CodeExchange => self.code_exchange(),
            Rule::IdToken => self.id_token(),
            Rule::RefreshToken => self.refresh_token(),
            Rule::ExpiresIn => self.tokens().and_then(|tokens| self.expires_in(tokens)),
            Rule::AccessTokenLifetime => self.access_token_lifetime(),
            Rule::TokenType => self.token_type(),
            Rule::NoStore => self.no_store(),
            Rule::Jwks => self.fetch_jwks().await,
            Rule::JwksPublicOnly => self.jwks_public_only(),
            Rule::IdTokenSignature => self.id_token_signature().await,
            Rule::IdTokenIssuer => self.tokens().and_then(|tokens| self.issuer_of(tokens)),
            Rule::IdTokenAudience => self.tokens().and_then(|tokens| self.audience_of(tokens)),
            Rule::IdTokenExpiry => self.tokens().and_then(|tokens| self.expiry_of(tokens)),
            Rule::SubLength => self.sub_length(),
            Rule::SubOpaque => self.sub_opaque(),
            Rule::SubInUserinfo => self.sub_in_userinfo().await,
            Rule::Accounts => self.fetch_accounts().await,
            Rule::AccountFields => self.account_fields(),
            Rule::ApiInvalidToken => self.api_invalid_token().await,
            Rule::CustomerId => self.fetch_customer_id().await,
            Rule::RefreshLifetime => self.refresh_lifetime().await,
            Rule::Refresh => self.first_refresh().await,
            Rule::RefreshExpiresIn => self.refreshed().and_then(|tokens| self.expires_in(tokens)),
            Rule::RefreshIdToken => self.refresh_id_token().await,
            Rule::SubAfterRefresh => self.refreshed().and_then(|tokens| self.same_sub(tokens, "the refresh")),
            Rule::SecondRefresh => self.second_refresh().await,
            Rule::CustomerIdStable => self.customer_id_stable().await,
            Rule::BadRefreshToken => self.bad_refresh_token().await,
            Rule::SubAcrossSignIns => self.sub_across_sign_ins().await,
            Rule::PromptLogin => self.prompt_login().await,
            Rule::Pkce => self.pkce().await,
            Rule::PkceWrongVerifier => self.pkce_wrong_verifier().await,
            Rule::Cancel => self.cancel().await,
            Rule::WrongRedirectUri => self.wrong_redirect_uri().await,
            Rule::MalformedRedirectUri => self.malformed_redirect_uri().await,
            Rule::MissingRedirectUri => self.bad_redirect_uri(None).await,
            Rule::BadResponseType => self.bad_response_type().await,
            Rule::BadScope => self.bad_scope().await,
            Rule::RepeatedParameter => self.repeated_parameter().await,
            Rule::WrongCode => self.wrong_code().await,
            Rule::CodeWrongRedirectUri => self.code_wrong_redirect_uri().await,
            Rule::CodeReuse => self.code_reuse().await,
            Rule::WrongSecret => self.wrong_secret().await,
            Rule::Https => Ok(self.https()),
        };
        judged.unwrap_or_else(|early| early)
    }

    fn first_sign_in(&self) -> Judged<&FirstSignIn<'a>> {
        self.first_sign_in.as_ref().ok_or_else(|| Finding::skipped("no customer has signed in"))
    }

    /// Returns the first link's token response.
    fn tokens(&self) -> Judged<&Served> {
        match &self.exchange {
            Some(Ok(answer)) => Ok(answer),
            Some(Err(finding)) => Err(finding.clone()),
            None => Err(Finding::skipped("no code has been redeemed")),
        }
    }

    /// Returns the answer to the latest refresh.
    fn refreshed(&self) -> Judged<&Served> {
        self.refreshes.last().ok_or_else(|| Finding::skipped("no refresh has been made"))
    }

    /// Returns the newest value that the first link or a refresh of it gave for a field.
    fn newest(&self, field: &str) -> Judged<&str> {
        let mut answers = self.refreshes.iter().rev().chain([self.tokens()?]);
        answers.find_map(|answer| answer.text(field)).ok_or_else(|| Finding::skipped(format!("there is no {field}")))
    }

    /// Links the same customer again, once for all the rules that compare two links.
    async fn second_link(&mut self) -> Judged<Served> {
        if let Some(made) = &self.second_link {
            return made.clone();
        }
        let made = match self.plaid.new_grant().await {
            Ok(grant) => self.plaid.redeem(&grant).await.map_err(Finding::in_preparation),
            Err(finding) => Err(finding),
        };
        self.second_link.insert(made).clone()
    }

    /// Adds to the reason the boxes that the first sign-in left unticked, since they may be the cause.
    fn with_unchosen(&self, mut finding: Finding) -> Finding {
        let trail = self.first_sign_in.as_ref().map(|first| &first.trail);
        if let Some(hint) = trail.and_then(|trail| trail.hint_at_unchosen(&self.plaid.wire.secrets)) {
            finding.reason = format!("{}. {hint}", finding.reason);
        }
        finding
    }

    /// Writes a value from the bank for a report.
    fn show(&self, value: &Value) -> String {
        self.plaid.wire.secrets.value(value)
    }
}

/// Returns the seconds since the Unix epoch.
fn now() -> f64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64()
}

/// Writes a number of seconds in the largest unit that it fills, such as `30 minutes` or `365 days`.
fn duration(seconds: f64) -> String {
    // A lifetime is measured a moment after it began, so a unit that is almost full counts.
    let units = [(86_400.0, "day"), (3600.0, "hour"), (60.0, "minute"), (1.0, "second")];
    match units.into_iter().find(|(size, _)| seconds >= size * 0.97) {
        Some((size, unit)) => counted((seconds / size).round() as usize, unit),
        None => "less than a second".into(),
    }
}

/// Returns the claims of a JWT, unverified.
fn claims_in(token: &str) -> Option<Value> {
    Some(mockidp_keys::jws::decode(token)?.claims.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_duration_is_never_none_of_a_unit() {
        let written = [-5.0, 1.0, 59.5, 1799.0, 36_000.0, 86_399.0, 31_535_999.0].map(duration);
        let wanted = ["less than a second", "1 second", "1 minute", "30 minutes", "10 hours", "1 day", "365 days"];
        assert_eq!(written, wanted);
    }
}
