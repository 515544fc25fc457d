//! What a provider publishes about itself: metadata and keys.

use mockidp_core::{Addresses, Answer, Object, directory::Institution, known, object, scenario::Point};
use mockidp_keys::{ClientKeys, KeyError, KeyStore, Spare, mock_key_set};
use serde_json::Value;

use crate::{
    engine::Engine,
    profile::{AuthMethod, PkceRule},
    provider::{Endpoint, Provider},
    response_type::ResponseType,
};

impl Provider {
    /// Returns the discovery document. A provider without discovery hands a shorter one over as a file.
    pub fn metadata(&self, addresses: &Addresses, institution: Option<&Institution>) -> Object {
        let (profile, url) = (&self.profile, |endpoint| self.url(endpoint, addresses));
        let mut metadata = object! {
            "issuer": self.issuer(addresses),
            "authorization_endpoint": institution.map(|each| self.authorize_url_of(each, addresses)).or(url(Endpoint::Authorize)),
            "token_endpoint": url(Endpoint::Token),
            "jwks_uri": url(Endpoint::Jwks).unwrap_or_default(),
            "response_types_supported": Vec::from_iter(ResponseType::offered_by(profile).map(ResponseType::name)),
            "subject_types_supported": [profile.subject_type],
            "id_token_signing_alg_values_supported": [self.algorithm().name()],
            "scopes_supported": self.scopes(),
            "token_endpoint_auth_methods_supported": profile.auth_methods,
            "claims_supported": profile.claims_supported.clone().unwrap_or_else(|| self.claim_names()),
        };
        if profile.discovery {
            let confidential: Vec<_> =
                profile.auth_methods.iter().filter(|method| **method != AuthMethod::None).collect();
            // RFC 8414, section 2: an endpoint that takes `private_key_jwt` must list its algorithms.
            let takes_jwt = profile.auth_methods.contains(&AuthMethod::PrivateKeyJwt);
            let algorithms_at = |endpoint| (takes_jwt && self.offers(endpoint)).then_some(ClientKeys::ALGORITHMS);
            let single_logout = profile.single_logout.then_some(true);
            metadata.extend(object! {
                "token_endpoint_auth_signing_alg_values_supported": algorithms_at(Endpoint::Token),
                "introspection_endpoint_auth_signing_alg_values_supported": algorithms_at(Endpoint::Introspection),
                "revocation_endpoint_auth_signing_alg_values_supported": algorithms_at(Endpoint::Revocation),
                "userinfo_endpoint": url(Endpoint::Userinfo),
                "check_session_iframe": self.session_frame_url(addresses),
                "end_session_endpoint": url(Endpoint::EndSession),
                "backchannel_logout_supported": single_logout,
                "backchannel_logout_session_supported": single_logout,
                "frontchannel_logout_supported": single_logout,
                "frontchannel_logout_session_supported": single_logout,
                "introspection_endpoint": url(Endpoint::Introspection),
                "introspection_endpoint_auth_methods_supported": self.offers(Endpoint::Introspection).then_some(confidential),
                "revocation_endpoint": url(Endpoint::Revocation),
                "revocation_endpoint_auth_methods_supported": self.offers(Endpoint::Revocation).then_some(&profile.auth_methods),
                "device_authorization_endpoint": url(Endpoint::DeviceAuthorization),
                "grant_types_supported": profile.grants,
                "response_modes_supported": profile.response_modes,
                "code_challenge_methods_supported": (profile.pkce != PkceRule::NotOffered).then_some(&profile.pkce_methods),
                "prompt_values_supported": profile.prompts,
                "authorization_response_iss_parameter_supported": profile.iss_in_response.then_some(true),
                // This field must be stated, because its default is true.
                "request_uri_parameter_supported": false,
            });
        }
        known(metadata)
    }

    /// Returns the published keys. The one that signs is first.
    pub fn jwks(&self, store: &KeyStore) -> Result<Vec<Value>, KeyError> {
        let keys = self.keys(store)?;
        Ok(keys.published(self.profile.kid.as_deref()).map(|(kid, key)| key.jwk(&kid, self.algorithm())).collect())
    }

    /// Returns the scopes that can be asked for by name.
    pub fn scopes(&self) -> Vec<&str> {
        self.profile.scopes.keys().map(String::as_str).filter(|scope| !scope.ends_with('*')).collect()
    }

    fn claim_names(&self) -> Vec<String> {
        let registered = ["iss", "sub", "aud", "iat", "exp", "auth_time", "nonce"]
            .into_iter()
            .filter(|name| *name != "aud" || self.profile.audience)
            .chain(self.profile.single_logout.then_some("sid"))
            .chain(self.profile.acr.then_some("acr"));
        let names: indexmap::IndexSet<_> =
            registered.map(str::to_owned).chain(self.profile.scopes.values().flatten().cloned()).collect();
        names.into_iter().collect()
    }
}

impl Engine<'_, '_> {
    pub(crate) fn serve_discovery(&mut self, institution: Option<&str>) -> Answer {
        self.call.bind_outside_flow(&self.provider.target, Point::Discovery);
        self.under_faults(&[Point::Discovery], |engine| {
            let (provider, addresses) = (engine.provider, engine.call.addresses);
            if addresses.public != addresses.browser {
                engine.ledger.discovered_issuers.lock().insert(provider.name.clone(), provider.issuer(addresses));
            }
            let institution = if institution.is_some() { engine.institution(institution)? } else { None };
            Ok((200, provider.metadata(addresses, institution.as_deref())))
        })
    }

    pub(crate) fn serve_jwks(&mut self) -> Answer {
        self.call.bind_outside_flow(&self.provider.target, Point::Jwks);
        self.under_faults(&[Point::Jwks], |engine| {
            let (provider, stage) = (engine.provider, engine.call.stage);
            let mut keys = provider.jwks(&stage.keys)?;
            let announced = engine.ledger.announced_keys.lock().get(&provider.name).cloned();
            if let Some((kid, _)) = announced.filter(|(_, until)| stage.clock.now() < *until) {
                keys.push(
                    stage.keys.spare(Spare::Next, provider.algorithm().family())?.jwk(&kid, provider.algorithm()),
                );
            }
            Ok((200, mock_key_set(keys)))
        })
    }
}
