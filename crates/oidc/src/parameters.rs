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

/// Whether a loopback URI differs from a registered one by its port at most. A native app cannot know its port in
/// advance (RFC 8252, section 7.3).
pub(crate) fn is_registered_but_for_port(uri: &str, registered: &[String]) -> bool {
    let Some(sent) = around_loopback_port(uri) else { return false };
    registered.iter().any(|each| around_loopback_port(each) == Some(sent))
}

/// Returns the text before and after the port of an `http` URI at a loopback address.
fn around_loopback_port(uri: &str) -> Option<(&str, &str)> {
    let before = ["http://127.0.0.1", "http://[::1]"].into_iter().find(|start| uri.starts_with(start))?;
    let rest = &uri[before.len()..];
    let (port, after) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
    let is_number = |digits: &str| digits.bytes().all(|byte| byte.is_ascii_digit()) && digits.parse::<u16>().is_ok();
    (port.is_empty() || port.strip_prefix(':').is_some_and(is_number)).then_some((before, after))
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
