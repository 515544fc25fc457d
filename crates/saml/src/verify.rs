//! Reads signatures that others made, and checks them.

use bergshamra_c14n::{C14nMode, canonicalize_doc};
use bergshamra_xml::NodeSet;
use mockidp_core::{Params, text::quoted};
use mockidp_keys::{Certificate, Digest};

use crate::{
    algorithms::{self, EXCLUSIVE_C14N},
    xml::{DSIG, Element, from_base64},
};

/// A signature, and the bytes that it claims to cover.
pub struct Claim {
    pub digest: Digest,
    message: Vec<u8>,
    signature: Vec<u8>,
}

impl Claim {
    /// The signature that is a child of `signed`, if there is one (SAML 2.0 Core, section 5.4).
    ///
    /// The digest is always taken over `signed`, so what is verified is what the caller goes on to read.
    pub fn enveloped_in(signed: Element<'_>) -> Result<Option<Self>, String> {
        let Some(signature) = signed.find(DSIG, "Signature") else { return Ok(None) };
        let signed_info = signature.child(DSIG, "SignedInfo")?;
        let canonicalization = signed_info.child(DSIG, "CanonicalizationMethod")?;
        if !algorithm(canonicalization).starts_with(EXCLUSIVE_C14N) {
            return Err("it does not use exclusive canonicalization".into());
        }
        let reference = signed_info.child(DSIG, "Reference")?;
        let target = reference.attribute("URI").unwrap_or("");
        if !target.is_empty() && target.strip_prefix('#') != signed.attribute("ID") {
            return Err(format!("it covers {}, which is not the element that holds it", quoted(target)));
        }
        let digest = algorithms::digest_named(algorithm(reference.child(DSIG, "DigestMethod")?))?;
        let covered = subtree(signed).subtract(&subtree(signature));
        if digest.of(&canonical(reference, &covered)?) != reference.child(DSIG, "DigestValue")?.bytes()? {
            return Err("the content was changed after it was signed".into());
        }
        Ok(Some(Self {
            digest: algorithms::signature_named(algorithm(signed_info.child(DSIG, "SignatureMethod")?))?,
            message: canonical(canonicalization, &subtree(signed_info))?,
            signature: signature.child(DSIG, "SignatureValue")?.bytes()?,
        }))
    }

    /// SAML 2.0 Bindings, section 3.4.4.1: it covers the parameters as they were encoded, in a fixed order.
    pub fn in_query(query: &str) -> Result<Option<Self>, String> {
        let params = Params::from_form(query.as_bytes());
        let Some(signature) = params.get("Signature") else { return Ok(None) };
        if let Some(name) = params.repeated(&[]) {
            return Err(format!("the parameter {} is there twice", quoted(name)));
        }
        let as_sent = |name| query.split('&').find(|pair| pair.split('=').next() == Some(name));
        let covered: Vec<_> =
            ["SAMLRequest", "SAMLResponse", "RelayState", "SigAlg"].into_iter().filter_map(as_sent).collect();
        Ok(Some(Self {
            digest: algorithms::signature_named(params.get("SigAlg").ok_or("SigAlg is missing")?)?,
            message: covered.join("&").into_bytes(),
            signature: from_base64(signature).ok_or("Signature is not base64")?,
        }))
    }

    /// Verifies the signature with the trusted certificates. A certificate inside the message is never consulted.
    pub fn verify(&self, trusted: &[Certificate]) -> Result<(), String> {
        if trusted.iter().any(|certificate| certificate.verifies(self.digest, &self.message, &self.signature)) {
            return Ok(());
        }
        Err("no registered certificate verifies it: another key made it, or it or its message was changed".into())
    }
}

fn algorithm<'a>(method: Element<'a>) -> &'a str {
    method.attribute("Algorithm").unwrap_or("")
}

fn subtree(element: Element<'_>) -> NodeSet {
    NodeSet::tree_without_comments(element.node, element.document)
}

/// `method` may hold an `InclusiveNamespaces` list.
fn canonical(method: Element<'_>, nodes: &NodeSet) -> Result<Vec<u8>, String> {
    let listed =
        method.descendants(EXCLUSIVE_C14N, "InclusiveNamespaces").find_map(|list| list.attribute("PrefixList"));
    let prefixes: Vec<_> = listed.unwrap_or("").split_whitespace().collect();
    canonicalize_doc(method.document, C14nMode::Exclusive, Some(nodes), &prefixes).map_err(|error| error.to_string())
}
