//! A service provider's request, by the Redirect or the POST binding, and the parts that its logout messages share.

use std::io::Read;

use flate2::read::DeflateDecoder;
use mockidp_core::{Params, Request, limits, sign_in::Prompt, text::quoted};

use crate::{
    ServiceProvider,
    refusal::Refusal,
    verify::Claim,
    xml::{self, ASSERTION, Element, POST_BINDING, PROTOCOL, Parsed},
};

/// The content of a `SAMLRequest` or `SAMLResponse` parameter.
pub struct Unpacked {
    pub xml: String,
    pub was_deflated: bool,
}

pub struct AuthnRequest<'x> {
    pub id: String,
    pub issuer: String,
    pub prompt: Prompt,
    /// The `NameID` of its `Subject`, if it has one.
    pub subject: Option<String>,
    parsed: Parsed<'x>,
}

impl<'x> AuthnRequest<'x> {
    pub fn decode(params: &Params) -> Result<Unpacked, Refusal> {
        let sent = params.get("SAMLRequest").ok_or("it is missing (a launch starts at /saml/launch)");
        sent.map_err(str::to_owned).and_then(unpack).map_err(Refusal::BadRequest)
    }

    pub fn parse(text: &'x str) -> Result<Self, Refusal> {
        Self::read(text).map_err(Refusal::BadRequest)
    }

    pub fn root(&self) -> Element<'_> {
        self.parsed.root()
    }

    /// SAML 2.0 Profiles, section 4.1.4.1: an ACS that the request names must be the service provider's own.
    pub fn acs_url<'p>(&self, provider: &'p ServiceProvider) -> Result<&'p str, Refusal> {
        let root = self.parsed.root();
        if let Some(binding) = root.given("ProtocolBinding").filter(|binding| *binding != POST_BINDING) {
            return Err(Refusal::Binding(binding.to_owned()));
        }
        let mut endpoints = provider.endpoints.iter();
        let named = (root.given("AssertionConsumerServiceURL"), root.given("AssertionConsumerServiceIndex"));
        let (sent, found) = match named {
            (Some(url), _) => (url.to_owned(), endpoints.find(|(_, own)| own == url)),
            (None, Some(index)) => {
                (format!("index {index}"), endpoints.find(|(own, _)| own.is_some() && *own == index.parse().ok()))
            }
            (None, None) => return Ok(&provider.acs_url),
        };
        let describe = |(index, url): &(Option<u32>, String)| {
            index.map_or_else(|| url.clone(), |index| format!("{url} (index {index})"))
        };
        let refusal =
            || Refusal::AcsNotRegistered { sent, registered: provider.endpoints.iter().map(describe).collect() };
        found.map(|(_, url)| url.as_str()).ok_or_else(refusal)
    }

    fn read(text: &'x str) -> Result<Self, String> {
        let parsed = Parsed::new(text)?;
        let root = parsed.root();
        let (id, issuer) = read_head(root, "an", "AuthnRequest")?;
        let prompt = match ["IsPassive", "ForceAuthn"].map(|name| root.flag(name)) {
            [Some(true), _] => Prompt::None,
            [_, Some(true)] => Prompt::Login,
            _ => Prompt::AsNeeded,
        };
        let name_id = root.find(ASSERTION, "Subject").and_then(|subject| subject.find(ASSERTION, "NameID"));
        let subject = name_id.map(|name_id| name_id.text().trim().to_owned());
        Ok(Self { id, issuer, prompt, subject, parsed })
    }
}

/// Returns the ID and the issuer of a message, whose root must have this name.
pub fn read_head(root: Element<'_>, article: &str, name: &str) -> Result<(String, String), String> {
    if !root.is(PROTOCOL, name) || root.attribute("Version") != Some("2.0") {
        return Err(format!("its root is not {article} {name} of SAML 2.0"));
    }
    let id = root.given("ID").ok_or("it has no ID")?.to_owned();
    // The request's ID comes back as `InResponseTo`, where the schema takes only an `xs:NCName`.
    let is_name = id.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && id.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c));
    if !is_name {
        return Err(format!(
            "its ID {} must start with a letter or _, and hold only letters, digits and _-.",
            quoted(&id)
        ));
    }
    let issuer = root.child(ASSERTION, "Issuer")?.text().trim().to_owned();
    Ok((id, issuer))
}

/// Checks a message's signature. One that is present must verify, even if the service provider need not sign.
pub fn check_signature(root: Element<'_>, carrier: &Request, provider: &ServiceProvider) -> Result<(), Refusal> {
    // A signature in the query says nothing about a message in the body.
    let query = if carrier.method == "POST" { "" } else { &carrier.query };
    let message = root.name().to_owned();
    match Claim::in_query(query).transpose().or_else(|| Claim::enveloped_in(root).transpose()) {
        None if provider.must_sign_requests => Err(Refusal::Unsigned { message }),
        None => Ok(()),
        Some(claim) => claim
            .and_then(|claim| claim.verify(&provider.signing_certificates))
            .map_err(|cause| Refusal::BadSignature { message, cause }),
    }
}

/// Reads the parameter that holds a message.
pub fn unpack(sent: &str) -> Result<Unpacked, String> {
    let hint = if sent.contains(' ') { " (it holds a space: a + must be sent as %2B)" } else { "" };
    inflate(sent).map_err(|cause| cause + hint)
}

/// Inflates a message if it is deflated. Libraries differ on that, under either binding.
fn inflate(sent: &str) -> Result<Unpacked, String> {
    let bytes = xml::from_base64(sent).ok_or("it is not base64")?;
    let mut inflated = Vec::new();
    let most = limits::INFLATED_BYTES;
    let inflates = DeflateDecoder::new(bytes.as_slice()).take(most as u64 + 1).read_to_end(&mut inflated).is_ok();
    if bytes.len().max(inflated.len()) > most {
        return Err(format!("it is over {} KiB once inflated", most >> 10));
    }
    let as_xml = |bytes: &[u8]| xml::decode(bytes).ok().filter(|text| text.trim_start().starts_with('<'));
    if inflates && let Some(xml) = as_xml(&inflated) {
        return Ok(Unpacked { xml, was_deflated: true });
    }
    let xml = as_xml(&bytes).ok_or("it is neither XML nor XML under raw DEFLATE")?;
    Ok(Unpacked { xml, was_deflated: false })
}
