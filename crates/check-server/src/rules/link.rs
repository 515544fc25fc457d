//! The first link. Where Plaid's own request fails, a variant is tried, so that the reason can name the cause.

use mockidp_keys::random;
use mockidp_report::Finding;

use super::{FirstSignIn, Judge, authorize::MOST_CANCELS};
use crate::{
    Judged,
    answer::Answer,
    customer::{Ending, Goal, Stage, Tab, Walk},
    plaid::{Auth, Authorization, Grant, Parameters, Pkce, demand_access_token},
    requirements::Rule,
    wire::NoAnswer,
};

const AUTH_METHODS: &str = "token_endpoint_auth_methods_supported";

impl<'a> Judge<'a> {
    pub(super) async fn authorize(&mut self) -> Judged {
        let refusal = match self.try_first_sign_in(None).await? {
            Ok(finding) => return Ok(finding),
            Err(refusal) => refusal,
        };
        // Plaid can use PKCE, so a bank that advertises it may demand it.
        let pkce = self.plaid.advertised_pkce();
        if pkce.is_some()
            && let Ok(finding) = self.try_first_sign_in(pkce).await?
        {
            self.plaid.demanded_pkce = pkce;
            return Ok(finding.warning(
                "The bank refused the request until it had PKCE, so the check uses that throughout. \
                 Have Plaid turn PKCE on for your integration, or make it optional.",
            ));
        }
        let mut with_nonce = self.plaid.authorization_with(pkce);
        with_nonce.parameters.add("nonce", &random::alphanumeric(32));
        if self.plaid.sign_in(&with_nonce).await.is_ok() {
            return Ok(Finding::fail("the bank demands a nonce, and Plaid sends none").after(refusal.observed.story));
        }
        Ok(refusal)
    }

    /// The inner error is a refusal of the request itself, after which another request may safely be tried.
    async fn try_first_sign_in(&mut self, pkce: Option<Pkce>) -> Judged<Result<Finding, Finding>> {
        let (authorization, tab, walk) = self.first_walk(pkce).await?;
        let (grant, callback) = match (self.plaid.grant_of(&authorization, &walk.ending), &walk.ending) {
            (Ok(grant), Ending::Callback(callback)) => (grant, callback.clone()),
            (Err(refusal), _) if refuses_the_request(&walk) => return Ok(Err(refusal)),
            (Err(finding), _) => return Err(self.unless_unchosen(finding, &walk)),
            (Ok(_), _) => unreachable!("only a callback brings a code"),
        };
        let finding = Finding::pass(&callback, "the customer came back with a code")
            .after(callback.summary(&self.plaid.wire.secrets));
        self.first_sign_in = Some(FirstSignIn { tab, trail: walk.trail, state: authorization.state, callback, grant });
        Ok(Ok(finding))
    }

    /// A bank may remember a consent and never ask again, so the customer cancels on each consent page before
    /// consenting. The first walk that finds no such page left goes on to link.
    async fn first_walk(&mut self, pkce: Option<Pkce>) -> Judged<(Authorization, Tab<'a>, Walk)> {
        self.early_cancellations.clear();
        loop {
            let after = self.early_cancellations.len();
            let is_cancelling = self.plaid.options.chosen.contains(&Rule::Cancel) && after < MOST_CANCELS;
            let goal = if is_cancelling { Goal::Cancel { stage: Stage::Consent, after } } else { Goal::Link };
            let authorization = self.plaid.authorization_with(pkce);
            let url = self.plaid.url_of(&authorization)?;
            let mut tab = self.plaid.customer.new_tab().await.map_err(NoAnswer::doubt)?;
            let walk = self.plaid.customer.walk(&mut tab, url, goal).await;
            if !walk.trail.has_cancelled {
                return Ok((authorization, tab, walk));
            }
            self.early_cancellations.push((authorization, walk));
        }
    }

    /// A sign-in that ends with no code after the check left a box unticked shows no fault of the bank's.
    fn unless_unchosen(&self, finding: Finding, walk: &Walk) -> Finding {
        let may_be_cause = match &walk.ending {
            Ending::Callback(callback) => callback.get_anywhere("error").is_some(),
            Ending::Page(page, _) => !page.status.is_server_error(),
            Ending::LoginPage | Ending::TurnedDown(_) | Ending::NoAnswer(_) => false,
        };
        match walk.trail.hint_at_unchosen(&self.plaid.wire.secrets).filter(|_| may_be_cause) {
            Some(hint) => Finding::inconclusive(format!("{}. {hint}", finding.reason)).after(finding.observed.story),
            None => finding,
        }
    }

    pub(super) fn state(&self) -> Judged {
        let (first, secrets) = (self.first_sign_in()?, &self.plaid.wire.secrets);
        let finding = match first.callback.get("state") {
            Some(state) if state == first.state => Finding::pass(&first.callback, "state came back unchanged"),
            Some(other) => Finding::fail(format!("state came back as {}, not {}", secrets.quote(&other), first.state)),
            None => Finding::fail("state did not come back"),
        };
        Ok(finding.after(first.callback.summary(secrets)))
    }

