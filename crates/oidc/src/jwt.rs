//! Builds ID tokens and JWT access tokens, lets faults at them, and signs them.

use std::sync::Arc;

use mockidp_api::Verb;
use mockidp_core::{
    Fired, Object, Participant, Seconds,
    directory::{Client, GrantType},
    object,
    scenario::{Point, Signing},
};
use mockidp_keys::{Algorithm, Family, KeyError, Spare, jws, random};

use crate::{
    engine::Engine,
    ledger::Grant,
    provider::{Endpoint, FORGER_CERTIFICATE, FORGER_JWKS},
};

impl Engine<'_, '_> {
    /// Builds and signs an ID token (OpenID Connect Core, sections 2 and 12.2).
    pub(crate) fn id_token(
        &mut self,
        grant: &Grant,
        scope: &str,
        grant_type: GrantType,
        overrides: Object,
    ) -> Result<String, KeyError> {
        let (profile, refreshed) = (self.profile(), grant_type == GrantType::RefreshToken);
        let mut claims =
            self.registered_claims(grant, profile.audience.then_some(&grant.client_id), profile.lifetimes.id_token);
        let participant = self.participant(grant);
        if let Some(participant) = participant.as_ref().filter(|_| profile.single_logout) {
            claims.insert("sid".into(), participant.session.as_str().into());
        }
        claims.insert("auth_time".into(), grant.auth_time.into());
        if let Some(acr) = &grant.acr {
            claims.insert("acr".into(), acr.as_str().into());
        }
        if let Some(nonce) = &grant.nonce
            && !refreshed
        {
            claims.insert("nonce".into(), nonce.as_str().into());
        }
        if profile.claims_in_id_token {
            claims.extend(self.user_claims(grant, scope));
        }
        for (name, value) in overrides {
            if value.is_null() {
                claims.shift_remove(&name)
            } else {
                claims.insert(name, value)
            };
        }
        let trace = &mut *self.call.trace;
        let fired = trace.fire(Point::IdToken).and(if refreshed {
            trace.fire(Point::RefreshedIdToken)
        } else {
            Fired::default()
        });
        let header_faults = trace.fire(Point::IdTokenHeader);
        let token = self.sign("JWT", claims, &fired, &header_faults)?;
        if let Some(participant) = participant {
            let (participants, now) = (&self.call.stage.participants, self.call.stage.clock.now());
            let expires = now.plus(i64::from(profile.lifetimes.id_token).max(profile.lifetimes.session.into()));
            participants.note_id_token(&token, &participant, expires, now);
            if !refreshed {
                participants.enrol(&grant.client_id, &participant, expires, now);
            }
        }
        Ok(token)
    }

    /// Returns what a logout needs to know of a grant's sign-in, if the provider has any kind of logout.
    fn participant(&self, grant: &Grant) -> Option<Arc<Participant>> {
        if !self.profile().single_logout && !self.provider.offers(Endpoint::EndSession) {
            return None;
        }
        Participant::new(&grant.flow, &grant.subject, self.issuer_of(grant))
    }

    /// Returns the claims of an ID token that this provider signed, or `None` for any other text. It may have expired.
    pub(crate) fn read_own_id_token(&self, text: &str) -> Result<Option<Object>, KeyError> {
        let Some(token) = jws::decode(text) else { return Ok(None) };
        let (keys, input) = (self.provider.keys(&self.call.stage.keys)?, token.signing_input.as_bytes());
        let is_ours = keys.all().any(|key| key.verifies(self.provider.algorithm(), input, &token.signature));
        let is_access_token = token.claims.contains_key("jti") && token.claims.contains_key("client_id");
        let is_logout_token = token.claims.contains_key("jti") && token.claims.contains_key("events");
        Ok((is_ours && !is_access_token && !is_logout_token).then_some(token.claims))
    }

    /// Builds and signs a JWT access token (RFC 9068, section 2.2).
    pub(crate) fn access_jwt(
        &mut self,
        grant: &Grant,
        client: &Client,
        scope: &str,
        audiences: &[String],
    ) -> Result<String, KeyError> {
        let profile = self.profile();
        let mut claims = self.registered_claims(grant, Some(self.issuer_of(grant)), profile.lifetimes.access_token);
        claims.extend(self.access_claims(grant, Some(client)));
        claims.extend(grant.access_claims(audiences));
        claims.extend(object! { "jti": random::alphanumeric(24), "client_id": grant.client_id });
        if !scope.is_empty() {
            claims.insert("scope".into(), scope.into());
        }
        let fired = self.call.trace.fire_at_access_token_issue();
        self.sign(&profile.access_token_type, claims, &fired, &Fired::default())
    }

