//! The authorization endpoint (OpenID Connect Core, sections 3.1.2, 3.2.2 and 3.3.2).

use std::sync::Arc;

use mockidp_core::{
    Answer, Object, Params, ResponseMode,
    directory::{Client, GrantType, Institution, User},
    journal::{Note, Outcome},
    scenario::{Course, Point},
    sign_in::{Identity, Prompt, SignIn, Visit, sign_in},
};
use mockidp_keys::jws;

use crate::{
    engine::Engine,
    ledger::{Challenge, Grant},
    parameters::{acr_of, audiences_of, check_parameters, check_registered, is_registered_but_for_port},
    profile::{ErrorShape, StateRule},
    refusal::{self, Refusal},
    response_type::ResponseType,
    scope::{describe_scope, has_scope},
    unsupported::{check_no_request_object, with_addressing_of_request_object},
};

impl Engine<'_, '_> {
    pub(crate) fn authorize(&mut self, institution: Option<&str>) -> Answer {
        let params = with_addressing_of_request_object(self.call.request.params());
        // RFC 6749, section 4.1.2.1: until the client and its URI are known to be good, nothing may redirect.
        let destination = match self.destination(&params, institution) {
            Ok(destination) => destination,
            Err(refusal) => return self.refuse_in_place(&refusal),
        };
        let demands = match self.demands(&params, &destination.client) {
            Ok(demands) => demands,
            Err(refusal) if self.profile().errors.shape == ErrorShape::StatusCode => return self.refuse(&refusal),
            Err(refusal) => return self.refuse_by_redirect(&destination, &refusal),
        };
        let profile = self.profile();
        let has_code = demands.response_type.has_code();
        self.call.trace.course = Course {
            token_request: has_code,
            access_token: has_code || demands.response_type.has_access_token(),
            id_token: has_scope(&demands.scope, "openid"),
            refresh_token: has_code && destination.client.may_use(GrantType::RefreshToken),
            logout_token: destination.client.backchannel_logout_uri.is_some(),
            ..Course::default()
        };
        let (provider, institution) = (self.provider, destination.institution.as_deref());
        let is_expected =
            |user: &User| demands.expected_subject == Some(provider.subject(user, institution, &destination.client.id));
        let visit = Visit {
            target: &self.provider.target,
            title: &profile.title,
            base_path: self.provider.sign_in_base(),
            institution,
            session_lifetime: profile.lifetimes.session.into(),
            default_user: profile.default_user.as_deref(),
            hint: params.get("login_hint"),
            is_expected: demands.expected_subject.is_some().then_some(&is_expected),
            prompt: demands.prompt,
            max_age: demands.max_age,
            journey: &profile.journey,
            banks: &profile.banks,
            app: destination.client.title(),
            shared: &|| describe_scope(profile, &demands.scope),
        };
        match sign_in(self.call, &visit) {
            Ok(SignIn::Granted(identity)) => self.grant(&destination, demands, identity, &params),
            Ok(SignIn::Cancelled) => self.refuse_by_redirect(&destination, &Refusal::Cancelled),
            Ok(SignIn::LoginRequired(cause)) => self.refuse_by_redirect(&destination, &Refusal::LoginRequired(cause)),
            Ok(SignIn::Disabled(user)) => self.refuse_by_redirect(&destination, &Refusal::SignInOfDisabledUser(user)),
            Err(answer) => answer,
        }
    }

