//! Candescent's Aspects: a partner's script inside online banking gets a code with no redirect.
//!
//! The code is redeemed at the token endpoint like any other, so a flow's scenario follows it. Faults at `authorize`
//! act on this endpoint's answer.

use std::sync::Arc;

use mockidp_core::{
    Answer, Object, Params, Refuse,
    directory::{Client, GrantType, Institution, UserDisabled},
    journal::{Note, Outcome},
    object,
    scenario::{Course, Point},
    sign_in::{Identity, Prompt, SignIn, Visit, sign_in},
    text,
};

use crate::{
    engine::Engine,
    ledger::{Grant, Kind},
    refusal::Refusal,
};

const CLIENT_PARAMETER: &str = "clientId";
const LONGEST_CLIENT_ID: usize = 256;

/// The errors that production answers with.
#[derive(Clone, Copy)]
enum Exception {
    Validation,
    SessionUnauthorized,
    ClientUnauthorized,
    Internal,
    Unavailable,
}

impl Engine<'_, '_> {
    pub(crate) fn aspect_code(&mut self, institution: Option<&str>) -> Answer {
        let institution = match self.institution(institution) {
            Ok(institution) => institution,
            Err(refusal) => return self.refuse(&refusal),
        };
        let params = self.call.request.query_params();
        let client = match self.aspect_client(&params) {
            Ok(client) => client,
            Err((exception, refusal)) => return self.throw(exception, &refusal),
        };
        let profile = self.profile();
        self.call.trace.course = Course { refresh_token: false, state_and_nonce: false, ..Course::default() };
        let visit = Visit {
            target: &self.provider.target,
            title: &profile.title,
            base_path: self.provider.sign_in_base(),
            institution: institution.as_deref(),
            session_lifetime: profile.lifetimes.session.into(),
            default_user: profile.default_user.as_deref(),
            hint: params.get("login_hint"),
            prompt: Prompt::InBackground,
            max_age: None,
            journey: &[],
            banks: &[],
            app: client.title(),
            shared: &Vec::new,
        };
        let stage = self.call.stage;
        // A scenario's fault at `session` can end the session that the sign-in has just found.
        let is_live = |identity: &Identity| stage.sessions.live(&identity.session.id, stage.clock.now()).is_some();
        match sign_in(self.call, &visit) {
            Ok(SignIn::Granted(identity)) if is_live(&identity) => self.grant_to_aspect(&client, institution, identity),
            Ok(SignIn::Disabled(user)) => self.throw(Exception::SessionUnauthorized, &UserDisabled(&user).note()),
            Ok(_) => {
                let fix = "Launch from the console or with POST launches, or name a user with mockidp_user. \
                           A script must send the bank's cookies.";
                let note = Note::new("no_bank_session", "the request has no bank session, or it has ended", fix);
                self.throw(Exception::SessionUnauthorized, &note)
            }
            Err(answer) => answer,
        }
    }

    fn aspect_client(&mut self, params: &Params) -> Result<Arc<Client>, (Exception, Note)> {
        let invalid = |cause: String| {
            let fix = "Send the client's id once, as ?clientId=ID.";
            (Exception::Validation, Note::new("bad_aspect_client_id", cause, fix))
        };
        let id = match (params.get(CLIENT_PARAMETER), params.all(CLIENT_PARAMETER).count()) {
            (Some(id), 1) => id,
            (Some(_), _) => return Err(invalid("clientId was sent more than once".into())),
            (None, _) => return Err(invalid("clientId is missing".into())),
        };
        let refusal = match self.find_client(id) {
            Ok(client) if client.disabled => Refusal::ClientDisabled,
            Ok(client) if !client.may_use(GrantType::AuthorizationCode) => {
                Refusal::GrantNotAllowed(GrantType::AuthorizationCode.name())
            }
            Ok(client) => return Ok(client),
            Err(Refusal::UnknownClient { .. }) if !is_well_formed(id) => {
                return Err(invalid(format!("the clientId {} is malformed", text::quoted(id))));
            }
            Err(refusal) => refusal,
        };
        Err((Exception::ClientUnauthorized, refusal.note()))
    }

    fn grant_to_aspect(
        &mut self,
        client: &Client,
        institution: Option<Arc<Institution>>,
        identity: Identity,
    ) -> Answer {
        let fired = self.call.trace.fire(Point::Authorize);
        if let Some(answer) = fired.stand_in(self.call.trace, |error| Exception::for_oauth_error(error).answer()) {
            self.call.trace.outcome = Some(Outcome::Refused);
            return fired.deliver(answer, self.call.trace);
        }
        let (profile, clock) = (self.profile(), &self.call.stage.clock);
        let grant = Grant {
            subject: self.provider.subject(&identity.user, institution.as_deref(), &client.id),
            user: Some(identity.user),
            institution,
            auth_time: clock.unix_of(identity.session.authenticated),
            ..Grant::new(self.call.trace.flow(), &client.id, self.provider.scopes().join(" "))
        };
        let code = profile.formats.code.random();
        self.ledger.record(Kind::Code, &code, &Arc::new(grant), None, profile.lifetimes.code, clock.now());
        self.call.trace.outcome = Some(Outcome::CodeIssued);

        // Faults at `authorize` know the code by its OAuth name.
        let mut fields = object! { "code": code, "token_type": "authorization_code" };
        fired.edit(&mut fields, &[], self.call.trace);
        let body: Object = fields
            .into_iter()
            .map(|(name, value)| (if name == "code" { "token".into() } else { name }, value))
            .collect();
        fired.deliver(Answer::json(200, body), self.call.trace)
    }

    fn throw(&mut self, exception: Exception, cause: &Note) -> Answer {
        self.call.trace.refuse(cause);
        exception.answer()
    }
}

impl Exception {
    /// Returns what stands for the `error` of a scenario's fault at `authorize`.
    fn for_oauth_error(error: &str) -> Self {
        match error {
            "invalid_request" => Self::Validation,
            "invalid_client" | "unauthorized_client" => Self::ClientUnauthorized,
            "server_error" => Self::Internal,
            "temporarily_unavailable" => Self::Unavailable,
            _ => Self::SessionUnauthorized,
        }
    }

    fn answer(self) -> Answer {
        let (status, name, message) = match self {
            Self::Validation => (400, "ValidationException", "The clientId is missing or malformed."),
            Self::SessionUnauthorized => (401, "SessionUnauthorizedException", "There is no valid session."),
            Self::ClientUnauthorized => (401, "ClientUnauthorizedException", "The client is not registered."),
            Self::Internal => (500, "InternalServerErrorException", "The request could not be completed."),
            Self::Unavailable => (503, "ServiceUnavailableException", "The service is unavailable for now."),
        };
        let details = match self {
            Self::ClientUnauthorized => object! { "code": "CMN_90007" },
            _ => Object::new(),
        };
        Answer::json(status, object! { "statusCode": status, "error": name, "message": message, "details": details })
    }
}

fn is_well_formed(id: &str) -> bool {
    id.len() <= LONGEST_CLIENT_ID && id.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
}
