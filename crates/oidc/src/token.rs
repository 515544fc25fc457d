//! The token endpoint (RFC 6749, sections 4.1.3, 4.3, 4.4 and 6).

use std::sync::{Arc, atomic::Ordering};

use mockidp_core::{
    Answer, Found, Object, Params,
    directory::{Client, GrantType, User},
    scenario::{Course, Point},
    sign_in,
};

use crate::{
    client_auth::Authenticated,
    engine::Engine,
    ledger::{Grant, Issued, Kind},
    parameters::audience_of,
    profile::{AuthMethod, TokenParameter},
    refusal::Refusal,
    scope::has_scope,
    token_response::Order,
};

/// The code or refresh token that a request presents, or why it could not be found.
type Presented = Result<Found<Arc<Issued>>, Refusal>;

/// A token request, by its grant. A failure to find what it presents is held back until the client has authenticated.
enum TokenRequest {
    Code(Presented),
    Refresh(Presented),
    ClientCredentials,
    Password(Result<Arc<User>, Refusal>),
}

impl Engine<'_, '_> {
    pub(crate) fn token(&mut self) -> Answer {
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
            TokenRequest::Code(_) | TokenRequest::ClientCredentials | TokenRequest::Password(_) => &[Point::Token],
        };
        let status = self.profile().token_status;
        let answer = self.under_faults(points, |engine| Ok((status, engine.exchange(&params, request)?)));
        answer.with("pragma", "no-cache")
    }

    /// Joins the flow of the presented code or refresh token, or begins one for a grant that presents neither.
    fn find_flow(&mut self, params: &Params) -> Result<TokenRequest, Answer> {
        match params.get("grant_type") {
            Some("client_credentials") => {
                if self.admitted_client(params).is_some() {
                    self.begin_flow(Course::CLIENT_ALONE)?;
                }
                Ok(TokenRequest::ClientCredentials)
            }
            Some("password") => self.begin_password_flow(params),
            Some("refresh_token") => {
                Ok(TokenRequest::Refresh(self.presented(params, "refresh_token", Kind::RefreshToken)))
            }
            // `read_grant_type` refuses an unknown or a missing grant type later.
            _ => Ok(TokenRequest::Code(self.presented(params, "code", Kind::Code))),
        }
    }

    fn presented(&mut self, params: &Params, parameter: &'static str, kind: Kind) -> Presented {
        let text = self.required(params, parameter)?;
        self.recall(kind, text)
    }

    fn exchange(&mut self, params: &Params, request: TokenRequest) -> Result<Object, Refusal> {
        let Authenticated { client, method, .. } = self.authenticate(params)?;
        self.read_grant_type(params, &client)?;
        match request {
            TokenRequest::Code(code) => self.redeem_code(params, &client, &code?),
            TokenRequest::Refresh(token) => self.refresh(params, &client, &token?),
            TokenRequest::ClientCredentials => self.grant_to_client(params, &client, method),
            TokenRequest::Password(user) => self.grant_for_password(params, &client, user?),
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
        let audience = remember_audience(params, grant);
        self.issue(grant, client, Order::new(GrantType::AuthorizationCode, audience))
    }

    /// Checks the redirect URI and the verifier. A code gets one try, but a later try still hears of its own mistake.
    fn check_proofs(&self, params: &Params, grant: &Grant) -> Result<(), Refusal> {
        let checked = self
            .check_redirect_unchanged(params, grant)
            .and_then(|()| self.check_verifier(grant.challenge.as_ref(), params.get("code_verifier")));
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
        let mut order = Order::new(GrantType::RefreshToken, remember_audience(params, grant));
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
        self.issue(&grant, client, Order::new(GrantType::ClientCredentials, remember_audience(params, &grant)))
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
        self.issue(&grant, client, Order::new(GrantType::Password, remember_audience(params, &grant)))
    }

    /// Marks a single-use code or token as used. Of two requests that race here, the second is refused as a replay.
    fn spend(&self, kind: Kind, issued: &Issued) -> Result<(), Refusal> {
        issued.spent.set(self.call.stage.clock.now()).map_err(|_| self.spent_already(kind, issued))
    }

    fn read_grant_type(&self, params: &Params, client: &Client) -> Result<GrantType, Refusal> {
        let profile = self.profile();
        let sent = match self.required(params, "grant_type") {
            Err(_) if profile.token_optional.contains(&TokenParameter::GrantType) => {
                GrantType::AuthorizationCode.name()
            }
            sent => sent?,
        };
        let offered = || profile.grants.iter().copied().filter(|grant| *grant != GrantType::Implicit);
        let grant_type = offered().find(|grant| grant.name() == sent).ok_or_else(|| Refusal::GrantType {
            sent: sent.to_owned(),
            offered: offered().map(GrantType::name).collect::<Vec<_>>().join(" or "),
        })?;
        if client.may_use(grant_type) { Ok(grant_type) } else { Err(Refusal::GrantNotAllowed(grant_type.name())) }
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
    fn admitted_client(&mut self, params: &Params) -> Option<Arc<Client>> {
        let client = self.identify(params).ok()?.client;
        self.read_grant_type(params, &client).ok().map(|_| client)
    }

    fn begin_password_flow(&mut self, params: &Params) -> Result<TokenRequest, Answer> {
        let (client, user) = match (self.admitted_client(params), self.user_with_password(params)) {
            (Some(client), Ok(user)) => (client, user),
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
            return Err(Refusal::PasswordOfDisabledUser(user.id.clone()));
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

/// Returns the audience that the request names. The first one named becomes the default for the grant's later tokens.
fn remember_audience<'p>(params: &'p Params, grant: &Grant) -> Option<&'p str> {
    let audience = audience_of(params)?;
    grant.audience.get_or_init(|| audience.to_owned());
    Some(audience)
}
