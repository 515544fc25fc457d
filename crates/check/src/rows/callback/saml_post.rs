//! Edits the XML of a SAML response on its way through the browser, as anyone can who holds it.

use base64::{Engine, prelude::BASE64_STANDARD};

use crate::visitor::Request;

const FIELD: &str = "SAMLResponse";

/// Returns the post with its XML edited, unless the edit does not apply.
pub fn with_xml(post: &Request, edit: impl FnOnce(&str) -> Option<String>) -> Option<Request> {
    let xml = String::from_utf8(BASE64_STANDARD.decode(post.value(FIELD)?).ok()?).ok()?;
    let mut edited = post.clone();
    edited.set(FIELD, &BASE64_STANDARD.encode(edit(&xml)?));
    Some(edited)
}

/// Returns the post with its base64 in lines of 76 characters (RFC 2045, section 6.8).
pub fn in_lines(post: &Request) -> Option<Request> {
    let encoded = post.value(FIELD)?;
    let lines: Vec<_> = encoded.as_bytes().chunks(76).map(String::from_utf8_lossy).collect();
    let mut edited = post.clone();
    edited.set(FIELD, &lines.join("\r\n"));
    Some(edited)
}

/// Returns the XML without its declaration.
pub fn root_of(xml: &str) -> Option<&str> {
    xml.get(roxmltree::Document::parse(xml).ok()?.root_element().range())
}
