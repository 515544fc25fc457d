//! What a request can ask for that no provider here does. None of it is passed over in silence.

use mockidp_core::{Params, journal::Note, plain};
use mockidp_keys::jws;

use crate::{engine::Engine, refusal::Refusal};

/// The parameters that say where and how an authorize response travels.
const ADDRESSING: [&str; 4] = ["redirect_uri", "response_type", "response_mode", "state"];

impl Engine<'_, '_> {
    /// Warns of an authorize request's parameters that a provider may ignore, and that the app may be counting on.
    pub(crate) fn warn_of_ignored_parameters(&mut self, params: &Params) {
        let acr_values = (!self.profile().acr).then_some("acr_values");
        for name in ["claims", "authorization_details", "dpop_jkt"].into_iter().chain(acr_values) {
            if params.get(name).is_some() {
                let cause = format!("{} does not offer the parameter {name}, so it was ignored", self.provider.name);
                self.call.trace.warn(&Note::new("parameter_ignored", cause, "Do not count on its effect."));
            }
        }
    }

    /// RFC 9449, section 5: a server without DPoP issues bearer tokens, and the app has to notice.
    pub(crate) fn warn_of_dpop(&mut self) {
        if self.call.request.header("dpop").is_some() {
            self.call.trace.warn(&Note::new(
                "dpop_ignored",
                "the DPoP header was ignored, so the tokens are bearer tokens that no key protects",
                "Turn DPoP off for this provider, or check that token_type is DPoP.",
            ));
        }
    }
}

/// Refuses a request object, by value or by reference (OpenID Connect Core, section 6).
pub(crate) fn check_no_request_object(params: &Params) -> Result<(), Refusal> {
    let sent = ["request", "request_uri"].into_iter().find(|name| params.get(name).is_some());
    sent.map_or(Ok(()), |name| Err(Refusal::RequestObject(name)))
}

/// Takes from a request object what says how to answer, so that its refusal reaches the app as the app expects.
///
/// The object's signature is not checked. Its values are held to the same rules as plain parameters, and nothing is
/// ever issued to such a request.
pub(crate) fn with_addressing_of_request_object(mut params: Params) -> Params {
    let Some(claims) = params.get("request").and_then(jws::decode).map(|object| object.claims) else { return params };
    for name in ADDRESSING {
        if let Some(value) = claims.get(name) {
            params.0.retain(|(other, _)| other != name);
            params.0.push((name.to_owned(), plain(value)));
        }
    }
    params
}
