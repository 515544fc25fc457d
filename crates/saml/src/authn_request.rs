//! A service provider's request, by the Redirect or the POST binding.

use std::io::Read;

use base64::{Engine, engine::general_purpose::STANDARD};
use bergshamra_c14n::{C14nMode, canonicalize_doc};
use bergshamra_xml::NodeSet;
use flate2::read::DeflateDecoder;
use mockidp_core::{Params, Request, limits, sign_in::Prompt, text};
use mockidp_keys::Digest;
use uppsala::{Document, NodeId};

use crate::{
    ServiceProvider,
    protect::{ALGORITHMS, EXCLUSIVE_C14N},
    refusal::Refusal,
    xml::{self, ASSERTION, DSIG, POST_BINDING, PROTOCOL},
};

pub struct AuthnRequest<'x> {
    pub id: String,
    pub issuer: String,
    pub prompt: Prompt,
    document: Document<'x>,
    root: NodeId,
}

impl<'x> AuthnRequest<'x> {
    /// Either binding may come deflated or not: libraries differ.
    pub fn decode(params: &Params) -> Result<String, Refusal> {
        let bad = |cause: &str| Refusal::BadRequest(cause.to_owned());
        let sent = params.get("SAMLRequest").ok_or_else(|| bad("it is missing (a launch starts at /saml/launch)"))?;
        let bytes = from_base64(sent).ok_or_else(|| bad("it is not base64"))?;
        let mut inflated = Vec::new();
        let read =
            DeflateDecoder::new(bytes.as_slice()).take(limits::INFLATED_BYTES as u64 + 1).read_to_end(&mut inflated);
        let is_xml =
            |bytes: &[u8]| bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes).trim_ascii_start().starts_with(b"<");
        let bytes = match read {
            Ok(_) if is_xml(&inflated) || inflated.len() > limits::INFLATED_BYTES => inflated,
            _ if is_xml(&bytes) => bytes,
            _ => return Err(bad("it is neither XML nor XML under raw DEFLATE")),
        };
        if bytes.len() > limits::INFLATED_BYTES {
            return Err(bad(&format!("it is over {} KiB once inflated", limits::INFLATED_BYTES >> 10)));
        }
        text::decode(&bytes).map_err(Refusal::BadRequest)
    }

    pub fn parse(text: &'x str) -> Result<Self, Refusal> {
        let bad = |cause: &str| Refusal::BadRequest(cause.to_owned());
        let (document, root) = xml::parse(text.trim_start()).map_err(Refusal::BadRequest)?;
        if !xml::is_named(&document, root, PROTOCOL, "AuthnRequest") {
            return Err(bad("its root is not an AuthnRequest of SAML 2.0"));
        }
        let id = document
            .get_attribute(root, "ID")
            .filter(|id| !id.is_empty())
            .ok_or_else(|| bad("it has no ID"))?
            .to_owned();
        let issuer = document
            .first_child_element_by_name_ns(root, ASSERTION, "Issuer")
            .ok_or_else(|| bad("it has no Issuer"))?;
        let prompt = match ["IsPassive", "ForceAuthn"].map(|name| xml::flag(&document, root, name)) {
            [Some(true), _] => Prompt::None,
            [_, Some(true)] => Prompt::Login,
            _ => Prompt::AsNeeded,
        };
        Ok(Self { id, issuer: document.text_content_deep(issuer).trim().to_owned(), prompt, document, root })
    }

    /// SAML 2.0 Profiles, section 4.1.4.1: an ACS that the request names must be the service provider's own.
    pub fn acs_url<'p>(&self, provider: &'p ServiceProvider) -> Result<&'p str, Refusal> {
        let attribute = |name| self.document.get_attribute(self.root, name).map(str::trim);
        if let Some(binding) = attribute("ProtocolBinding").filter(|binding| *binding != POST_BINDING) {
            return Err(Refusal::Binding(binding.to_owned()));
        }
        let mut endpoints = provider.endpoints.iter();
        let (sent, found) = match (attribute("AssertionConsumerServiceURL"), attribute("AssertionConsumerServiceIndex"))
        {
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

    /// A signature that is there must verify, whether or not one is demanded.
    pub fn check_signature(&self, request: &Request, provider: &ServiceProvider) -> Result<(), Refusal> {
        let enveloped = || {
            self.document.first_child_element_by_name_ns(self.root, DSIG, "Signature").map(|node| self.enveloped(node))
        };
        match query_signature(&request.query).or_else(enveloped).transpose().map_err(Refusal::BadSignature)? {
            None if provider.must_sign_requests => Err(Refusal::RequestUnsigned),
            None => Ok(()),
            Some(Claim { digest, message, signature }) => {
                if provider
                    .signing_certificates
                    .iter()
                    .any(|certificate| certificate.verifies(digest, &message, &signature))
                {
                    return Ok(());
                }
                Err(Refusal::BadSignature("another key made it, or the request was changed".into()))
            }
        }
    }

    /// SAML 2.0 Core, section 5.4. The digest is taken over the root, whatever the reference points at.
    fn enveloped(&self, signature: NodeId) -> Result<Claim, String> {
        let document = &self.document;
        let child = |parent, name| {
            document.first_child_element_by_name_ns(parent, DSIG, name).ok_or_else(|| format!("it has no {name}"))
        };
        let algorithm =
            |parent, name| Ok::<_, String>(document.get_attribute(child(parent, name)?, "Algorithm").unwrap_or(""));
        let bytes = |parent, name| {
            from_base64(&document.text_content_deep(child(parent, name)?))
                .ok_or_else(|| format!("its {name} is not base64"))
        };
        let canonical = |method: NodeId, nodes: &NodeSet| {
            let listed =
                document.descendants(method).into_iter().find_map(|node| document.get_attribute(node, "PrefixList"));
            let prefixes: Vec<_> = listed.unwrap_or("").split_whitespace().collect();
            canonicalize_doc(document, C14nMode::Exclusive, Some(nodes), &prefixes).map_err(|error| error.to_string())
        };
        let signed_info = child(signature, "SignedInfo")?;
        if !algorithm(signed_info, "CanonicalizationMethod")?.starts_with(EXCLUSIVE_C14N) {
            return Err("it does not use exclusive canonicalization".into());
        }
        let reference = child(signed_info, "Reference")?;
        let method = algorithm(reference, "DigestMethod")?;
        let (digest, ..) =
            ALGORITHMS.into_iter().find(|(_, _, name)| *name == method).ok_or_else(|| not_offered(method))?;
        let covered = NodeSet::tree_without_comments(self.root, document)
            .subtract(&NodeSet::tree_with_comments(signature, document));
        if digest.of(&canonical(reference, &covered)?) != bytes(reference, "DigestValue")? {
            return Err("the request was changed after it was signed".into());
        }
        Ok(Claim {
            digest: signature_digest(algorithm(signed_info, "SignatureMethod")?)?,
            message: canonical(
                child(signed_info, "CanonicalizationMethod")?,
                &NodeSet::tree_without_comments(signed_info, document),
            )?,
            signature: bytes(signature, "SignatureValue")?,
        })
    }
}

