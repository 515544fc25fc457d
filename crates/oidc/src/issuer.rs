//! Which issuer a message names. By default the issuer follows the address that a request used, and one sign-in can
//! use several.

use url::Url;

use crate::{engine::Engine, ledger::Grant};

impl Engine<'_, '_> {
    /// Returns a grant's issuer, which its first token settles (OpenID Connect Core, section 12.2).
    pub(crate) fn issuer_of<'g>(&self, grant: &'g Grant) -> &'g str {
        grant.issuer.get_or_init(|| self.provider.issuer(self.call.addresses))
    }

    /// Settles a grant on the issuer that its authorize response named, if the code is redeemed at another name for the
    /// same loopback port. Any other address wins: an app in a container knows the provider by that one alone.
    pub(crate) fn keep_issuer_of_response(&self, grant: &Grant) {
        let (Some(named), addresses) = (&grant.issuer_in_response, self.call.addresses) else { return };
        if addresses.public != addresses.browser || named.starts_with(&addresses.public) {
            return;
        }
        if loopback_port(named).is_some_and(|port| loopback_port(&addresses.public) == Some(port)) {
            grant.issuer.get_or_init(|| named.clone());
        }
    }

    /// Returns the issuer to name in an authorize response. With `--browser-url` alone, a browser's request does not
    /// show the address that the app uses, so the issuer that the app last discovered is taken.
    pub(crate) fn issuer_for_browser(&self) -> String {
        let addresses = self.call.addresses;
        let discovered = || self.ledger.discovered_issuers.lock().get(&self.provider.name).cloned();
        (addresses.public == addresses.browser)
            .then(discovered)
            .flatten()
            .unwrap_or_else(|| self.provider.issuer(addresses))
    }
}

fn loopback_port(url: &str) -> Option<u16> {
    let url = Url::parse(url).ok()?;
    ["localhost", "127.0.0.1", "[::1]"].contains(&url.host_str()?).then(|| url.port_or_known_default())?
}