    fn destination<'p>(&mut self, params: &'p Params, institution: Option<&str>) -> Result<Destination<'p>, Refusal> {
        let institution = self.institution(institution)?;
        let request = self.call.request;
        let missing = |name: &'static str| match check_no_request_object(params) {
            Err(refusal) => refusal,
            // A POST's parameters are read from its body alone.
            Ok(()) if request.query_params().get(name).is_some() => Refusal::InQuery(name),
            Ok(()) => Refusal::Missing(name),
        };
        let once = |name: &'static str| match params.all(name).nth(1) {
            Some(_) => Err(Refusal::Repeated(name.to_owned())),
            None => params.get(name).ok_or_else(|| missing(name)),
        };
        let client = self.find_client(once("client_id")?)?;
        if client.disabled {
            return Err(Refusal::ClientDisabled);
        }
        if client.is_public() && !self.profile().public_clients {
            self.call.tolerate(Refusal::PublicClientUnlikeProduction(self.provider.name.clone()))?;
        }
        let uri = once("redirect_uri")?;
        if !(self.profile().any_loopback_port && is_registered_but_for_port(uri, &client.redirect_uris)) {
            check_registered("redirect_uri", uri, &client, &client.redirect_uris)?;
        }
        let scheme = uri.split(':').next().unwrap_or_default();
        if self.profile().https_redirects && !scheme.eq_ignore_ascii_case("https") {
            self.call.tolerate(Refusal::InsecureRedirect { scheme: scheme.to_owned() })?;
        }
        // A bad type or mode is refused later, and that refusal needs a way to travel too.
        let response_type = self.response_type(params).unwrap_or(ResponseType::CODE);
        let mode = self.response_mode(params, response_type).unwrap_or(response_type.default_mode());
        Ok(Destination { client, institution, uri, mode, state: params.get("state") })
    }

    fn response_type(&self, params: &Params) -> Result<ResponseType, Refusal> {
        let (profile, sent) = (self.profile(), params.get("response_type").ok_or(Refusal::Missing("response_type"))?);
        ResponseType::find(profile, sent).ok_or_else(|| Refusal::ResponseType {
            sent: sent.to_owned(),
            offered: ResponseType::offered_by(profile).map(ResponseType::name).collect(),
        })
    }

    fn response_mode(&self, params: &Params, response_type: ResponseType) -> Result<ResponseMode, Refusal> {
        let sent = params.get("response_mode").unwrap_or(response_type.default_mode().name());
        let usable = || self.profile().response_modes.iter().copied().filter(|mode| response_type.may_travel_by(*mode));
        usable().find(|mode| mode.name() == sent).ok_or_else(|| Refusal::ResponseMode {
            sent: sent.to_owned(),
            response_type: response_type.name(),
            offered: usable().map(ResponseMode::name).collect(),
        })
    }

    fn demands(&mut self, params: &Params, client: &Client) -> Result<Demands, Refusal> {
        let profile = self.profile();
        check_parameters(params)?;
        check_no_request_object(params)?;
        self.warn_of_ignored_parameters(params);
        let response_type = self.response_type(params)?;
        if let Some(grant) = response_type.grants().find(|grant| !client.may_use(*grant)) {
            return Err(Refusal::GrantNotAllowed(grant.name()));
        }
        self.response_mode(params, response_type)?;
        let url_safe = |state: &str| state.chars().all(|c| c.is_ascii_alphanumeric() || c == '-' || c == '_');
        match (params.get("state"), profile.state) {
            (None, StateRule::Optional) => self.call.trace.warn(&Refusal::NoState),
            (None, StateRule::Expected) => self.call.tolerate(Refusal::NoState)?,
            (None, _) => return Err(Refusal::Missing("state")),
            (Some(state), StateRule::UrlSafe) if !url_safe(state) => {
                return Err(Refusal::StateCharacters(state.to_owned()));
            }
            (Some(_), _) => {}
        }
        let scope = self.read_sign_in_scope(params.get("scope").unwrap_or(""))?;
        if response_type.has_id_token() && !has_scope(&scope, "openid") {
            return Err(Refusal::ScopeMissing("openid".into()));
        }
        if params.get("nonce").is_none() && has_scope(&scope, "openid") {
            // Section 3.2.2.1: only the nonce keeps a token that came through a browser from being used again.
            if response_type.has_id_token() {
                return Err(Refusal::Missing("nonce"));
            }
            self.call.trace.warn(&Note::new(
                "no_nonce",
                "no nonce was sent",
                "Send a random nonce and compare it with the ID token's.",
            ));
        }
        let max_age = params
            .get("max_age")
            .map(|sent| sent.parse::<u32>().map(i64::from).map_err(|_| Refusal::MaxAge(sent.to_owned())));
        Ok(Demands {
            response_type,
            scope,
            challenge: if response_type.has_code() { self.read_challenge(params, client)? } else { None },
            prompt: self.read_prompt(params)?,
            max_age: max_age.transpose()?,
            expected_subject: self.read_expected_subject(params)?,
        })
    }

    /// Returns the `sub` of the `id_token_hint` (section 3.1.2.2).
    fn read_expected_subject(&mut self, params: &Params) -> Result<Option<String>, Refusal> {
        let Some(hint) = params.get("id_token_hint") else { return Ok(None) };
        match self.read_own_id_token(hint)? {
            Some(claims) => Ok(claims.get("sub").map(mockidp_core::plain)),
            None => self.call.tolerate(Refusal::BadIdTokenHint).map(|()| None),
        }
    }

    fn read_prompt(&mut self, params: &Params) -> Result<Prompt, Refusal> {
        let sent: Vec<_> = params.get("prompt").unwrap_or("").split_whitespace().collect();
        if sent.contains(&"none") && sent.len() > 1 {
            return Err(Refusal::PromptConflict);
        }
        let offered = &self.profile().prompts;
        let (known, ignored): (Vec<&str>, Vec<&str>) =
            sent.into_iter().partition(|value| offered.iter().any(|known| known == value));
        if !ignored.is_empty() {
            let cause =
                format!("prompt {} is not offered, and was ignored", mockidp_core::text::quoted(&ignored.join(" ")));
            self.call.trace.warn(&Note::new("prompt_ignored", cause, format!("Choose from: {}.", offered.join(" "))));
        }
        let by_precedence = [
            ("none", Prompt::None),
            ("login", Prompt::Login),
            ("select_account", Prompt::Login),
            ("consent", Prompt::Consent),
        ];
        Ok(by_precedence
            .into_iter()
            .find(|(name, _)| known.contains(name))
            .map_or(Prompt::AsNeeded, |(_, prompt)| prompt))
    }

    fn grant(
        &mut self,
        destination: &Destination<'_>,
        demands: Demands,
        identity: Identity,
        params: &Params,
    ) -> Answer {
        let (profile, clock) = (self.profile(), &self.call.stage.clock);
        let fired = self.call.trace.fire(Point::Authorize);
        let error = fired.error(self.call.trace);
        if error.is_none() && fired.preempts() {
            return fired.deliver(Answer::empty(200), self.call.trace);
        }
        let response = if let Some(error) = error {
            self.call.trace.outcome = Some(Outcome::Refused);
            refusal::redirect_params(profile, &error, refusal::describe(&error))
        } else {
            let response_type = demands.response_type;
            let grant = Grant {
                subject: self.provider.subject(
                    &identity.user,
                    destination.institution.as_deref(),
                    &destination.client.id,
                ),
                user: Some(identity.user),
                institution: destination.institution.clone(),
                acr: acr_of(profile, params),
                auth_time: clock.unix_of(identity.session.authenticated),
                nonce: params.get("nonce").map(str::to_owned),
                redirect_uri: destination.uri.to_owned(),
                challenge: demands.challenge,
                issuer_in_response: profile.iss_in_response.then(|| self.issuer_for_browser()),
                ..Grant::new(self.call.trace.flow(), &destination.client.id, demands.scope)
            };
            grant.remember_audiences(&audiences_of(params));
            match self.issue_through_browser(&Arc::new(grant), &destination.client, response_type) {
                Ok(response) => response,
                Err(error) => return self.refuse_by_redirect(destination, &error.into()),
            }
        };
        let mut response = self.addressed(destination, response);
        fired.edit(&mut response, &[], self.call.trace);
        for name in ["id_token", "access_token"] {
            if let Some(token) = response.get(name).and_then(|token| token.as_str())
                && jws::decode(token).is_some()
            {
                self.call.trace.documents.push((name, token.to_owned()));
            }
        }
        fired.deliver(Answer::send_to(destination.uri, &response, destination.mode), self.call.trace)
    }

    fn refuse_by_redirect(&mut self, destination: &Destination<'_>, refusal: &Refusal) -> Answer {
        self.call.trace.refuse(refusal);
        let response = refusal::redirect_params(self.profile(), refusal.error(), &refusal.description());
        Answer::send_to(destination.uri, &self.addressed(destination, response), destination.mode)
    }

    fn addressed(&self, destination: &Destination<'_>, mut response: Object) -> Object {
        if let Some(state) = destination.state {
            response.insert("state".into(), state.into());
        }
        if self.profile().iss_in_response {
            response.insert("iss".into(), self.issuer_for_browser().into());
        }
        response
    }
}

/// Where the response goes. It exists only once the client and its redirect URI have been checked.
struct Destination<'p> {
    client: Arc<Client>,
    institution: Option<Arc<Institution>>,
    uri: &'p str,
    mode: ResponseMode,
    state: Option<&'p str>,
}

/// What a valid authorize request asks for.
struct Demands {
    response_type: ResponseType,
    scope: String,
    challenge: Option<Challenge>,
    prompt: Prompt,
    max_age: Option<i64>,
    expected_subject: Option<String>,
}
