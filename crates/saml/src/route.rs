//! The launch, and single sign-on that a service provider begins.

use std::sync::Arc;

use base64::{Engine as _, engine::general_purpose::STANDARD};
use mockidp_api::Endpoint;
use mockidp_core::{
    Answer, Refuse, ResponseMode,
    directory::Institution,
    journal::Outcome,
    object,
    scenario::Point,
    sign_in::{Page, Prompt, SignIn, Visit, sign_in},
    text,
};

use crate::{
    Engine, Issued, NAME, Overrides, ServiceProvider, ServiceProviders,
    authn_request::{AuthnRequest, check_signature},
    issue::Addressee,
    metadata::metadata,
    production,
    refusal::{Difference, Refusal},
    request_rules::{self, Arrival},
    target,
};

#[derive(Clone, Copy)]
pub enum Route<'a> {
    Launch,
    SingleSignOn,
    SingleLogout,
    /// The customer signs out of online banking.
    SignOut,
    Metadata,
    KeepAlive {
        session: &'a str,
    },
}

impl<'a> Route<'a> {
    pub fn of(path: &'a str) -> Option<Self> {
        match path.strip_prefix("/saml/")? {
            "launch" => Some(Self::Launch),
            "sso" => Some(Self::SingleSignOn),
            "slo" => Some(Self::SingleLogout),
            "sign-out" => Some(Self::SignOut),
            "metadata" | "metadata.xml" => Some(Self::Metadata),
            other => other.strip_prefix("keep-alive/").map(|session| Self::KeepAlive { session }),
        }
    }
}

impl Engine<'_, '_> {
    /// Answers a request. `institution` is the id in a `/fi/{id}` prefix.
    pub fn answer(&mut self, route: Route<'_>, institution: Option<&str>) -> Answer {
        self.call.trace.provider = NAME.into();
        self.call.trace.endpoint = match route {
            Route::Launch => Endpoint::Launch,
            Route::SingleSignOn => Endpoint::Sso,
            Route::SingleLogout | Route::SignOut => Endpoint::SingleLogout,
            Route::Metadata => Endpoint::Metadata,
            Route::KeepAlive { .. } => Endpoint::KeepAlive,
        };
        let answer = match route {
            _ if !["GET", "HEAD", "POST"].contains(&self.call.request.method.as_str()) => {
                Err(Refusal::WrongMethod.into())
            }
            Route::Launch => self.launch(institution),
            Route::SingleSignOn => self.single_sign_on(institution),
            Route::SingleLogout => self.single_logout(institution).map_err(Stop::from),
            Route::SignOut => self.sign_out(institution).map_err(Stop::from),
            Route::Metadata => self.serve_metadata().map_err(Stop::from),
            Route::KeepAlive { session } => Ok(self.keep_alive(session)),
        };
        answer.unwrap_or_else(|stop| self.stopped(stop))
    }

    /// Issues a response for a caller that delivers it itself. The error is the answer to give that caller.
    pub fn issue_for(&mut self, provider: &ServiceProvider, overrides: Overrides) -> Result<Arc<Issued>, Answer> {
        let to = Addressee { provider, acs_url: &provider.acs_url, in_response_to: None, subject: None };
        self.call.trace.course.browser = false;
        self.sign_in_and_issue(&to, None, Prompt::Launched, None, overrides).map_err(|stop| self.stopped(stop))
    }

    fn launch(&mut self, institution: Option<&str>) -> Result<Answer, Stop> {
        let params = self.call.request.params();
        let provider = provider_named(self.providers, params.get("sp")).map_err(Refusal::UnknownServiceProvider)?;
        let user = params.get("user").or(params.get("login_hint"));
        user.map(|name| self.call.directory.user(name)).transpose().map_err(Refusal::UnknownUser)?;
        let to = Addressee { provider, acs_url: &provider.acs_url, in_response_to: None, subject: None };
        let relay_state = self.relay_state(&params)?;
        // The launch itself is as in production, so `--strict` has nothing to refuse.
        if provider.file.sp_initiated {
            self.call.trace.warn(&Difference::SpInitiated);
        }
        if provider.file.logout_url.is_some() {
            self.call.trace.warn(&Difference::SingleLogout);
        }
        let issued = self.sign_in_and_issue(
            &to,
            params.get("fi").or(institution),
            Prompt::Launched,
            user,
            Overrides::default(),
        )?;
        Ok(self.post(&to, &issued, relay_state))
    }

