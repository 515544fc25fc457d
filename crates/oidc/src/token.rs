//! The token endpoint (RFC 6749, sections 4.1.3, 4.3, 4.4 and 6). The grants of later RFCs have their own files.

use std::sync::{Arc, atomic::Ordering};

use mockidp_core::{
    Answer, Found, Object, Params,
    directory::{Client, GrantType, User},
    journal::Outcome,
    scenario::{Course, Point},
    sign_in,
};

use crate::{
    assertion::Assertion,
    client_auth::Authenticated,
    device::FoundRequest,
    engine::Engine,
    ledger::{Grant, Issued, Kind},
    parameters::audiences_of,
    profile::{AuthMethod, TokenParameter},
    refusal::Refusal,
    scope::has_scope,
    token_response::Order,
    vouched::Vouched,
};

/// The code or refresh token that a request presents, or why it could not be found.
type Presented = Result<Found<Arc<Issued>>, Refusal>;

/// A token request, by its grant. A failure to find what it presents is held back until the client has authenticated.
enum TokenRequest {
    Code(Presented),
    Refresh(Presented),
    ClientCredentials,
    Password(Result<Arc<User>, Refusal>),
    Device(Result<FoundRequest, Refusal>),
    Exchange(Result<Vouched, Refusal>),
    JwtBearer(Result<(Vouched, Option<Assertion>), Refusal>),
}

impl Engine<'_, '_> {
    pub(crate) fn token(&mut self) -> Answer {
        self.warn_of_dpop();
        let params = match self.read_body() {
            Ok(params) => params,
            Err(refusal) => {
                self.join_flow_of_refused_request();
                return self.refuse(&refusal);
            }
        };
        // The flow is found first, so that even a failure to authenticate is recorded under it.
        let request = match self.find_flow(&params) {
            Ok(request) => request,
            Err(answer) => return answer,
        };
        let points: &[Point] = match request {
            TokenRequest::Refresh(_) => &[Point::Token, Point::Refresh],
            _ => &[Point::Token],
        };
        let is_waiting = matches!(&request, TokenRequest::Device(Ok(found)) if self.is_waiting(found));
        let status = self.profile().token_status;
        let answer = self.under_faults(points, |engine| Ok((status, engine.answer_grant(&params, request)?)));
        if is_waiting && self.call.trace.outcome == Some(Outcome::Refused) {
            // A device's polls are refused until its user answers, and that is no failure of the flow.
            self.call.trace.outcome = Some(Outcome::Waiting);
        }
        answer.with("pragma", "no-cache")
    }

    /// Joins the flow of the presented code or refresh token, or begins one for a grant that presents neither.
    fn find_flow(&mut self, params: &Params) -> Result<TokenRequest, Answer> {
        match params.get("grant_type") {
            Some("client_credentials") => {
                if self.admit(params).is_ok() {
                    self.begin_flow(Course::CLIENT_ALONE)?;
                }
                Ok(TokenRequest::ClientCredentials)
            }
            Some("password") => self.begin_password_flow(params),
            Some("refresh_token") => {
                Ok(TokenRequest::Refresh(self.presented(params, "refresh_token", Kind::RefreshToken)))
            }
            Some(name) if name == GrantType::DeviceCode.name() => Ok(TokenRequest::Device(self.recall_device(params))),
            Some(name) if name == GrantType::TokenExchange.name() => {
                let mut read = self.admit(params).and_then(|known| match known.method {
                    AuthMethod::None => Err(Refusal::PublicClientNotAllowed),
                    _ => self.read_exchange(params),
                });
                if let Ok(vouched) = &mut read {
                    self.begin_vouched_flow(params, vouched)?;
                }
                Ok(TokenRequest::Exchange(read))
            }
            Some(name) if name == GrantType::JwtBearer.name() => {
                let mut read = self.admit(params).and_then(|known| self.read_bearer_grant(params, &known));
                if let Ok((vouched, _)) = &mut read {
                    self.begin_vouched_flow(params, vouched)?;
                }
                Ok(TokenRequest::JwtBearer(read))
            }
            // `read_grant_type` refuses an unknown or a missing grant type later.
            _ => Ok(TokenRequest::Code(self.presented(params, "code", Kind::Code))),
        }
    }

    fn presented(&mut self, params: &Params, parameter: &'static str, kind: Kind) -> Presented {
        let text = self.required(params, parameter)?;
        self.recall(kind, text)
    }

