//! Single logout (SAML 2.0 Profiles, section 4.4). Production has none, so only a service provider that asks gets it.
//!
//! A logout that a browser takes part in is a round: the browser visits each service provider of the session in turn,
//! and brings each answer back. `received` reads the service providers' messages, and `sent` writes the mock's.

mod app;
mod received;
mod sent;

use std::sync::Arc;

use mockidp_core::{Answer, Channel, Participant, Refuse, Request, Session, journal::Note, object, text::quoted};

pub use self::app::SignedInApp;
use self::{
    received::{Kind, Received},
    sent::{Sent, Status},
};
use crate::{
    Engine, ServiceProvider,
    authn_request::check_signature,
    refusal::{Difference, Refusal},
    request_rules::{self, Arrival},
    round::{Origin, Round},
};

impl<'a> Engine<'a, '_> {
    /// Signs the browser's customer out of online banking, and so out of every service provider.
    pub(crate) fn sign_out(&mut self, institution: Option<&str>) -> Result<Answer, Refusal> {
        let (request, stage) = (self.call.request, self.call.stage);
        let params = request.params();
        let institution =
            self.call.directory.institution_for(params.get("fi").or(institution), &self.call.addresses.requested);
        let cookie = Session::cookie_name(&institution.map_err(Refusal::UnknownInstitution)?.realm());
        let session =
            request.cookie(&cookie).and_then(|id| stage.sessions.find(id)).ok_or(Refusal::NoSessionToEnd)?.value;
        self.call.tolerate(Refusal::Unlike(Difference::SingleLogout))?;
        if let Some(flow) = &*session.flow.lock() {
            self.call.trace.join(flow);
        }
        self.begin_round(&[&session.id], None)
    }

    /// Takes a service provider's `LogoutRequest`, or its `LogoutResponse` to a request of the mock's.
    pub(crate) fn single_logout(&mut self, institution: Option<&str>) -> Result<Answer, Refusal> {
        let (kind, unpacked) = Received::decode(&self.call.request.params())?;
        self.call.trace.documents.push((kind.in_journal(), unpacked.xml.clone()));
        let message = Received::parse(kind, &unpacked.xml)?;
        if kind == Kind::Response {
            return self.continue_round(&message);
        }
        let arrival = Arrival::of(self.call.request, &unpacked, self.urls_of("slo", institution));
        self.take_request(&message, &arrival)
    }

    /// Builds the request for a logout that no browser takes part in. Under `--strict` the error is a refusal.
    pub fn direct_logout_request(&mut self, app: &SignedInApp<'_>) -> Result<Sent, Note> {
        let request =
            self.call.tolerate(Refusal::Unlike(Difference::SingleLogout)).and_then(|()| self.logout_request(app));
        request.map_err(|refusal| refusal.note())
    }

    /// Reads the `LogoutResponse` in the query of a redirect that answers a direct request, and warns unless it confirms.
    pub fn read_direct_response(&mut self, app: &SignedInApp<'_>, request_id: &str, query: &str) {
        let redirect = Request { query: query.to_owned(), ..Request::default() };
        let checked = Received::decode(&redirect.params()).and_then(|(kind, unpacked)| {
            self.call.trace.documents.push((kind.in_journal(), unpacked.xml.clone()));
            Received::parse(Kind::Response, &unpacked.xml)?.check_confirms(&redirect, app.provider, request_id)
        });
        if let Err(refusal) = checked {
            self.call.trace.warn(&refusal);
        }
    }

    fn take_request(&mut self, message: &Received<'_>, arrival: &Arrival) -> Result<Answer, Refusal> {
        let provider = self.provider_issuing(&message.issuer, |provider| provider.logout.is_some())?;
        self.call.trace.flow().parties.lock().client_id = Some(provider.file.name.clone());
        let service = provider.logout.as_ref().ok_or(Refusal::NoSingleLogout)?;
        check_signature(message.root(), self.call.request, provider)?;
        let params = self.call.request.params();
        let relay_state = self.relay_state(&params)?.map(str::to_owned);
        for finding in request_rules::logout_findings(message.root(), arrival) {
            self.call.tolerate(finding)?;
        }
        self.call.tolerate(Refusal::Unlike(Difference::SingleLogout))?;
        let origin = Origin { provider: provider.file.name.clone(), request_id: message.id.clone(), relay_state };
        let sign_ins = match self.sign_ins_named(message, provider) {
            Ok(sign_ins) => sign_ins,
            Err(refusal) => {
                self.call.trace.refuse(&refusal);
                return Ok(self
                    .logout_response(provider, service, &origin, Status::UnknownPrincipal)?
                    .through_browser());
            }
        };
        for sign_in in &sign_ins {
            self.call.trace.join(&sign_in.flow);
            // The service provider that asks is answered, and needs no request of its own.
            sign_in.claim(Channel::Back);
        }
        let sessions: Vec<_> = sign_ins.iter().map(|sign_in| sign_in.session.as_str()).collect();
        self.begin_round(&sessions, Some(origin))
    }

    /// Finds the sign-ins that a request is about: by its `SessionIndex`, or else by the browser's cookies.
    fn sign_ins_named(
        &self,
        message: &Received<'_>,
        provider: &ServiceProvider,
    ) -> Result<Vec<Arc<Participant>>, Refusal> {
        let mut sessions = message.session_indexes();
        let cause = if sessions.is_empty() {
            let realms = self.call.directory.institutions.values().map(|institution| institution.realm());
            let cookies = realms.filter_map(|realm| self.call.request.cookie(&Session::cookie_name(&realm)));
            sessions.extend(cookies.map(str::to_owned));
            "it has no SessionIndex, and the browser has no session in which this service provider signed in"
        } else {
            "its SessionIndex names no session in which this service provider signed in"
        };
        let found = sessions.iter().filter_map(|session| SignedInApp::find(provider, self.call.stage, session));
        let name_id = message.name_id().ok_or_else(|| Refusal::UnknownPrincipal("it has no NameID".into()))?;
        let (named, others): (Vec<_>, Vec<_>) =
            found.map(|app| app.participant).partition(|each| each.subject == name_id);
        match (named.is_empty(), others.first()) {
            (false, _) => Ok(named),
            (true, None) => Err(Refusal::UnknownPrincipal(cause.into())),
            (true, Some(other)) => Err(Refusal::UnknownPrincipal(format!(
                "its NameID is {}, and the session's is {}",
                quoted(&name_id),
                quoted(&other.subject)
            ))),
        }
    }

    /// Ends the sessions, and sends the browser to the first service provider that must be told.
    fn begin_round(&mut self, sessions: &[&str], origin: Option<Origin>) -> Result<Answer, Refusal> {
        let stage = self.call.stage;
        let ended_sessions: Vec<_> =
            sessions.iter().flat_map(|id| stage.sessions.log_out(id, stage.clock.now())).collect();
        let apps = SignedInApp::claim_all(self.providers, stage, &ended_sessions);
        let waiting = apps.iter().rev().map(|app| (app.provider.file.name.clone(), app.participant.session.clone()));
        let answer = self.next_visit(Round { waiting: waiting.collect(), origin, is_partial: false })?;
        Ok(Answer { ended_sessions, ..answer })
    }

    /// Takes one service provider's answer. A bad answer makes the logout partial, and the round goes on.
    fn continue_round(&mut self, message: &Received<'_>) -> Result<Answer, Refusal> {
        let request_id = message.root().attribute("InResponseTo").unwrap_or("");
        let mut round =
            self.rounds.take(request_id, self.call.stage.clock.now()).ok_or(Refusal::UnaskedLogoutResponse)?;
        let checked = self.next_app(&mut round).map(|app| {
            self.call.trace.join(&app.participant.flow);
            message.check_confirms(self.call.request, app.provider, request_id)
        });
        if let Some(Err(refusal)) = checked {
            self.call.trace.warn(&refusal);
            round.is_partial = true;
        }
        round.waiting.pop();
        self.next_visit(round)
    }

    /// Sends the browser to the next service provider, or at the end of the round back to where it began.
    fn next_visit(&mut self, mut round: Round) -> Result<Answer, Refusal> {
        while !round.waiting.is_empty() {
            if let Some(app) = self.next_app(&mut round) {
                let request = self.logout_request(&app)?;
                self.rounds.keep(&request.id, round, self.call.stage.clock.now());
                return Ok(request.through_browser());
            }
            round.waiting.pop();
        }
        let Some(origin) = &round.origin else {
            let context = object! { "title": "Online banking", "frames": [], "next": null };
            return Ok(Answer::page(200, "provider/signed-out.html", &context));
        };
        let provider = self.providers.get(&origin.provider).ok_or(Refusal::NoSingleLogout)?;
        let service = provider.logout.as_ref().ok_or(Refusal::NoSingleLogout)?;
        let status = if round.is_partial { Status::PartialLogout } else { Status::Success };
        Ok(self.logout_response(provider, service, origin, status)?.through_browser())
    }

    /// Returns the service provider whose turn it is. If it was removed meanwhile, the logout is partial.
    fn next_app(&self, round: &mut Round) -> Option<SignedInApp<'a>> {
        let (name, session) = round.waiting.last()?;
        let app = self.providers.get(name).and_then(|provider| SignedInApp::find(provider, self.call.stage, session));
        round.is_partial |= app.is_none();
        app
    }
}
