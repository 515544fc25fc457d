use std::sync::Arc;

use http::Method;
use mockidp_core::{
    Answer, Call, Found, Object,
    directory::Client,
    journal::Note,
    scenario::{Point, Wear},
};

use crate::{
    Endpoint, Ledger, Provider,
    ledger::{Issued, Kind},
    profile::Profile,
    refusal::Refusal,
};

/// One provider at work on one request. Each endpoint adds its methods from a file of its own.
pub struct Engine<'a, 'c> {
    pub provider: &'a Provider,
    pub ledger: &'a Ledger,
    pub call: &'a mut Call<'c>,
}

/// What the request's path said.
#[derive(Clone, Copy)]
pub struct Route<'a> {
    pub endpoint: Endpoint,
    /// The id in a `/fi/{id}` prefix.
    pub institution: Option<&'a str>,
    /// The segment after a resource's path.
    pub item: Option<&'a str>,
}

impl<'a> Engine<'a, '_> {
    pub fn answer(&mut self, route: Route<'_>) -> Answer {
        self.call.trace.endpoint = route.endpoint.in_journal();
        self.call.trace.provider.clone_from(&self.provider.name);
        if !self.provider.offers(route.endpoint) {
            let files = format!("{}/downloads/{}", self.call.addresses.console, self.provider.name);
            return self.refuse(&Refusal::NotInProduction {
                endpoint: route.endpoint.name(),
                files,
                provider: self.provider.name.clone(),
            });
        }
        let allowed = match route.endpoint {
            Endpoint::Authorize | Endpoint::EndSession | Endpoint::Userinfo => "GET, POST",
            Endpoint::Token | Endpoint::Introspection | Endpoint::Revocation => "POST",
            Endpoint::Jwks | Endpoint::Discovery | Endpoint::Resource => "GET, HEAD",
        };
        let method: &Method = &self.call.request.method;
        if !allowed.split(", ").any(|each| each == method) {
            return self.refuse(&Refusal::WrongMethod { sent: method.to_string(), allowed }).with("allow", allowed);
        }
        if matches!(route.endpoint, Endpoint::Token | Endpoint::Resource) {
            self.expect_central_address(route);
        }
        match route.endpoint {
            Endpoint::Authorize => self.authorize(route.institution),
            Endpoint::Token => self.token(),
            Endpoint::Userinfo => self.userinfo(),
            Endpoint::Jwks => self.serve_jwks(),
            Endpoint::Discovery => self.serve_discovery(route.institution),
            Endpoint::EndSession => self.logout(route.institution),
            Endpoint::Introspection => self.introspect().unwrap_or_else(|refusal| self.refuse(&refusal)),
            Endpoint::Revocation => self.revoke().unwrap_or_else(|refusal| self.refuse(&refusal)),
            Endpoint::Resource => self.resource(route.item),
        }
    }

    pub(crate) fn profile(&self) -> &'a Profile {
        &self.provider.profile
    }

    /// Runs an endpoint that answers JSON, under the flow's faults at its points.
    pub(crate) fn under_faults(
        &mut self,
        points: &[Point],
        work: impl FnOnce(&mut Self) -> Result<(u16, Object), Refusal>,
    ) -> Answer {
        let fired = points
            .iter()
            .map(|point| self.call.trace.fire(*point))
            .reduce(|all, more| all.and(more))
            .unwrap_or_default();
        let (profile, endpoint) = (self.profile(), points.first().copied());
        let answer =
            match fired.stand_in(self.call.trace, |error| crate::refusal::scripted_error(profile, endpoint, error)) {
                Some(answer) => answer,
                None => match work(self) {
                    Ok((status, body)) => Answer::json(status, body),
                    Err(refusal) => {
                        self.call.trace.refuse(&refusal);
                        refusal.answer(profile, endpoint)
                    }
                },
            };
        fired.finish(answer, self.call.trace)
    }

    pub(crate) fn refuse(&mut self, refusal: &Refusal) -> Answer {
        self.call.trace.refuse(refusal);
        refusal.answer(self.profile(), None)
    }

    pub(crate) fn find_client(&mut self, id: &str) -> Result<Arc<Client>, Refusal> {
        let (directory, provider) = (self.call.directory, &self.provider.name);
        let Some(client) = directory.client(provider, id) else {
            return Err(match directory.clients_named(id).next() {
                Some(other) => Refusal::ClientOfOtherProvider { id: id.to_owned(), owner: other.provider.clone() },
                None if directory.clients_of(provider).any(|client| client.secret.as_deref() == Some(id)) => {
                    Refusal::SecretAsId
                }
                None => Refusal::UnknownClient { id: id.to_owned(), provider: provider.clone() },
            });
        };
        self.call.trace.flow().parties.lock().client_id.get_or_insert_with(|| id.to_owned());
        Ok(client.clone())
    }

    /// Looks up a code or token, and joins its flow if this provider issued it.
    pub(crate) fn recall(&mut self, kind: Kind, text: &str) -> Result<Found<Arc<Issued>>, Refusal> {
        let store = self.ledger.store(kind);
        let Some(found) = store.get(text) else {
            let other = [Kind::Code, Kind::AccessToken, Kind::RefreshToken]
                .into_iter()
                .find(|other| self.ledger.store(*other).get(text).is_some());
            let is_id_token = || {
                mockidp_keys::jws::decode(text)
                    .is_some_and(|token| token.claims.contains_key("auth_time") && !token.claims.contains_key("jti"))
            };
            return Err(match other.map(Kind::name).or_else(|| is_id_token().then_some("ID token")) {
                Some(actual) => Refusal::WrongKind { kind, actual },
                None if kind == Kind::Code && self.profile().test_code.as_deref() == Some(text) => {
                    Refusal::CredentialTest
                }
                None => Refusal::Unknown { kind, overflow: store.overflow_note() },
            });
        };
        let flow = &found.value.grant.flow;
        if flow.provider != self.provider.name {
            return Err(Refusal::OtherProvider { kind, issuer: flow.provider.clone() });
        }
        self.call.trace.join(flow);
        Ok(found)
    }

    /// Lets the flow's faults age or spend a code or token, then holds it to the ordinary rules.
    pub(crate) fn check_usable(&mut self, kind: Kind, found: &Found<Arc<Issued>>) -> Result<(), Refusal> {
        let point = match kind {
            Kind::Code => Point::Code,
            Kind::AccessToken => Point::AccessToken,
            Kind::RefreshToken => Point::RefreshToken,
        };
        let (issued, now) = (&found.value, self.call.stage.clock.now());
        let Wear { age, revoked } = self.call.trace.fire(point).wear(self.call.trace);
        if revoked && kind == Kind::RefreshToken {
            let _ = issued.grant.revoked.set("a scenario revoked it");
        } else if revoked {
            let _ = issued.spent.set(now);
        }
        if issued.spent.get().is_some() {
            return Err(self.spent_already(kind, issued));
        }
        if let Some(reason) = issued.grant.revoked.get() {
            return Err(Refusal::Revoked { kind, reason });
        }
        match found.expired_for(now.plus(age)) {
            Some(ago) => Err(Refusal::Expired { kind, ago, lifetime: found.expires.seconds_since(issued.at) }),
            None => Ok(()),
        }
    }

    /// A second use means that one of the two users stole it, so all that it led to is revoked (RFC 9700, section 4).
    pub(crate) fn spent_already(&self, kind: Kind, issued: &Issued) -> Refusal {
        let reason = match kind {
            Kind::AccessToken => return Refusal::Revoked { kind, reason: "it was revoked by itself" },
            Kind::Code => "its code was redeemed a second time",
            Kind::RefreshToken => "a rotated refresh token of its family was used again",
        };
        let _ = issued.grant.revoked.set(reason);
        Refusal::Replayed {
            kind,
            ago: issued.spent.get().map_or(0, |spent| self.call.stage.clock.now().seconds_since(*spent)),
        }
    }

    /// Here every host reaches every endpoint. In production an institution's domain has only the authorize endpoint.
    fn expect_central_address(&mut self, route: Route<'_>) {
        let at_domain = || self.call.directory.institution_at(&self.call.addresses.requested).is_some();
        if self.profile().institutions && (route.institution.is_some() || at_domain()) {
            self.call.trace.warn(&Note::new(
                "institution_address",
                format!("the {} endpoint was called at an institution's address", route.endpoint.name()),
                "In production one central host serves it for all institutions: give it a URL of its own.",
            ));
        }
    }
}