    fn answer_grant(&mut self, params: &Params, request: TokenRequest) -> Result<Object, Refusal> {
        let Authenticated { client, method, .. } = self.authenticate(params)?;
        self.read_grant_type(params, &client)?;
        match request {
            TokenRequest::Code(code) => self.redeem_code(params, &client, &code?),
            TokenRequest::Refresh(token) => self.refresh(params, &client, &token?),
            TokenRequest::ClientCredentials => self.grant_to_client(params, &client, method),
            TokenRequest::Password(user) => self.grant_for_password(params, &client, user?),
            TokenRequest::Device(found) => self.poll(params, &client, &found?),
            TokenRequest::Exchange(vouched) => self.exchange_token(params, &client, vouched?),
            TokenRequest::JwtBearer(read) => {
                let (vouched, assertion) = read?;
                if let Some(assertion) = assertion {
                    self.spend_assertion(&assertion, Refusal::BadGrantAssertion)?;
                }
                self.issue_for(vouched, params, &client, GrantType::JwtBearer)
            }
        }
    }

    /// Answers the authorization code grant (RFC 6749, section 4.1.3).
    fn redeem_code(&mut self, params: &Params, client: &Client, code: &Found<Arc<Issued>>) -> Result<Object, Refusal> {
        let grant = &code.value.grant;
        check_owner(Kind::Code, grant, client)?;
        self.check_usable(Kind::Code, code)?;
        self.check_proofs(params, grant)?;
        self.spend(Kind::Code, &code.value)?;
        self.keep_issuer_of_response(grant);
        self.issue(grant, client, Order::new(GrantType::AuthorizationCode, audiences_of(params)))
    }

    /// Checks the redirect URI and the verifier. A code gets one try, but a later try still hears of its own mistake.
    fn check_proofs(&self, params: &Params, grant: &Grant) -> Result<(), Refusal> {
        let verifier = params.get("code_verifier");
        let checked = self.check_redirect_unchanged(params, grant).and_then(|()| {
            match self.check_verifier(grant.challenge.as_ref(), verifier) {
                Err(Refusal::VerifierMissing) if self.is_in_query("code_verifier") => Err(Refusal::VerifierInQuery),
                checked => checked,
            }
        });
        let was_forfeit = grant.is_code_forfeit.fetch_or(checked.is_err(), Ordering::Relaxed);
        checked?;
        if was_forfeit { Err(Refusal::CodeForfeit) } else { Ok(()) }
    }

    /// Answers the refresh token grant (RFC 6749, section 6).
    fn refresh(&mut self, params: &Params, client: &Client, token: &Found<Arc<Issued>>) -> Result<Object, Refusal> {
        let grant = &token.value.grant;
        check_owner(Kind::RefreshToken, grant, client)?;
        self.check_usable(Kind::RefreshToken, token)?;
        let narrowed = self.narrow_scope(params.get("scope").unwrap_or(""), &grant.scope)?;
        if self.profile().rotate_refresh_tokens {
            self.spend(Kind::RefreshToken, &token.value)?;
        }
        let mut order = Order::new(GrantType::RefreshToken, audiences_of(params));
        if !narrowed.is_empty() {
            order.scope = Some(&narrowed);
        }
        self.issue(grant, client, order)
    }

    /// Answers the client credentials grant (RFC 6749, section 4.4).
    fn grant_to_client(&mut self, params: &Params, client: &Client, method: AuthMethod) -> Result<Object, Refusal> {
        if method == AuthMethod::None {
            return Err(Refusal::PublicClientNotAllowed);
        }
        let scope = self.read_scope(params.get("scope").unwrap_or(""))?;
        let grant = Arc::new(Grant::new(self.call.trace.flow(), &client.id, scope));
        self.issue(&grant, client, Order::new(GrantType::ClientCredentials, audiences_of(params)))
    }

    /// Answers the password grant (RFC 6749, section 4.3).
    fn grant_for_password(&mut self, params: &Params, client: &Client, user: Arc<User>) -> Result<Object, Refusal> {
        let (scope, institution) = (self.read_scope(params.get("scope").unwrap_or(""))?, self.institution(None)?);
        let grant = Arc::new(Grant {
            subject: self.provider.subject(&user, institution.as_deref(), &client.id),
            user: Some(user),
            institution,
            auth_time: self.call.stage.clock.unix(),
            ..Grant::new(self.call.trace.flow(), &client.id, scope)
        });
        self.issue(&grant, client, Order::new(GrantType::Password, audiences_of(params)))
    }

