//! Rules for parameters that several endpoints take.

use mockidp_core::{
    Params,
    directory::{Client, check_redirect_uri},
    limits,
};

use crate::refusal::Refusal;

/// Refuses a redirect URI that the client has not registered.
pub(crate) fn check_registered(
    parameter: &'static str,
    uri: &str,
    client: &Client,
    registered: &[String],
) -> Result<(), Refusal> {
    if client.any_redirect_uri {
        return check_redirect_uri(uri).map_err(Refusal::BadRedirectUri);
    }
    if registered.iter().any(|each| each == uri) {
        return Ok(());
    }
    Err(Refusal::RedirectNotRegistered { parameter, sent: uri.to_owned(), registered: registered.to_vec() })
}

/// Refuses a parameter that comes twice (RFC 6749, section 3.1), or that is too long to keep.
pub(crate) fn check_parameters(params: &Params) -> Result<(), Refusal> {
    if let Some(name) = params.repeated() {
        return Err(Refusal::Repeated(name.to_owned()));
    }
    let too_long =
        params.0.iter().find(|(name, value)| value.len() > limits::PARAMETER_BYTES && !name.contains("token"));
    too_long.map_or(Ok(()), |(name, _)| Err(Refusal::TooLong(name.clone())))
}

/// Returns the API that an access token is wanted for. `resource` is RFC 8707's name for it.
pub(crate) fn audience_of(params: &Params) -> Option<&str> {
    params.get("audience").or(params.get("resource"))
}
