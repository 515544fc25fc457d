//! Rules for parameters that several endpoints take.

use indexmap::IndexSet;
use mockidp_core::{
    Params,
    directory::{Client, GrantType, check_redirect_uri},
    limits,
};

use crate::{profile::Profile, refusal::Refusal};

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
    // RFC 8707 lets `resource` repeat, and RFC 8693 lets `audience` repeat in a token exchange.
    let is_exchange = params.get("grant_type") == Some(GrantType::TokenExchange.name());
    if let Some(name) = params.repeated(if is_exchange { &["resource", "audience"] } else { &["resource"] }) {
        return Err(Refusal::Repeated(name.to_owned()));
    }
    let too_long =
        params.0.iter().find(|(name, value)| value.len() > limits::PARAMETER_BYTES && !name.contains("token"));
    too_long.map_or(Ok(()), |(name, _)| Err(Refusal::TooLong(name.clone())))
}

/// Returns the APIs that an access token is wanted for, each once. `resource` is RFC 8707's name for one.
pub(crate) fn audiences_of(params: &Params) -> Vec<String> {
    let named: IndexSet<_> = params.all("audience").chain(params.all("resource")).collect();
    named.into_iter().map(str::to_owned).collect()
}

/// Returns the `acr` to assert: the one that the app prefers, which it lists first.
pub(crate) fn acr_of(profile: &Profile, params: &Params) -> Option<String> {
    params.get("acr_values").filter(|_| profile.acr)?.split_whitespace().next().map(str::to_owned)
}