    fn read_grant_type(&self, params: &Params, client: &Client) -> Result<GrantType, Refusal> {
        let profile = self.profile();
        let sent = match self.required(params, "grant_type") {
            Err(_) if profile.token_optional.contains(&TokenParameter::GrantType) => {
                GrantType::AuthorizationCode.name()
            }
            sent => sent?,
        };
        let grant_type =
            self.token_grants().find(|grant| grant.name() == sent).ok_or_else(|| self.grant_not_offered(sent))?;
        if client.may_use(grant_type) { Ok(grant_type) } else { Err(Refusal::GrantNotAllowed(grant_type.name())) }
    }

    fn token_grants(&self) -> impl Iterator<Item = GrantType> {
        self.profile().grants.iter().copied().filter(|grant| *grant != GrantType::Implicit)
    }

    pub(crate) fn grant_not_offered(&self, sent: &str) -> Refusal {
        let offered = self.token_grants().map(GrantType::name).collect::<Vec<_>>().join(" or ");
        Refusal::GrantType { sent: sent.to_owned(), offered }
    }

    fn check_redirect_unchanged(&self, params: &Params, grant: &Grant) -> Result<(), Refusal> {
        // An Aspect's code was sent to no redirect URI, so there is none to compare.
        if grant.redirect_uri.is_empty() {
            return Ok(());
        }
        match self.required(params, "redirect_uri") {
            Ok(sent) if sent == grant.redirect_uri => Ok(()),
            Ok(sent) => Err(Refusal::RedirectChanged { sent: sent.to_owned(), authorized: grant.redirect_uri.clone() }),
            Err(_) if self.profile().token_optional.contains(&TokenParameter::RedirectUri) => Ok(()),
            Err(refusal) => Err(refusal),
        }
    }

    /// Returns the client, if it may use the grant. A request that will be refused leaves an armed scenario for the next.
    fn admit(&mut self, params: &Params) -> Result<Authenticated, Refusal> {
        let known = self.identify(params)?;
        self.read_grant_type(params, &known.client).map(|_| known)
    }

    /// Begins the flow of tokens that another token vouches for, and lets its scenario change the user's record.
    fn begin_vouched_flow(&mut self, params: &Params, vouched: &mut Vouched) -> Result<(), Answer> {
        let Some(user) = vouched.user.take() else { return self.begin_flow(Course::CLIENT_ALONE) };
        self.call.trace.flow().parties.lock().user = Some(user.id.clone());
        self.begin_flow(Course {
            user: true,
            id_token: has_scope(params.get("scope").unwrap_or(&vouched.scope), "openid"),
            ..Course::CLIENT_ALONE
        })?;
        vouched.user = Some(sign_in::faulted_user(self.call, user)?);
        Ok(())
    }

    fn begin_password_flow(&mut self, params: &Params) -> Result<TokenRequest, Answer> {
        let (client, user) = match (self.admit(params), self.user_with_password(params)) {
            (Ok(known), Ok(user)) => (known.client, user),
            (_, user) => return Ok(TokenRequest::Password(user)),
        };
        self.call.trace.flow().parties.lock().user = Some(user.id.clone());
        self.begin_flow(Course {
            browser: false,
            id_token: has_scope(params.get("scope").unwrap_or(""), "openid"),
            refresh_token: client.may_use(GrantType::RefreshToken),
            ..Course::default()
        })?;
        Ok(TokenRequest::Password(Ok(sign_in::faulted_user(self.call, user)?)))
    }

    fn user_with_password(&self, params: &Params) -> Result<Arc<User>, Refusal> {
        let user =
            self.call.directory.user(self.required(params, "username")?).map_err(|_| Refusal::UnknownUsername)?;
        if !sign_in::is_password_of(user, self.required(params, "password")?) {
            return Err(Refusal::WrongPassword { user: user.id.clone() });
        }
        if user.disabled {
            return Err(Refusal::GrantOfDisabledUser(user.id.clone()));
        }
        Ok(user.clone())
    }

    /// Picks the scenario of a flow that begins here, with no authorize request.
    fn begin_flow(&mut self, course: Course) -> Result<(), Answer> {
        self.call.trace.course = course;
        let scenario = self.call.named_scenario(&self.provider.target)?;
        self.call.bind_scenario(&self.provider.target, scenario)
    }
}

fn check_owner(kind: Kind, grant: &Grant, client: &Client) -> Result<(), Refusal> {
    if grant.client_id != client.id {
        return Err(Refusal::OtherClient { kind, owner: grant.client_id.clone() });
    }
    Ok(())
}