    fn single_sign_on(&mut self, institution: Option<&str>) -> Result<Answer, Stop> {
        let (request, params) = (self.call.request, self.call.request.params());
        let sent = AuthnRequest::decode(&params)?;
        self.call.trace.documents.push(("authn_request", sent.xml.clone()));
        let authn = AuthnRequest::parse(&sent.xml)?;
        let provider = self.provider_issuing(&authn.issuer, |provider| provider.file.sp_initiated)?;
        self.call.trace.flow().parties.lock().client_id = Some(provider.file.name.clone());
        if !provider.file.sp_initiated {
            return Err(Refusal::NotInProduction.into());
        }
        check_signature(authn.root(), request, provider)?;
        let relay_state = self.relay_state(&params)?;
        let acs_url = authn.acs_url(provider)?;
        let to = Addressee { provider, acs_url, in_response_to: Some(&authn.id), subject: authn.subject.as_deref() };
        let query = request.query_params();
        let arrival = Arrival::of(request, &sent, self.urls_of("sso", institution));
        let mut findings = request_rules::findings(&authn, &arrival, provider, &self.settings.name_id_format);
        // This finding comes last, so that `--strict` names a fault in the request itself first.
        findings.push(Refusal::Unlike(Difference::SpInitiated));
        let issued = match findings.into_iter().try_for_each(|finding| self.call.tolerate(finding)) {
            Ok(()) => {
                let (institution, hint) = (query.get("fi").or(institution), query.get("login_hint"));
                self.sign_in_and_issue(&to, institution, authn.prompt, hint, Overrides::default())
            }
            Err(refusal) => Err(refusal.into()),
        };
        // A sound request that cannot be met gets a response that says so (SAML 2.0 Core, section 3.4.1.4).
        let issued = match issued {
            Err(Stop::Refused(Refusal::Unmet(demand))) => self.decline(&to, &demand, demand.status())?,
            other => other?,
        };
        Ok(self.post(&to, &issued, relay_state))
    }

    /// Serves the metadata to a service provider that can only fetch it.
    fn serve_metadata(&mut self) -> Result<Answer, Refusal> {
        let params = self.call.request.query_params();
        let named = params.get("sp").map(|name| provider_named(self.providers, Some(name)));
        let named = named.transpose().map_err(Refusal::UnknownServiceProvider)?;
        self.call.tolerate(Refusal::Unlike(Difference::MetadataUrl))?;
        let xml = metadata(self.settings, &self.call.stage.keys, self.call.addresses, self.providers, named)?;
        Ok(Answer::bytes(200, "application/samlmetadata+xml", xml))
    }

    fn sign_in_and_issue(
        &mut self,
        to: &Addressee<'_>,
        institution: Option<&str>,
        prompt: Prompt,
        hint: Option<&str>,
        overrides: Overrides,
    ) -> Result<Arc<Issued>, Stop> {
        let name = &to.provider.file.name;
        self.call.trace.flow().parties.lock().client_id = Some(name.clone());
        let institution: &Institution = self
            .call
            .directory
            .institution_for(institution, &self.call.addresses.requested)
            .map_err(Refusal::UnknownInstitution)?;
        for difference in production::differences(to.provider, to.acs_url, self.call.stage.clock.unix()) {
            self.call.tolerate(Refusal::Unlike(difference))?;
        }
        let visit = Visit {
            target: &target(),
            title: institution.name(),
            institution: Some(institution),
            session_lifetime: self.settings.session_lifetime.into(),
            base_path: "",
            default_user: None,
            hint,
            is_expected: None,
            prompt,
            max_age: None,
            journey: &[Page::User],
            banks: &[],
            app: name,
            shared: &Vec::new,
        };
        let identity = match sign_in(self.call, &visit).map_err(|answer| Stop::Answered(Box::new(answer)))? {
            SignIn::Granted(identity) => identity,
            // In a launch the app sent no request, so it is not told that the user cancelled.
            SignIn::Cancelled if to.in_response_to.is_none() => return Err(Refusal::Cancelled.into()),
            SignIn::Cancelled => return self.decline(to, &Refusal::Cancelled, "AuthnFailed"),
            SignIn::LoginRequired(cause) => return self.decline(to, &cause, "NoPassive"),
            SignIn::Disabled(user) if to.in_response_to.is_none() => return Err(Refusal::Disabled(user).into()),
            SignIn::Disabled(user) => return self.decline(to, &Refusal::Disabled(user), "AuthnFailed"),
        };
        self.call.stage.sessions.attach(&identity.session, self.call.trace.flow(), self.call.stage.clock.now());
        let fired = self.call.trace.fire(Point::SamlResponse);
        let replay_key = format!("{name} {}", identity.user.id);
        let issued = match self.replays.recall(&replay_key, &fired, self.call.trace) {
            Some(earlier) => earlier,
            None => Arc::new(self.issue(to, &identity, institution, overrides, fired)?),
        };
        if self.call.trace.faults.is_empty() {
            self.replays.keep(&replay_key, &issued, self.call.stage.clock.now());
        }
        self.call.trace.outcome = Some(Outcome::Completed);
        self.call.trace.documents.push(("saml_response", issued.plain_xml.clone()));
        Ok(issued)
    }

