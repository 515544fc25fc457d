//! The rules about refreshing the first link.

use std::time::Duration;

use super::{Judge, claims_in, duration, identity::claims_of, now};
use mockidp_report::{Finding, Outcome};
use mockidp_text::iso_time;

use crate::{
    Judged,
    answer::Served,
    evidence::{Fault, Refusal},
    plaid::{Parameters, demand_access_token},
    wire::NoAnswer,
};

const SECONDS_IN_A_DAY: f64 = 86_400.0;
/// Long enough for `iat` to change.
const NEXT_SECOND: Duration = Duration::from_millis(1100);

impl Judge<'_> {
    pub(super) async fn refresh_lifetime(&self) -> Judged {
        let token = self.newest("refresh_token")?;
        let (expiry, source) = match claims_in(token).and_then(|claims| claims["exp"].as_f64()) {
            Some(expiry) => (expiry, "the refresh token's own exp"),
            None => (self.introspected_expiry(token).await?, "introspection"),
        };
        let days = (expiry - now()) / SECONDS_IN_A_DAY;
        let lasts = format!("the refresh token lasts {}", duration(expiry - now()));
        // The token was issued a moment ago.
        let is_enough = days + 0.01 >= self.plaid.options.requirements.limits.least_refresh_token_days;
        let finding = if is_enough {
            Finding::pass(self.tokens()?, lasts)
        } else {
            Finding::fail(format!("{lasts}, not 13 months"))
        };
        Ok(finding.after(format!("{source} gives the time {}", iso_time(expiry as i64))))
    }

    /// RFC 7662, section 2.
    async fn introspected_expiry(&self, token: &str) -> Judged<f64> {
        let hidden = |why: &str| {
            Finding::skipped(format!(
                "the refresh token is no JWT with exp, and {why}. Look up in your server's settings that a refresh or \
                 offline token lasts 13 months, and that no idle limit ends it sooner"
            ))
        };
        let url = self.plaid.endpoint("introspection_endpoint");
        let url = url.map_err(|_| hidden("the discovery document has no introspection_endpoint"))?;
        let form = Parameters::of(&[("token", token), ("token_type_hint", "refresh_token")]);
        let answer = self.plaid.post_as_client(url, form).await.map_err(NoAnswer::doubt)?.unless_limited()?;
        let expiry = answer.json["exp"].as_f64().filter(|_| answer.json["active"] == true);
        expiry.ok_or_else(|| hidden("introspection does not show one").after(answer.summary))
    }

    pub(super) async fn first_refresh(&mut self) -> Judged {
        let tokens = self.refresh_once("the refresh").await?;
        Ok(Finding::pass(&tokens, "the refresh gave an access_token").after(tokens.summary))
    }

    async fn refresh_once(&mut self, what: &str) -> Judged<Served> {
        let tokens = demand_access_token(self.plaid.refresh(self.newest("refresh_token")?).await?, what)?;
        self.refreshes.push(tokens.clone());
        Ok(tokens)
    }

    pub(super) async fn refresh_id_token(&mut self) -> Judged {
        let (first, mut tokens) = (self.tokens()?.clone(), self.refreshed()?.clone());
        // Within one second, a bank can sign a new token that is the same to the last byte.
        if tokens.text("id_token") == first.text("id_token") {
            tokio::time::sleep(NEXT_SECOND).await;
            let again = self.refresh_once("a second refresh").await;
            tokens = again.map_err(Finding::in_preparation)?;
        }
        claims_of(&tokens, "the refresh")?;
        if tokens.text("id_token") == first.text("id_token") {
            return Ok(Finding::fail("the refresh gave the first id_token again, not a new one").after(tokens.summary));
        }
        let finding = self.new_flaw(&tokens, "the refresh").await?;
        Ok(finding.unwrap_or_else(|| Finding::pass(&tokens, "the refresh gave a new id_token")).after(tokens.summary))
    }

    /// Finds a flaw of a later ID token that the first did not have. The first one's flaws have rules of their own.
    async fn new_flaw(&mut self, tokens: &Served, source: &str) -> Judged<Option<Finding>> {
        let first = self.tokens()?.clone();
        let (before, after) = (self.examine(&first, "the code").await?, self.examine(tokens, source).await?);
        let is_new = |(before, after): &(Finding, Finding)| before.holds() && after.outcome() == Outcome::Fail;
        let flaw = before.into_iter().zip(after).find(is_new).map(|(_, flaw)| flaw);
        Ok(flaw.map(|flaw| flaw.within(&format!("in the id_token from {source}"))))
    }

    async fn examine(&mut self, tokens: &Served, source: &str) -> Judged<[Finding; 4]> {
        claims_of(tokens, source)?;
        Ok([
            self.signature_of(tokens).await?,
            self.issuer_of(tokens)?,
            self.audience_of(tokens)?,
            self.expiry_of(tokens)?,
        ])
    }

    /// The second answer must be as good as the first was.
    pub(super) async fn second_refresh(&mut self) -> Judged {
        const SOURCE: &str = "the second refresh";
        let first = self.refreshed()?.clone();
        let second = self.refresh_once(SOURCE).await?;
        let lifetime = self.expires_in(&second)?;
        if self.expires_in(&first)?.holds() && !lifetime.holds() {
            return Ok(lifetime);
        }
        if self.same_sub(&first, "the refresh").is_ok_and(|finding| finding.holds()) {
            let sub = self.same_sub(&second, SOURCE)?;
            if !sub.holds() {
                return Ok(sub);
            }
            if self.new_flaw(&first, "the refresh").await?.is_none()
                && let Some(flaw) = self.new_flaw(&second, SOURCE).await?
            {
                return Ok(flaw);
            }
        }
        Ok(Finding::pass(&second, "the newest refresh token worked").after(second.summary))
    }

    pub(super) async fn bad_refresh_token(&self) -> Judged {
        let answer = self.plaid.refresh(&self.plaid.counterfeit(self.newest("refresh_token")?)).await?;
        let finding = match (answer.status(), Refusal::of_token_request(&answer, Fault::RefreshToken)) {
            _ if answer.text("access_token").is_some() => Finding::fail("a refresh token that was never issued worked"),
            (400, Some(refusal)) => Finding::pass(refusal, "a bad refresh token got 400 and invalid_grant"),
            (400, None) => Finding::fail("a bad refresh token got 400 without invalid_grant"),
            (status, _) => Finding::fail(format!("a bad refresh token got status {status}, not 400 and invalid_grant")),
        };
        Ok(finding.after(answer.summary))
    }
}