    /// Redeems the first code, since nothing else shows that a method works. `code_exchange` judges the answer.
    pub(super) async fn client_auth(&mut self) -> Judged {
        let (advertised, others) = self.auth_methods();
        let mut grant = self.first_sign_in()?.grant.clone();
        let mut refusals = Vec::new();
        for auth in advertised {
            let mut answer = self.exchange_by(auth, self.plaid.code_form(&grant)).await;
            // The attempt before may have spent the code.
            if refusals.iter().any(refuses_client) && answer.as_ref().is_ok_and(|it| it.has_error("invalid_grant")) {
                grant = self.plaid.new_grant().await?;
                answer = self.exchange_by(auth, self.plaid.code_form(&grant)).await;
            }
            match answer {
                Ok(refusal) if matches!(refusal.status(), 400 | 401 | 403) => refusals.push(refusal),
                answer => {
                    self.plaid.auth = auth;
                    return Ok(self.conclude(answer));
                }
            }
        }
        let listed = format!("{AUTH_METHODS} is {}", self.show(self.plaid.metadata(AUTH_METHODS)));
        let answer = refusals.first().map_or(listed.clone(), |refusal| refusal.summary.clone());
        for auth in others {
            if self.gives_tokens(auth, self.plaid.code_form(&grant)).await {
                return Ok(Finding::fail(format!("only {} works, and {listed}", auth.name())).after(answer));
            }
        }
        match refusals.iter().find(|refusal| !refuses_client(refusal)) {
            Some(refusal) => Ok(self.explain_refused_code(refusal.clone(), &grant).await),
            None if refusals.is_empty() => {
                Ok(Finding::fail("no advertised method takes a client secret").after(answer))
            }
            None => Ok(Finding::fail("the token endpoint refused the client's id and secret").after(answer)),
        }
    }

    pub(super) fn code_exchange(&self) -> Judged {
        Ok(Finding::pass(self.tokens()?, "the code gave an access_token").after(&self.tokens()?.summary))
    }

    /// Returns the ways to send a secret that the discovery document offers, and then the others.
    fn auth_methods(&self) -> (Vec<Auth>, Vec<Auth>) {
        let options = self.plaid.options;
        let is_plain = |text: &str| form_urlencoded::byte_serialize(text.as_bytes()).collect::<String>() == text;
        let mut methods = vec![Auth::Basic, Auth::EncodedBasic, Auth::Post];
        if is_plain(&options.client_id) && is_plain(&options.client_secret) {
            methods.retain(|auth| *auth != Auth::EncodedBasic);
        }
        let has_list = self.plaid.metadata(AUTH_METHODS).as_array().is_some_and(|list| !list.is_empty());
        let is_offered =
            |auth: &Auth| if has_list { self.plaid.advertises(AUTH_METHODS, auth.name()) } else { *auth != Auth::Post };
        methods.into_iter().partition(is_offered)
    }

    async fn exchange_by(&self, auth: Auth, form: Parameters) -> Judged<Answer> {
        let url = self.plaid.endpoint("token_endpoint")?;
        self.plaid.post(url, form, auth, &self.plaid.options.client_secret).await.map_err(NoAnswer::breach)
    }

    async fn gives_tokens(&self, auth: Auth, form: Parameters) -> bool {
        self.exchange_by(auth, form).await.is_ok_and(|answer| answer.text("access_token").is_some())
    }

    /// Keeps the result of the exchange, and returns what that shows of the client's authentication.
    fn conclude(&mut self, answer: Judged<Answer>) -> Finding {
        match self.exchange.insert(answer.and_then(|answer| demand_access_token(answer, "the token request"))) {
            Ok(tokens) => Finding::pass(&*tokens, format!("{} works", self.plaid.auth.name())).after(&tokens.summary),
            Err(_) => Finding::skipped("the token request failed for another cause"),
        }
    }

    async fn explain_refused_code(&mut self, refusal: Answer, grant: &Grant) -> Finding {
        let mut plain_form = self.plaid.code_form(grant);
        plain_form.remove("prompt");
        plain_form.remove("scope");
        let auth = self.auth_methods().0.first().copied().unwrap_or(Auth::Basic);
        if self.gives_tokens(auth, plain_form).await {
            let reason = "the token request works only without prompt and scope, which Plaid sends";
            return self.conclude(Err(Finding::fail(reason).after(refusal.summary)));
        }
        self.conclude(Ok(refusal))
    }
}

/// Whether it was surely not the customer's credentials or choices that the bank refused.
fn refuses_the_request(walk: &Walk) -> bool {
    match &walk.ending {
        _ if !walk.trail.unchosen().is_empty() => false,
        Ending::Callback(callback) => match callback.get_anywhere("error") {
            Some(error) => error == "invalid_request" || !walk.trail.has_typed_anything(),
            None => false,
        },
        Ending::Page(page, _) => page.status.is_client_error() && !walk.trail.has_typed_anything(),
        Ending::LoginPage | Ending::TurnedDown(_) | Ending::NoAnswer(_) => false,
    }
}

fn refuses_client(answer: &Answer) -> bool {
    answer.has_error("invalid_client") || (answer.status() == 401 && !answer.has_error("invalid_grant"))
}
