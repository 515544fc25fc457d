//! The authorization endpoint (OpenID Connect Core, section 3.1.2).

use std::sync::{Arc, OnceLock};

use mockidp_core::{
    Answer, Object, Params, ResponseMode,
    directory::{Client, GrantType, Institution},
    journal::{Note, Outcome},
    object,
    scenario::{Point, name_of},
    sign_in::{Identity, Prompt, SignIn, Visit, sign_in},
};

use crate::{
    engine::Engine,
    ledger::{Challenge, Grant, Kind},
    parameters::{audience_of, check_parameters, check_registered},
    profile::{ErrorShape, StateRule},
    refusal::{self, Refusal},
    scope::{describe_scope, has_scope},
};

impl Engine<'_, '_> {
    pub(crate) fn authorize(&mut self, institution: Option<&str>) -> Answer {
        let params = self.call.request.params();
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
        let visit = Visit {
            target: &self.provider.target,
            title: &profile.title,
            institution: destination.institution.as_deref(),
            session_lifetime: profile.lifetimes.session.into(),
            default_user: profile.default_user.as_deref(),
            hint: params.get("login_hint"),
            prompt: demands.prompt,
            max_age: demands.max_age,
            journey: &profile.journey,
            banks: &profile.banks,
            app: destination.client.name.as_ref().unwrap_or(&destination.client.id),
            shared: &|| describe_scope(profile, &demands.scope),
        };
        match sign_in(self.call, &visit) {
            Ok(SignIn::Granted(identity)) => self.grant_code(&destination, demands, identity, &params),
            Ok(SignIn::Cancelled) => self.refuse_by_redirect(&destination, &Refusal::Cancelled),
            Ok(SignIn::LoginRequired) => self.refuse_by_redirect(&destination, &Refusal::LoginRequired),
            Err(answer) => answer,
        }
    }

    fn destination<'p>(&mut self, params: &'p Params, institution: Option<&str>) -> Result<Destination<'p>, Refusal> {
        let institution = self.institution(institution)?;
        let once = |name: &'static str| match params.all(name).nth(1) {
            Some(_) => Err(Refusal::Repeated(name.to_owned())),
            None => params.get(name).ok_or(Refusal::Missing(name)),
        };
        let client = self.find_client(once("client_id")?)?;
        if client.disabled {
            return Err(Refusal::ClientDisabled);
        }
        let uri = once("redirect_uri")?;
        check_registered("redirect_uri", uri, &client, &client.redirect_uris)?;
        let scheme = uri.split(':').next().unwrap_or_default();
        if self.profile().https_redirects && !scheme.eq_ignore_ascii_case("https") {
            self.call.tolerate(Refusal::InsecureRedirect { scheme: scheme.to_owned() })?;
        }
        let mode = self.response_mode(params).unwrap_or(ResponseMode::Query);
        Ok(Destination { client, institution, uri, mode, state: params.get("state") })
    }

    fn response_mode(&self, params: &Params) -> Result<ResponseMode, Refusal> {
        let sent = params.get("response_mode").unwrap_or("query");
        let offered = self.profile().response_modes.iter().find(|mode| name_of(mode) == sent);
        offered.copied().ok_or_else(|| Refusal::ResponseMode(sent.to_owned()))
    }

    fn demands(&mut self, params: &Params, client: &Client) -> Result<Demands, Refusal> {
        let profile = self.profile();
        check_parameters(params)?;
        match params.get("response_type").ok_or(Refusal::Missing("response_type"))? {
            "code" if profile.grants.contains(&GrantType::AuthorizationCode) => {}
            other => return Err(Refusal::ResponseType(other.to_owned())),
        }
        if !client.may_use(GrantType::AuthorizationCode) {
            return Err(Refusal::GrantNotAllowed(GrantType::AuthorizationCode.name()));
        }
        self.response_mode(params)?;
        if let Some(name) = ["request", "request_uri"].into_iter().find(|name| params.get(name).is_some()) {
            return Err(Refusal::RequestObject(name));
        }
        let url_safe = |state: &str| state.chars().all(|c| c.is_ascii_alphanumeric() || c == '-' || c == '_');
        match (params.get("state"), profile.state) {
            (None, StateRule::Optional) => {
                self.call.trace.warn(&Note::new("no_state", "no state was sent", "Send a random state and check it on return, or another site can sign your users in as someone else."));
            }
            (None, _) => return Err(Refusal::Missing("state")),
            (Some(state), StateRule::UrlSafe) if !url_safe(state) => {
                return Err(Refusal::StateCharacters(state.to_owned()));
            }
            (Some(_), _) => {}
        }
        let asked = params.get("scope").unwrap_or("");
        if let Some(missing) = profile.required_scopes.iter().find(|scope| !has_scope(asked, scope)) {
            return Err(Refusal::ScopeMissing(missing.clone()));
        }
        let scope = self.read_scope(asked)?;
        if params.get("nonce").is_none() && has_scope(&scope, "openid") {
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
            scope,
            challenge: self.read_challenge(params, client)?,
            prompt: self.read_prompt(params)?,
            max_age: max_age.transpose()?,
        })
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

    fn grant_code(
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
            let grant = Grant {
                subject: self.provider.subject(
                    &identity.user,
                    destination.institution.as_deref(),
                    &destination.client.id,
                ),
                user: Some(identity.user),
                institution: destination.institution.clone(),
                audience: audience_of(params).map_or_else(OnceLock::new, |audience| audience.to_owned().into()),
                auth_time: clock.unix_of(identity.session.authenticated),
                nonce: params.get("nonce").map(str::to_owned),
                redirect_uri: destination.uri.to_owned(),
                challenge: demands.challenge,
                ..Grant::new(self.call.trace.flow(), &destination.client.id, demands.scope)
            };
            let code = profile.formats.code.random();
            self.ledger.record(Kind::Code, &code, &Arc::new(grant), None, profile.lifetimes.code, clock.now());
            self.call.trace.outcome = Some(Outcome::CodeIssued);
            object! { "code": code }
        };
        let mut response = self.addressed(destination, response);
        fired.edit(&mut response, &[], self.call.trace);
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
    scope: String,
    challenge: Option<Challenge>,
    prompt: Prompt,
    max_age: Option<i64>,
}
