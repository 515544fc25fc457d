//! The rules about token requests that must be refused, and about PKCE. Each request has one thing wrong, and a code
//! that is otherwise good.

use mockidp_keys::random;
use mockidp_report::Finding;

use super::Judge;
use crate::{
    Judged,
    plaid::{Grant, Parameters, VERIFIER_LENGTH},
    wire::{Answer, NoAnswer},
};

impl Judge<'_> {
    pub(super) async fn pkce(&mut self) -> Judged {
        let Some(method) = self.plaid.advertised_pkce() else {
            return Ok(Finding::skipped("the discovery document does not advertise PKCE"));
        };
        let works = Finding::pass(crate::Answered, format!("a link with PKCE ({}) works", method.name()));
        if self.plaid.demanded_pkce.is_some() {
            return Ok(works.after(&self.tokens()?.summary));
        }
        let with_pkce = |failure: Finding| failure.within("with PKCE");
        let grant = self.plaid.sign_in(&self.plaid.authorization_with(Some(method))).await.map_err(with_pkce)?;
        Ok(works.after(self.plaid.redeem(&grant).await.map_err(with_pkce)?.summary))
    }

    pub(super) async fn pkce_wrong_verifier(&mut self) -> Judged {
        let authorization = self.plaid.authorization_with(self.plaid.advertised_pkce());
        let grant = self.plaid.sign_in(&authorization).await.map_err(Finding::in_preparation)?;
        let grant = Grant { verifier: Some(random::alphanumeric(VERIFIER_LENGTH)), ..grant };
        self.bad_grant("a wrong PKCE verifier", self.plaid.code_form(&grant)).await
    }

    /// The counterfeit is made from an unspent code, so that a bank which reads only a part of it is found out.
    pub(super) async fn wrong_code(&mut self) -> Judged {
        let genuine = self.plaid.new_grant().await?;
        let grant = Grant { code: self.plaid.counterfeit(&genuine.code), ..genuine };
        self.bad_grant("a code that was never issued", self.plaid.code_form(&grant)).await
    }

    pub(super) async fn code_wrong_redirect_uri(&mut self) -> Judged {
        let grant = self.plaid.new_grant().await?;
        let mut form = self.plaid.code_form(&grant);
        form.set("redirect_uri", &self.longer_redirect_uri());
        self.bad_grant("a code with another redirect_uri", form).await
    }

    pub(super) async fn code_reuse(&mut self) -> Judged {
        let grant = self.plaid.new_grant().await?;
        self.plaid.redeem(&grant).await.map_err(Finding::in_preparation)?;
        self.bad_grant("a code that was used twice", self.plaid.code_form(&grant)).await
    }

    /// The wrong secret shares nothing with the right one, so that the bank's log does not give that away.
    pub(super) async fn wrong_secret(&mut self) -> Judged {
        let grant = self.plaid.new_grant().await?;
        let (url, form) = (self.plaid.endpoint("token_endpoint")?, self.plaid.code_form(&grant));
        let secret = random::alphanumeric(self.plaid.options.client_secret.len().max(8));
        let answer = self.plaid.post(url, form, self.plaid.auth, &secret).await.map_err(NoAnswer::doubt)?;
        refusal("a wrong client secret", answer)
    }

    async fn bad_grant(&self, what: &str, form: Parameters) -> Judged {
        let answer = self.plaid.post_as_client(self.plaid.endpoint("token_endpoint")?, form).await;
        let answer = answer.map_err(NoAnswer::doubt)?;
        if answer.has_error("invalid_client") {
            return Ok(
                Finding::inconclusive(format!("the bank refused the client, and not {what}")).after(answer.summary)
            );
        }
        refusal(what, answer)
    }
}

fn refusal(what: &str, answer: Answer) -> Judged {
    let answer = answer.unless_limited()?;
    let has_tokens = ["access_token", "refresh_token", "id_token"].iter().any(|field| answer.text(field).is_some());
    let has_error = answer.text("error").or(answer.text("error_code")).is_some();
    let finding = match answer.status() {
        _ if has_tokens => Finding::fail(format!("{what} gave tokens")),
        400..=499 => Finding::pass(crate::Answered, format!("{what} was refused")),
        500 => Finding::warn(format!("{what} gave no tokens, but status 500")),
        200 if has_error => Finding::warn(format!("{what} was refused, but with status 200")),
        _ => Finding::inconclusive(format!("the answer to {what} is neither tokens nor a refusal")),
    };
    Ok(finding.after(answer.summary))
}