/// A signature, and what it claims to cover.
struct Claim {
    digest: Digest,
    message: Vec<u8>,
    signature: Vec<u8>,
}

/// SAML 2.0 Bindings, section 3.4.4.1: it covers the parameters as they were encoded, in a fixed order.
fn query_signature(query: &str) -> Option<Result<Claim, String>> {
    let params = Params::from_form(query.as_bytes());
    let signature = params.get("Signature")?;
    let as_sent = |name| query.split('&').find(|pair| pair.split('=').next() == Some(name));
    let message = ["SAMLRequest", "RelayState", "SigAlg"]
        .into_iter()
        .filter_map(as_sent)
        .collect::<Vec<_>>()
        .join("&")
        .into_bytes();
    let claim = || {
        let digest = signature_digest(params.get("SigAlg").ok_or("SigAlg is missing")?)?;
        Ok(Claim { digest, message, signature: from_base64(signature).ok_or("Signature is not base64")? })
    };
    Some(claim())
}

fn signature_digest(method: &str) -> Result<Digest, String> {
    ALGORITHMS
        .into_iter()
        .find(|(_, name, _)| *name == method)
        .map(|(digest, ..)| digest)
        .ok_or_else(|| not_offered(method))
}

fn not_offered(algorithm: &str) -> String {
    format!("the algorithm {} is not offered", text::quoted(algorithm))
}

fn from_base64(text: &str) -> Option<Vec<u8>> {
    STANDARD.decode(text.split_whitespace().collect::<String>()).ok()
}
