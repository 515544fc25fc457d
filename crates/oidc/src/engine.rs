//! The state of one request, and the steps that the endpoints share.

use std::sync::{Arc, atomic::Ordering::Relaxed};

use mockidp_core::{
    Answer, Call, Found, Object, Params, Wear,
    directory::{Client, Institution},
    scenario::Point,
};

use crate::{
    ledger::{Grant, Issued, Kind, Ledger},
    profile::{ErrorShape, Profile},
    provider::Provider,
    refusal::Refusal,
};

/// One provider at work on one request. Each endpoint adds its methods in a file of its own, and `route` picks one.
pub struct Engine<'a, 'c> {
    pub provider: &'a Provider,
    pub ledger: &'a Ledger,
    pub call: &'a mut Call<'c>,
}

impl<'a> Engine<'a, '_> {
    pub(crate) fn profile(&self) -> &'a Profile {
        &self.provider.profile
    }

    /// Runs an endpoint that answers JSON, under the flow's faults at its points.
    pub(crate) fn under_faults(
        &mut self,
        points: &[Point],
        work: impl FnOnce(&mut Self) -> Result<(u16, Object), Refusal>,
    ) -> Answer {
        self.answer_under_faults(points, |engine| work(engine).map(|(status, body)| Answer::json(status, body)))
    }

    /// Runs an endpoint under the flow's faults at its points. A fault may answer in its place.
    pub(crate) fn answer_under_faults(
        &mut self,
        points: &[Point],
        work: impl FnOnce(&mut Self) -> Result<Answer, Refusal>,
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
                    Ok(answer) => answer,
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
                None if directory.clients_of(provider).any(|client| client.secrets().any(|secret| secret == id)) => {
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

    /// Files a request that is refused early under the sign-in whose code or token it holds, where a developer will look.
    pub(crate) fn join_flow_of_refused_request(&mut self) {
        let request = self.call.request;
        let params = match serde_json::from_slice(&request.body) {
            Ok(object) => Params::from_json(&object),
            Err(_) => Params::from_form(&request.body),
        };
        let held = [
            (Kind::Code, params.get("code")),
            (Kind::RefreshToken, params.get("refresh_token")),
            (Kind::AccessToken, request.authorization("bearer")),
        ];
        if let Some((kind, text)) = held.into_iter().find_map(|(kind, text)| Some((kind, text?))) {
            let _ = self.recall(kind, text);
        }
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
        if kind == Kind::AccessToken {
            // An access token that has expired stays so, and only a new one helps the app.
            issued.aged_by.fetch_max(age, Relaxed);
        }
        if let Some(ago) = found.expired_for(now.plus(age.max(issued.aged_by.load(Relaxed)))) {
            return Err(Refusal::Expired { kind, ago, lifetime: found.expires.seconds_since(issued.at) });
        }
        self.check_user_remains(kind, &issued.grant)
    }

    /// Holds a code or token against what has become of its user since the sign-in.
    fn check_user_remains(&mut self, kind: Kind, grant: &Grant) -> Result<(), Refusal> {
        let Some(id) = grant.user_id() else { return Ok(()) };
        match self.call.directory.users.get(&id) {
            Some(user) if user.disabled => Err(Refusal::UserDisabled { kind, user: id }),
            Some(_) => Ok(()),
            None => self.call.tolerate(Refusal::UserDeleted { kind, user: id }),
        }
    }

    /// Marks a single-use code or token as used. Of two requests that race here, the second is refused as a replay.
    pub(crate) fn spend(&self, kind: Kind, issued: &Issued) -> Result<(), Refusal> {
        issued.spent.set(self.call.stage.clock.now()).map_err(|_| self.spent_already(kind, issued))
    }

    /// Refuses a code or token that was used before, and revokes its grant: one of its two users is a thief (RFC 9700,
    /// section 4).
    fn spent_already(&self, kind: Kind, issued: &Issued) -> Refusal {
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

    /// Returns the id by which a page asks the session frame about a grant's session, if there are both.
    pub(crate) fn watched_session(&self, grant: &Grant) -> Option<String> {
        if self.profile().has_session_frame() { grant.flow.parties.lock().session.clone() } else { None }
    }

    /// Refuses a browser's request with an error page, because no redirect URI can be trusted.
    pub(crate) fn refuse_in_place(&mut self, refusal: &Refusal) -> Answer {
        if self.profile().errors.shape == ErrorShape::StatusCode {
            self.call.trace.refuse(refusal);
            return refusal.answer_without_challenge(self.profile());
        }
        self.call.trace.refuse(refusal);
        let status = match refusal.error() {
            "not_found" => 404,
            "invalid_client" => self.profile().errors.bad_client_page_status,
            _ => 400,
        };
        self.call.html_error(status, refusal.error(), &refusal.description())
    }

    /// Finds the institution that the path or the host names. Returns `None` for a provider without institutions.
    pub(crate) fn institution(&self, named: Option<&str>) -> Result<Option<Arc<Institution>>, Refusal> {
        let find = || self.call.directory.institution_for(named, &self.call.addresses.requested).cloned();
        self.profile().institutions.then(find).transpose().map_err(Refusal::UnknownInstitution)
    }
}