    /// Builds a refresh token that its client can read. Its key is never published, so no API takes it for an access token.
    pub(crate) fn refresh_jwt(&self, grant: &Grant) -> String {
        let mut claims =
            self.registered_claims(grant, Some(self.issuer_of(grant)), self.profile().lifetimes.refresh_token);
        claims.extend(object! { "jti": random::alphanumeric(24), "azp": grant.client_id, "typ": "Refresh" });
        let input = jws::signing_input(&object! { "alg": "HS256", "typ": "JWT" }, &claims);
        let signature = jws::hs256(&self.call.stage.keys.secret().derive::<32>("refresh tokens"), &input);
        jws::assemble(input, &signature)
    }

    fn registered_claims(&self, grant: &Grant, audience: Option<&str>, lifetime: Seconds) -> Object {
        let now = self.call.stage.clock.unix();
        let mut claims = Object::with_capacity(16);
        claims.insert("iss".into(), self.issuer_of(grant).into());
        claims.insert("sub".into(), grant.subject.as_str().into());
        if let Some(audience) = audience {
            claims.insert("aud".into(), audience.into());
        }
        if let Some(session) = self.watched_session(grant) {
            claims.insert("sid".into(), session.into());
        }
        claims.insert("iat".into(), now.into());
        claims.insert("exp".into(), (now + i64::from(lifetime)).into());
        claims
    }

    pub(crate) fn sign(
        &mut self,
        typ: &str,
        mut claims: Object,
        fired: &Fired,
        header_faults: &Fired,
    ) -> Result<String, KeyError> {
        fired.edit(&mut claims, &[], self.call.trace);
        let signing = fired.choice(Verb::Sign, |fault| fault.sign, self.call.trace);
        let (own_algorithm, store) = (self.provider.algorithm(), &self.call.stage.keys);
        let algorithm = match (signing, own_algorithm) {
            (Some(Signing::OtherAlgorithm), Algorithm::Rs256) => Algorithm::Ps256,
            (Some(Signing::OtherAlgorithm), _) => Algorithm::Rs256,
            _ => own_algorithm,
        };
        let keys = self.provider.keys(store)?;
        let key = match signing {
            Some(
                Signing::UnknownKey
                | Signing::WrongKey
                | Signing::EmbeddedKey
                | Signing::LinkedKey
                | Signing::LinkedCertificate,
            ) => self.provider.forger_key(store)?,
            Some(Signing::NextKey) => store.spare(Spare::Next, algorithm.family())?,
            // The provider's own key cannot sign with an algorithm of another family.
            _ if algorithm.family() != own_algorithm.family() => store.spare(Spare::Stranger, Family::Rsa)?,
            _ => keys.current().clone(),
        };
        let kid = match signing {
            Some(Signing::UnknownKey | Signing::LinkedKey | Signing::LinkedCertificate) => key.thumbprint().to_owned(),
            Some(Signing::NextKey) => self.announce_next_key(),
            _ => keys.current_kid(self.profile().kid.as_deref()),
        };
        let alg = match signing {
            Some(Signing::None) => "none",
            Some(Signing::Hs256PublicKey) => "HS256",
            _ => algorithm.name(),
        };
        let mut header = object! { "alg": alg, "typ": typ, "kid": kid };
        match signing {
            Some(Signing::EmbeddedKey) => header.extend(object! { "jwk": key.jwk(&kid, algorithm) }),
            Some(Signing::LinkedKey) => header.extend(object! { "jku": self.forger_url(FORGER_JWKS) }),
            Some(Signing::LinkedCertificate) => header.extend(object! { "x5u": self.forger_url(FORGER_CERTIFICATE) }),
            _ => {}
        }
        header_faults.edit(&mut header, &[], self.call.trace);
        let input = jws::signing_input(&header, &claims);
        let mut signature = match signing {
            Some(Signing::None) => Vec::new(),
            Some(Signing::Hs256PublicKey) => jws::hs256(key.public_pem().as_bytes(), &input),
            _ => key.sign(algorithm, input.as_bytes())?,
        };
        if let (Some(Signing::Corrupt), Some(last)) = (signing, signature.last_mut()) {
            *last ^= 1;
        }
        let input =
            fired.tampered(&claims, self.call.trace).map_or(input, |claims| jws::signing_input(&header, &claims));
        Ok(jws::assemble(input, &signature))
    }

    /// Returns the URL of a forger's file. It is on the console's port, because no forger can publish at the provider's.
    fn forger_url(&self, file: &str) -> String {
        format!("{}/downloads/{}/{file}", self.call.addresses.console, self.provider.name)
    }

    /// Lists the next key in the JWKS for as long as its tokens live, and returns its id. A key that is listed anew
    /// gets a new id, so that no app has it cached.
    fn announce_next_key(&self) -> String {
        let now = self.call.stage.clock.now();
        let mut announced = self.ledger.announced_keys.lock();
        let current = announced.get(&self.provider.name).filter(|(_, until)| now < *until);
        let kid = current.map_or_else(|| format!("rotated-{}", random::alphanumeric(12)), |(kid, _)| kid.clone());
        announced.insert(self.provider.name.clone(), (kid.clone(), now.plus(self.profile().lifetimes.id_token.into())));
        kid
    }
}
