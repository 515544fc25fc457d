//! The rules about token requests that must be refused, and about PKCE. Each request has one thing wrong, and a code
//! that is otherwise good.

use mockidp_keys::random;
use mockidp_report::Finding;

use super::Judge;
use crate::{
    Judged,
    answer::Answer,
    evidence::{Fault, Refusal},
    plaid::{Grant, Parameters, VERIFIER_LENGTH},
    wire::NoAnswer,
};

impl Judge<'_> {
    pub(super) async fn pkce(&mut self) -> Judged {
        let Some(method) = self.plaid.advertised_pkce() else {
            return Ok(Finding::skipped("the discovery document does not advertise PKCE"));
        };
        let with_pkce = |failure: Finding| failure.within("with PKCE");
        let tokens = if self.plaid.demanded_pkce.is_some() {
            self.tokens()?.clone()
        } else {
            let grant = self.plaid.sign_in(&self.plaid.authorization_with(Some(method))).await.map_err(with_pkce)?;
            self.plaid.redeem(&grant).await.map_err(with_pkce)?
        };
        Ok(Finding::pass(&tokens, format!("a link with PKCE ({}) works", method.name())).after(tokens.summary))
    }

    pub(super) async fn pkce_wrong_verifier(&mut self) -> Judged {
        let authorization = self.plaid.authorization_with(self.plaid.advertised_pkce());
        let grant = self.plaid.sign_in(&authorization).await.map_err(Finding::in_preparation)?;
        let grant = Grant { verifier: Some(random::alphanumeric(VERIFIER_LENGTH)), ..grant };
        self.bad_grant("a wrong PKCE verifier", Fault::Verifier, self.plaid.code_form(&grant)).await
    }

    /// The counterfeit is made from an unspent code, so that a bank which reads only a part of it is found out.
    pub(super) async fn wrong_code(&mut self) -> Judged {
        let genuine = self.plaid.new_grant().await?;
        let grant = Grant { code: self.plaid.counterfeit(&genuine.code), ..genuine };
        self.bad_grant("a code that was never issued", Fault::Code, self.plaid.code_form(&grant)).await
    }

    pub(super) async fn code_wrong_redirect_uri(&mut self) -> Judged {
        let grant = self.plaid.new_grant().await?;
        let mut form = self.plaid.code_form(&grant);
        form.set("redirect_uri", &self.longer_redirect_uri());
        self.bad_grant("a code with another redirect_uri", Fault::RedirectUri, form).await
    }

    pub(super) async fn code_reuse(&mut self) -> Judged {
        let grant = self.plaid.new_grant().await?;
        self.plaid.redeem(&grant).await.map_err(Finding::in_preparation)?;
        self.bad_grant("a code that was used twice", Fault::Code, self.plaid.code_form(&grant)).await
    }

    /// The wrong secret shares nothing with the right one, so that the bank's log does not give that away.
    pub(super) async fn wrong_secret(&mut self) -> Judged {
        let grant = self.plaid.new_grant().await?;
        let (url, form) = (self.plaid.endpoint("token_endpoint")?, self.plaid.code_form(&grant));
        let secret = random::alphanumeric(self.plaid.options.client_secret.len().max(8));
        let answer = self.plaid.post(url, form, self.plaid.auth, &secret).await.map_err(NoAnswer::doubt)?;
        refusal("a wrong client secret", Fault::Secret, answer)
    }

    async fn bad_grant(&self, what: &str, fault: Fault, form: Parameters) -> Judged {
        let answer = self.plaid.post_as_client(self.plaid.endpoint("token_endpoint")?, form).await;
        refusal(what, fault, answer.map_err(NoAnswer::doubt)?)
    }
}

fn refusal(what: &str, fault: Fault, answer: Answer) -> Judged {
    let answer = answer.unless_limited()?;
    let has_tokens = ["access_token", "refresh_token", "id_token"].iter().any(|field| answer.text(field).is_some());
    let finding = match Refusal::of_token_request(&answer, fault) {
        _ if has_tokens => Finding::fail(format!("{what} gave tokens")),
        Some(_) if answer.status() == 200 => Finding::warn(format!("{what} was refused, but with status 200")),
        Some(refusal) => Finding::pass(refusal, format!("{what} was refused")),
        None => Finding::inconclusive(format!(
            "{what} got status {} and no tokens, which may have another cause. Only a refusal with {} shows that the \
             bank saw the fault",
            answer.status(),
            fault.errors()[0]
        )),
    };
    Ok(finding.after(answer.summary))
}
