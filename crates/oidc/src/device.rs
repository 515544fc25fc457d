//! The device grant (RFC 8628): a device gets two codes, its user enters one on a page, and it polls with the other.

use std::sync::{Arc, OnceLock};

use mockidp_core::{
    Answer, Found, Object, Params, Refuse,
    directory::{Client, GrantType, Institution},
    journal::Outcome,
    object,
    scenario::{Course, Point},
    sign_in::{Identity, Page, Prompt, SignIn, Visit, sign_in},
};
use parking_lot::Mutex;

use crate::{
    device_request::{Decision, DeviceRequest, new_user_code, user_code_key},
    engine::Engine,
    ledger::{Grant, Issued, Kind},
    parameters::{acr_of, audiences_of},
    provider::Endpoint,
    refusal::{DeviceRefusal, Refusal},
    scope::{describe_scope, has_scope},
    token_response::Order,
};

/// How long a device is told to wait between polls, in seconds. It is the least there is, so that tests are quick.
const INTERVAL: i64 = 1;

pub(crate) type FoundRequest = Found<Arc<DeviceRequest>>;

impl Engine<'_, '_> {
    /// Answers a device's first request (sections 3.1 and 3.2).
    pub(crate) fn authorize_device(&mut self) -> Answer {
        let (request, client) = match self.read_device_request() {
            Ok(read) => read,
            Err(refusal) => return self.refuse(&refusal),
        };
        // An armed scenario may be meant for one user, so it waits for the sign-in. Only a named one is bound now.
        self.call.trace.course = course_of(&request, &client);
        let target = &self.provider.target;
        let bound = self.call.named_scenario(target).and_then(|named| match named {
            Some(scenario) => self.call.bind_scenario(target, Some(scenario)),
            None => Ok(()),
        });
        if let Err(answer) = bound {
            return answer;
        }
        let (request, lifetime) = (Arc::new(request), self.profile().lifetimes.device_code);
        let now = self.call.stage.clock.now();
        let (key, expires) = (user_code_key(&self.provider.name, &request.user_code), now.plus(lifetime.into()));
        self.ledger.device_codes.insert(&request.device_code, request.clone(), expires, now);
        self.ledger.user_codes.insert(&key, request.clone(), expires, now);
        self.call.trace.outcome = Some(Outcome::Waiting);
        let page = self.provider.url(Endpoint::DeviceVerification, self.call.addresses).unwrap_or_default();
        let body = object! {
            "device_code": request.device_code,
            "user_code": request.user_code,
            "verification_uri": page,
            "verification_uri_complete": format!("{page}?user_code={}", request.user_code),
            "expires_in": lifetime,
            "interval": INTERVAL,
        };
        Answer::json(200, body)
    }

    fn read_device_request(&mut self) -> Result<(DeviceRequest, Arc<Client>), Refusal> {
        let params = self.read_body()?;
        let client = self.authenticate(&params)?.client;
        if !client.may_use(GrantType::DeviceCode) {
            return Err(Refusal::GrantNotAllowed(GrantType::DeviceCode.name()));
        }
        self.warn_of_ignored_parameters(&params);
        let request = DeviceRequest {
            scope: self.read_sign_in_scope(params.get("scope").unwrap_or(""))?,
            flow: self.call.trace.flow().clone(),
            device_code: self.profile().formats.code.random(),
            user_code: new_user_code(),
            client_id: client.id.clone(),
            audiences: audiences_of(&params),
            acr: acr_of(self.profile(), &params),
            last_poll: Mutex::default(),
            decision: OnceLock::new(),
        };
        Ok((request, client))
    }

    /// Serves the page on which the user enters the code, and then signs them in (section 3.3).
    pub(crate) fn verify_device(&mut self, institution: Option<&str>) -> Answer {
        let params = self.call.request.params();
        let Some(typed) = params.get("user_code") else { return self.device_page(200, object! { "asks": true }) };
        self.ask_user(typed, &params, institution).unwrap_or_else(|refusal| {
            self.call.trace.refuse(&refusal);
            self.device_page(400, object! { "asks": true, "typed": typed, "problem": refusal.note().cause })
        })
    }

    fn ask_user(&mut self, typed: &str, params: &Params, institution: Option<&str>) -> Result<Answer, Refusal> {
        let key = user_code_key(&self.provider.name, typed);
        let found = self.ledger.user_codes.get(&key).ok_or(DeviceRefusal::UnknownUserCode)?;
        let (request, profile) = (&found.value, self.profile());
        self.call.trace.join(&request.flow);
        if let Some(ago) = found.expired_for(self.call.stage.clock.now()) {
            return Err(DeviceRefusal::Expired { ago }.into());
        }
        let (client, institution) = (self.find_client(&request.client_id)?, self.institution(institution)?);
        self.call.trace.course = course_of(request, &client);
        // A link can hold the code, so the user always confirms that their own device shows it (section 5.4).
        let mut journey = profile.journey.clone();
        if !journey.contains(&Page::Consent) {
            journey.push(Page::Consent);
        }
        let visit = Visit {
            target: &self.provider.target,
            title: &profile.title,
            base_path: self.provider.sign_in_base(),
            institution: institution.as_deref(),
            session_lifetime: profile.lifetimes.session.into(),
            default_user: profile.default_user.as_deref(),
            hint: params.get("login_hint"),
            is_expected: None,
            prompt: Prompt::Consent,
            max_age: None,
            journey: &journey,
            banks: &profile.banks,
            app: &format!("{} on the device that shows {}", client.title(), request.user_code),
            shared: &|| describe_scope(profile, &request.scope),
        };
        let decision = match sign_in(self.call, &visit) {
            Ok(SignIn::Granted(identity)) => self.grant_to_device(request, identity, institution),
            Ok(SignIn::Cancelled) => self.deny_device(&Refusal::Cancelled),
            Ok(SignIn::LoginRequired(cause)) => self.deny_device(&Refusal::LoginRequired(cause)),
            Ok(SignIn::Disabled(user)) => self.deny_device(&Refusal::SignInOfDisabledUser(user)),
            Err(page) => return Ok(page),
        };
        let is_granted = matches!(decision, Decision::Granted { .. });
        request.decision.set(decision).map_err(|_| DeviceRefusal::UnknownUserCode)?;
        self.ledger.user_codes.remove(&key);
        // The request is stored anew, since its flow may now hold a scenario and so weigh more.
        self.ledger.device_codes.insert(
            &request.device_code,
            request.clone(),
            found.expires,
            self.call.stage.clock.now(),
        );
        Ok(self.device_page(200, object! { "granted": is_granted }))
    }

