//! Candescent's Aspects: a partner's script inside online banking gets a code with no redirect.
//!
//! The code is redeemed at the token endpoint like any other, so a flow's scenario follows it. Faults at `authorize`
//! act on this endpoint's answer.

use std::sync::Arc;

use mockidp_core::{
    Answer, Object, Params, Refuse,
    directory::{Client, GrantType, Institution},
    journal::{Note, Outcome},
    known, object,
    scenario::{Course, Point},
    sign_in::{Identity, Prompt, SignIn, UserDisabled, Visit, sign_in},
    text,
};
use serde_json::{Value, json};

use crate::{
    engine::Engine,
    ledger::{Grant, Issued, Kind},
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
    /// A service behind the endpoint failed. It has the name of `ClientUnauthorized`, and a retry may help.
    CodeUnavailable,
    Server,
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
            is_expected: None,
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
            Ok(SignIn::LoginRequired(cause)) => self.throw_for_session(cause.cause()),
            Ok(SignIn::Granted(_) | SignIn::Cancelled) => {
                self.throw_for_session("the bank session has just ended".into())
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
        self.ledger.record(Kind::Code, &code, Issued::new(&Arc::new(grant), clock.now()), profile.lifetimes.code);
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

    fn throw_for_session(&mut self, cause: String) -> Answer {
        let fix = "Launch from the console or with POST launches, or name a user with mockidp_user. \
                   A script must send the bank's cookies.";
        self.throw(Exception::SessionUnauthorized, &Note::new("no_bank_session", cause, fix))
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
            "server_error" => Self::Server,
            "temporarily_unavailable" => Self::CodeUnavailable,
            _ => Self::SessionUnauthorized,
        }
    }

    fn answer(self) -> Answer {
        let (status, name, message) = match self {
            Self::Validation => (400, "ValidationException", "The request is not valid."),
            Self::SessionUnauthorized => (401, "SessionUnauthorizedException", "There is no valid session."),
            Self::ClientUnauthorized | Self::CodeUnavailable => {
                (401, "ClientUnauthorizedException", "The client's request was not authorized.")
            }
            Self::Server => (500, "ServerErrorException", "The request could not be completed."),
        };
        // Production's `details` has another type for each exception, so a script cannot count on an object.
        let details = match self {
            Self::Validation => json!([{ "path": "/query/clientId", "message": "It is missing or malformed." }]),
            Self::SessionUnauthorized => json!("The session is not valid."),
            Self::ClientUnauthorized => json!({ "code": "CMN_90007", "message": "Invalid grant type" }),
            Self::CodeUnavailable => json!("The service that issues codes did not answer in time."),
            Self::Server => Value::Null,
        };
        let body = object! { "statusCode": status, "error": name, "message": message, "details": details };
        Answer::json(status, known(body))
    }
}

fn is_well_formed(id: &str) -> bool {
    id.len() <= LONGEST_CLIENT_ID && id.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
}
