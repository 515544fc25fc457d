//! XML, and the names that SAML gives to things in it.

mod read;
mod write;

pub use read::{Element, Parsed, decode, from_base64};
pub use write::{Attribute, Writer};

pub const ASSERTION: &str = "urn:oasis:names:tc:SAML:2.0:assertion";
pub const PROTOCOL: &str = "urn:oasis:names:tc:SAML:2.0:protocol";
pub const METADATA: &str = "urn:oasis:names:tc:SAML:2.0:metadata";
pub const DSIG: &str = "http://www.w3.org/2000/09/xmldsig#";
pub const XMLENC: &str = "http://www.w3.org/2001/04/xmlenc#";
pub const XSI: &str = "http://www.w3.org/2001/XMLSchema-instance";
pub const POST_BINDING: &str = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST";
pub const REDIRECT_BINDING: &str = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect";
pub const BEARER: &str = "urn:oasis:names:tc:SAML:2.0:cm:bearer";
/// What every status code starts with.
pub const STATUS: &str = "urn:oasis:names:tc:SAML:2.0:status:";

/// How a message travels through the browser.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binding {
    Redirect,
    Post,
}