    fn grant_to_device(
        &mut self,
        request: &DeviceRequest,
        identity: Identity,
        institution: Option<Arc<Institution>>,
    ) -> Decision {
        if let Some(error) = self.call.trace.fire(Point::Authorize).error(self.call.trace) {
            self.call.trace.outcome = Some(Outcome::Refused);
            return Decision::Denied { error };
        }
        let (profile, clock) = (self.profile(), &self.call.stage.clock);
        let grant = Arc::new(Grant {
            subject: self.provider.subject(&identity.user, institution.as_deref(), &request.client_id),
            user: Some(identity.user),
            institution,
            auth_time: clock.unix_of(identity.session.authenticated),
            acr: request.acr.clone(),
            ..Grant::new(&request.flow, &request.client_id, request.scope.clone())
        });
        grant.remember_audiences(&request.audiences);
        let code = profile.formats.code.random();
        self.ledger.record(Kind::Code, &code, Issued::new(&grant, clock.now()), profile.lifetimes.device_code);
        self.call.trace.outcome = Some(Outcome::CodeIssued);
        Decision::Granted { code }
    }

    fn deny_device(&mut self, refusal: &Refusal) -> Decision {
        self.call.trace.refuse(refusal);
        Decision::Denied { error: refusal.error().to_owned() }
    }

    fn device_page(&self, status: u16, mut context: Object) -> Answer {
        context.insert("title".into(), self.profile().title.as_str().into());
        Answer::page(status, "provider/device.html", &context)
    }

    /// Looks up a token request's device code, and joins its flow.
    pub(crate) fn recall_device(&mut self, params: &Params) -> Result<FoundRequest, Refusal> {
        let store = &self.ledger.device_codes;
        let unknown = || DeviceRefusal::UnknownDeviceCode { overflow: store.overflow_note() };
        let found = store.get(self.required(params, "device_code")?).ok_or_else(unknown)?;
        let flow = &found.value.flow;
        if flow.provider != self.provider.name {
            return Err(Refusal::OtherProvider { kind: Kind::Code, issuer: flow.provider.clone() });
        }
        self.call.trace.join(flow);
        Ok(found)
    }

    pub(crate) fn is_waiting(&self, found: &FoundRequest) -> bool {
        found.value.decision.get().is_none() && found.expired_for(self.call.stage.clock.now()).is_none()
    }

    /// Answers a device that polls the token endpoint (sections 3.4 and 3.5).
    pub(crate) fn poll(&mut self, params: &Params, client: &Client, found: &FoundRequest) -> Result<Object, Refusal> {
        let (request, now) = (&found.value, self.call.stage.clock.now());
        if request.client_id != client.id {
            return Err(Refusal::OtherClient { kind: Kind::Code, owner: request.client_id.clone() });
        }
        if let Some(ago) = found.expired_for(now) {
            return Err(DeviceRefusal::Expired { ago }.into());
        }
        let code = match request.decision.get() {
            Some(Decision::Granted { code }) => self.recall(Kind::Code, code)?,
            Some(Decision::Denied { error }) => return Err(DeviceRefusal::Denied { error: error.clone() }.into()),
            None => {
                let since_last = request.last_poll.lock().replace(now).map(|last| now.millis_since(last));
                // A timer can fire early, so only a poll within half the interval counts as too soon.
                return Err(match since_last.filter(|millis| *millis < INTERVAL * 500) {
                    Some(millis) => DeviceRefusal::TooSoon { millis }.into(),
                    None => DeviceRefusal::Pending.into(),
                });
            }
        };
        self.check_usable(Kind::Code, &code).map_err(|refusal| match refusal {
            Refusal::Expired { ago, .. } => DeviceRefusal::Expired { ago }.into(),
            other => other,
        })?;
        self.spend(Kind::Code, &code.value)?;
        self.issue(&code.value.grant, client, Order::new(GrantType::DeviceCode, audiences_of(params)))
    }
}

fn course_of(request: &DeviceRequest, client: &Client) -> Course {
    Course {
        browser: false,
        device: true,
        id_token: has_scope(&request.scope, "openid"),
        refresh_token: client.may_use(GrantType::RefreshToken),
        logout_token: client.backchannel_logout_uri.is_some(),
        state_and_nonce: false,
        ..Course::default()
    }
}
