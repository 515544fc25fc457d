//! The token endpoint (RFC 6749, sections 4.1.3, 4.4 and 6).

use std::sync::Arc;

use mockidp_core::{
    Answer, Found, Object, Params,
    directory::{Client, GrantType},
    journal::Outcome,
    object,
    scenario::Point,
};

use crate::{
    Engine,
    authorize::audience_of,
    client_auth::Authenticated,
    ledger::{Grant, Issued, Kind},
    profile::{AccessFormat, AuthMethod, TokenParameter},
    refusal::Refusal,
    scope::has_scope,
};

/// What one token response is to hold, beyond what its grant says.
pub(crate) struct Order<'a> {
    pub grant_type: GrantType,
    /// Where it is narrower than the grant's.
    pub scope: Option<&'a str>,
    pub audience: Option<&'a str>,
    /// Laid over the ID token's claims.
    pub claims: Object,
}

impl Engine<'_, '_> {
    pub(crate) fn token(&mut self) -> Answer {
        let params = match self.read_body() {
            Ok(params) => params,
            Err(refusal) => {
                self.join_flow_of_unreadable_body();
                return self.refuse(&refusal);
            }
        };
        // The flow is found first, so that even a failure to authenticate is recorded under it.
        let mut recall = |kind, name| self.required(&params, name).and_then(|text| self.recall(kind, text));
        let (presented, points): (_, &[Point]) = match params.get("grant_type") {
            Some("client_credentials") => match self.begin_client_flow(&params) {
                Ok(()) => (Err(Refusal::Missing("code")), &[Point::Token]),
                Err(answer) => return answer,
            },
            Some("refresh_token") => (recall(Kind::RefreshToken, "refresh_token"), &[Point::Token, Point::Refresh]),
            _ => (recall(Kind::Code, "code"), &[Point::Token]),
        };
        let answer = self
            .under_faults(points, |engine| Ok((engine.profile().token_status, engine.exchange(&params, presented)?)));
        answer.with("pragma", "no-cache")
    }

    pub(crate) fn issue(&mut self, grant: &Arc<Grant>, client: &Client, order: Order<'_>) -> Result<Object, Refusal> {
        let (profile, now) = (self.profile(), self.call.stage.clock.now());
        let (lifetimes, scope) = (&profile.lifetimes, order.scope.unwrap_or(&grant.scope));
        let access_token = match &profile.formats.access_token {
            AccessFormat::Opaque(format) => format.random(),
            AccessFormat::Jwt => self.access_jwt(grant, scope, order.audience)?,
        };
        self.ledger.record(Kind::AccessToken, &access_token, grant, order.scope, lifetimes.access_token, now);
        let mut body =
            object! { "access_token": access_token, "token_type": "Bearer", "expires_in": lifetimes.access_token };
        let wants_refresh_token = match order.grant_type {
            GrantType::AuthorizationCode => {
                profile.grants.contains(&GrantType::RefreshToken) && client.may_use(GrantType::RefreshToken)
            }
            GrantType::RefreshToken => profile.rotate_refresh_tokens,
            GrantType::ClientCredentials => false,
        };
        if wants_refresh_token {
            let token = profile.formats.refresh_token.random();
            self.ledger.record(Kind::RefreshToken, &token, grant, None, lifetimes.refresh_token, now);
            body.insert("refresh_token".into(), token.into());
        }
        if grant.user.is_some() && has_scope(scope, "openid") {
            body.insert("id_token".into(), self.id_token(grant, scope, order.grant_type, order.claims)?.into());
        }
        if profile.scope_in_response && !scope.is_empty() {
            body.insert("scope".into(), scope.into());
        }
        self.call.trace.outcome = Some(Outcome::Completed);
        Ok(body)
    }

    fn exchange(&mut self, params: &Params, presented: Result<Found<Arc<Issued>>, Refusal>) -> Result<Object, Refusal> {
        let Authenticated { client, method } = self.authenticate(params)?;
        let grant_type = self.read_grant_type(params, &client)?;
        let order = Order { grant_type, scope: None, audience: audience_of(params), claims: Object::new() };
        if grant_type == GrantType::ClientCredentials {
            if method == AuthMethod::None {
                return Err(Refusal::PublicClientNotAllowed);
            }
            let scope = self.read_scope(params.get("scope").unwrap_or(""))?;
            let grant = Arc::new(Grant::new(self.call.trace.flow(), &client.id, scope));
            return self.issue(&grant, &client, order);
        }
        let (found, kind) =
            (presented?, if grant_type == GrantType::RefreshToken { Kind::RefreshToken } else { Kind::Code });
        let grant = &found.value.grant;
        if grant.client_id != client.id {
            return Err(Refusal::OtherClient { kind, owner: grant.client_id.clone() });
        }
        self.check_usable(kind, &found)?;
        let mut scope = None;
        if kind == Kind::Code {
            self.check_redirect_unchanged(params, grant)?;
            self.check_verifier(grant.challenge.as_ref(), params.get("code_verifier"))?;
        } else if let Some(asked) = params.get("scope") {
            scope = Some(self.narrow_scope(asked, &grant.scope)?).filter(|scope| !scope.is_empty());
        }
        let single_use = kind == Kind::Code || self.profile().rotate_refresh_tokens;
        if single_use && found.value.spent.set(self.call.stage.clock.now()).is_err() {
            return Err(self.spent_already(kind, &found.value));
        }
        if let Some(audience) = order.audience {
            grant.audience.get_or_init(|| audience.to_owned());
        }
        self.issue(grant, &client, Order { scope: scope.as_deref(), ..order })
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
            *profile.grants.iter().find(|grant| grant.name() == sent).ok_or_else(|| Refusal::GrantType {
                sent: sent.to_owned(),
                offered: profile.grants.iter().map(|grant| grant.name()).collect::<Vec<_>>().join(" or "),
            })?;
        if client.may_use(grant_type) { Ok(grant_type) } else { Err(Refusal::GrantNotAllowed(grant_type.name())) }
    }

    fn check_redirect_unchanged(&self, params: &Params, grant: &Grant) -> Result<(), Refusal> {
        match self.required(params, "redirect_uri") {
            Ok(sent) if sent == grant.redirect_uri => Ok(()),
            Ok(sent) => Err(Refusal::RedirectChanged { sent: sent.to_owned(), authorized: grant.redirect_uri.clone() }),
            Err(_) if self.profile().token_optional.contains(&TokenParameter::RedirectUri) => Ok(()),
            Err(refusal) => Err(refusal),
        }
    }

    /// `client_credentials` has no authorize request, so its flow begins, and picks its scenario, here.
    fn begin_client_flow(&mut self, params: &Params) -> Result<(), Answer> {
        // A request that will be refused anyway leaves an armed scenario for the next.
        if self.authenticate(params).and_then(|known| self.read_grant_type(params, &known.client)).is_err() {
            return Ok(());
        }
        let scenario = self.call.named_scenario(&self.provider.target)?;
        self.call.bind_scenario(&self.provider.target, scenario)
    }

    /// A developer looks for the refusal under their sign-in, even when the body had the wrong form.
    fn join_flow_of_unreadable_body(&mut self) {
        let body = &self.call.request.body;
        let params =
            serde_json::from_slice(body).map_or_else(|_| Params::from_form(body), |object| Params::from_json(&object));
        if let Some(code) = params.get("code") {
            let _ = self.recall(Kind::Code, code);
        }
    }
}
