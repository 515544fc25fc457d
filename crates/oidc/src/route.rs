//! Checks a request's method and address, and hands the request to its endpoint.

use http::Method;
use mockidp_core::{Answer, directory::GrantType};

use crate::{engine::Engine, provider::Endpoint, refusal::Refusal};

/// What the request's path said.
#[derive(Clone, Copy)]
pub struct Route<'a> {
    pub endpoint: Endpoint,
    /// The id in a `/fi/{id}` prefix.
    pub institution: Option<&'a str>,
    /// The segment after a resource's path.
    pub item: Option<&'a str>,
}

impl Engine<'_, '_> {
    pub fn answer(&mut self, route: Route<'_>) -> Answer {
        self.call.trace.endpoint = route.endpoint.in_journal();
        self.call.trace.provider.clone_from(&self.provider.name);
        if route.endpoint.is_for_devices() && !self.provider.offers(route.endpoint) {
            return self.refuse(&self.grant_not_offered(GrantType::DeviceCode.name()));
        }
        if !self.provider.offers(route.endpoint) {
            let files = format!("{}/downloads/{}", self.call.addresses.console, self.provider.name);
            return self.refuse(&Refusal::NotInProduction {
                endpoint: route.endpoint.name(),
                files,
                provider: self.provider.name.clone(),
            });
        }
        let allowed = match route.endpoint {
            Endpoint::Authorize | Endpoint::EndSession | Endpoint::Userinfo | Endpoint::DeviceVerification => {
                "GET, POST"
            }
            Endpoint::Token | Endpoint::Introspection | Endpoint::Revocation | Endpoint::DeviceAuthorization => "POST",
            Endpoint::Jwks | Endpoint::Discovery | Endpoint::Resource => "GET, HEAD",
            Endpoint::Aspect => "GET",
        };
        let method: &Method = &self.call.request.method;
        if !allowed.split(", ").any(|each| each == method) {
            return self.refuse(&Refusal::WrongMethod { sent: method.to_string(), allowed }).with("allow", allowed);
        }
        if let Err(refusal) = self.check_address(route.endpoint, route.institution) {
            return self.refuse_at(route.endpoint, &refusal);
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
            Endpoint::Aspect => self.aspect_code(route.institution),
            Endpoint::DeviceAuthorization => self.authorize_device(),
            Endpoint::DeviceVerification => self.verify_device(route.institution),
        }
    }

    /// Refuses a request before its endpoint runs, in that endpoint's manner.
    fn refuse_at(&mut self, endpoint: Endpoint, refusal: &Refusal) -> Answer {
        if matches!(endpoint, Endpoint::Authorize | Endpoint::EndSession | Endpoint::DeviceVerification) {
            return self.refuse_in_place(refusal);
        }
        self.join_flow_of_refused_request();
        self.refuse(refusal)
    }
}