    fn decline(&mut self, to: &Addressee<'_>, refusal: &impl Refuse, sub_status: &str) -> Result<Arc<Issued>, Stop> {
        let issued = self.issue_failure(to, sub_status)?;
        self.call.trace.refuse(refusal);
        self.call.trace.documents.push(("saml_response", issued.plain_xml.clone()));
        Ok(Arc::new(issued))
    }

    /// Answers with the form that posts a response to the app (SAML 2.0 Bindings, section 3.5).
    fn post(&mut self, to: &Addressee<'_>, issued: &Issued, relay_state: Option<&str>) -> Answer {
        let mut form = object! { "SAMLResponse": STANDARD.encode(&issued.xml) };
        if let Some(relay_state) = relay_state {
            form.insert("RelayState".into(), relay_state.into());
        }
        let fired = self.call.trace.fire(Point::SamlPost);
        fired.edit(&mut form, &[], self.call.trace);
        fired.deliver(Answer::send_to(to.acs_url, &form, ResponseMode::FormPost), self.call.trace)
    }

    fn stopped(&mut self, stop: Stop) -> Answer {
        match stop {
            Stop::Answered(answer) => *answer,
            Stop::Refused(Refusal::Key(error)) => self.call.key_failure(&error),
            Stop::Refused(refusal @ Refusal::WrongMethod) => self.call.misuse(405, &refusal).with("allow", "GET, POST"),
            Stop::Refused(refusal @ Refusal::Cancelled) => {
                self.call.trace.refuse(&refusal);
                self.call.html_error(200, &refusal.note().code, "You cancelled, so nothing was sent to the app.")
            }
            Stop::Refused(refusal @ Refusal::Unlike(Difference::MetadataUrl)) => self.call.misuse(404, &refusal),
            Stop::Refused(refusal @ Refusal::Disabled(_)) => self.call.misuse(403, &refusal),
            Stop::Refused(refusal) => self.call.misuse(400, &refusal),
        }
    }
}

/// Why no response goes to the service provider.
enum Stop {
    Refused(Refusal),
    /// The answer is a sign-in page, or a refusal that is in the journal already.
    Answered(Box<Answer>),
}

impl From<Refusal> for Stop {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

/// Finds the service provider that a launch names. If there is only one, the launch need not name it.
fn provider_named<'p>(providers: &'p ServiceProviders, name: Option<&str>) -> Result<&'p ServiceProvider, String> {
    let names = || providers.keys().map(String::as_str);
    match (name, providers.len()) {
        (Some(name), _) => Ok(providers.get(name).ok_or_else(|| text::unknown("service provider", name, names()))?),
        (None, 0) => Err("there is no service provider to launch".into()),
        (None, 1) => Ok(&providers[0]),
        (None, _) => Err(format!("sp is missing, and could be {}", names().take(5).collect::<Vec<_>>().join(" or "))),
    }
}
