//! Holds a request's URL against what production would answer. The mock can answer them all, so each finding goes to
//! `Call::tolerate`.

use mockidp_core::{Addresses, HostRole};

use crate::{
    engine::Engine,
    provider::Endpoint,
    refusal::{Refusal, WrongAddress},
};

/// Parameters that must never be in a URL, which servers log and browsers keep (RFC 6749, section 2.3.1).
const SECRETS: [&str; 3] = ["client_secret", "client_assertion", "password"];

impl Engine<'_, '_> {
    /// `institution` is the id in a `/fi/{id}` prefix.
    pub(crate) fn check_address(&mut self, endpoint: Endpoint, institution: Option<&str>) -> Result<(), Refusal> {
        let wrong = [
            self.stray_slash(endpoint),
            self.misplaced_institution(endpoint, institution),
            self.missing_institution(endpoint, institution),
        ];
        let mut findings = wrong.into_iter().flatten().map(Refusal::WrongAddress).chain(self.exposed_secret(endpoint));
        findings.try_for_each(|finding| self.call.tolerate(finding))
    }

    fn stray_slash(&self, endpoint: Endpoint) -> Option<WrongAddress> {
        let path = &self.call.request.path;
        let is_declared_so = || endpoint.paths(&self.profile().paths).iter().any(|own| own.ends_with('/'));
        let has_stray =
            ["//", "%2F", "%2f"].iter().any(|stray| path.contains(stray)) || (path.ends_with('/') && !is_declared_so());
        has_stray.then(|| WrongAddress::StraySlash(path.clone()))
    }

    /// Finds a back end's request at an institution's address, where production serves only browsers.
    fn misplaced_institution(&self, endpoint: Endpoint, institution: Option<&str>) -> Option<WrongAddress> {
        use Endpoint::*;
        let (profile, addresses) = (self.profile(), self.call.addresses);
        if !profile.institutions {
            return institution.map(|_| WrongAddress::NoInstitutions(self.provider.name.clone()));
        }
        if !matches!(endpoint, Token | Resource | Userinfo | Introspection | Revocation) {
            return None;
        }
        let at_domain = addresses.requested_host == HostRole::Other
            && !self.does_discovery_give_this_host()
            && self.call.directory.institution_at(&addresses.requested).is_some();
        (institution.is_some() || at_domain).then(|| WrongAddress::AtInstitution(endpoint.name()))
    }

    /// Finds a request for a code at a host that is neither an institution's nor one that the mock gives to browsers.
    fn missing_institution(&self, endpoint: Endpoint, institution: Option<&str>) -> Option<WrongAddress> {
        let is_for_browsers = matches!(endpoint, Endpoint::Authorize | Endpoint::Aspect);
        if !is_for_browsers || !self.profile().institutions || institution.is_some() {
            return None;
        }
        let (addresses, directory) = (self.call.addresses, self.call.directory);
        let host = Addresses::host(&addresses.requested);
        let is_the_mocks = match addresses.requested_host {
            HostRole::Advertised => true,
            HostRole::ForAppsOnly => addresses.is_requested_inner,
            // A name with no dot is a container's or a machine's, and never a bank's.
            HostRole::Other => !host.contains('.') || self.does_discovery_give_this_host(),
        };
        if is_the_mocks || directory.institution_at(&addresses.requested).is_some() {
            return None;
        }
        let domains = directory.institutions.values().filter_map(|each| each.domain.clone()).collect();
        Some(WrongAddress::NoInstitutionAtHost { host: host.to_owned(), domains })
    }

    /// Whether a discovery document that is fetched at this request's host has its URLs at that host.
    fn does_discovery_give_this_host(&self) -> bool {
        let addresses = self.call.addresses;
        self.profile().discovery
            && (addresses.public == addresses.requested || self.provider.is_hosted_at(&addresses.requested))
    }

    fn exposed_secret(&self, endpoint: Endpoint) -> Option<Refusal> {
        let request = self.call.request;
        // A form that a browser posts is as open to its user as a URL is.
        let open_body = matches!(endpoint, Endpoint::Authorize | Endpoint::EndSession).then_some(&request.body[..]);
        let mut pairs =
            [request.query.as_bytes()].into_iter().chain(open_body).flat_map(|form| form.split(|byte| *byte == b'&'));
        let secret_in = |pair: &[u8]| {
            SECRETS.into_iter().find(|name| matches!(pair.strip_prefix(name.as_bytes()), Some([b'=', _, ..])))
        };
        pairs.find_map(secret_in).map(Refusal::SecretExposed)
    }
}
