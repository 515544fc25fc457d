//! Finds what the mock allows a service provider and Candescent does not. Each finding goes to `Call::tolerate`.

use mockidp_core::{Request, directory::User, text};

use crate::{
    refusal::Difference,
    service_provider::{Encryption, ServiceProvider, Signed},
};

/// SAML 2.0 Bindings, sections 3.4.3 and 3.5.3.
pub const RELAY_STATE_BYTES: usize = 80;
/// The attributes that Candescent sends.
pub const ATTRIBUTES: [&str; 6] = ["FI_ID", "USER_ID", "USER_ACCOUNTS", "KEEP_ALIVE_URL", "XML_DATA", "SESSION_ID"];

/// Lists how a response to this service provider, at this ACS, would differ from production's.
pub fn differences(provider: &ServiceProvider, acs_url: &str, unix_now: i64) -> Vec<Difference> {
    let mut found = Vec::new();
    if !text::web_url(acs_url).is_ok_and(|url| url.scheme() == "https" && url.port().is_none()) {
        found.push(Difference::InsecureAcs);
    }
    if provider.file.encryption == Encryption::None {
        found.push(Difference::NoEncryption);
    }
    match provider.file.sign {
        Signed::Both => {}
        Signed::Assertion => found.push(Difference::OneSignature { signed: "assertion" }),
        Signed::Response => found.push(Difference::OneSignature { signed: "response" }),
    }
    if let Err(cause) = provider.check_certificate_dates(unix_now) {
        found.push(Difference::CertificateDates(cause));
    }
    found
}

/// Returns the first configured attribute that production does not send.
pub fn attribute_beyond_production<'a>(provider: &'a ServiceProvider, user: &'a User) -> Option<&'a str> {
    let configured = provider.file.attributes.keys().chain(user.attributes.keys());
    configured.map(String::as_str).find(|name| !ATTRIBUTES.contains(name))
}

/// Whether a request looks like a browser's. Browsers send `Sec-Fetch-Dest` only to HTTPS and loopback addresses.
pub fn is_from_browser(request: &Request) -> bool {
    request.header("sec-fetch-dest").is_some()
        || request.header("accept").is_some_and(|accept| accept.starts_with("image/"))
        || request.header("user-agent").is_some_and(|agent| agent.starts_with("Mozilla/"))
}
