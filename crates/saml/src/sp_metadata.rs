//! Reads a service provider's metadata (SAML 2.0 Metadata, section 2.4.4).

use mockidp_core::text;
use mockidp_keys::Certificate;
use uppsala::{Document, NodeId};

use crate::xml::{self, DSIG, METADATA, POST_BINDING};

#[derive(Default)]
pub struct Declared {
    pub entity_id: Option<String>,
    /// The default one first.
    pub endpoints: Vec<(Option<u32>, String)>,
    pub encryption_certificate: Option<Certificate>,
    pub signing_certificates: Vec<Certificate>,
    pub signs_requests: bool,
}

/// `wanted` picks among several entities.
pub fn read(metadata: &str, wanted: Option<&str>) -> Result<Declared, String> {
    let (document, _) = xml::parse(without_declaration(metadata))?;
    let entity_id = |role: NodeId| {
        document.parent(role).and_then(|entity| document.get_attribute(entity, "entityID")).map(str::trim)
    };
    let role = match document.get_elements_by_tag_name_ns(METADATA, "SPSSODescriptor").as_slice() {
        [] => {
            return Err(
                "it has no SPSSODescriptor. Give the service provider's metadata, not the identity provider's".into()
            );
        }
        [only] => *only,
        several => *several.iter().find(|role| wanted.is_some() && entity_id(**role) == wanted).ok_or_else(|| {
            let names: Vec<_> = several.iter().filter_map(|role| entity_id(*role)).take(10).map(text::quoted).collect();
            format!(
                "it describes {} service providers. Set entity_id to one, such as {}",
                several.len(),
                names.join(", ")
            )
        })?,
    };
    let (encryption, signing) = (certificates(&document, role, "encryption"), certificates(&document, role, "signing"));
    // python3-saml and others mark their one certificate as for signing, unless they are told to want encryption.
    let candidates = if encryption.is_empty() { &signing } else { &encryption };
    let newest = candidates.iter().flatten().max_by_key(|certificate| certificate.not_after).cloned();
    if let (None, Some(Err(cause))) = (&newest, candidates.first()) {
        return Err(format!("its certificate cannot be used: {cause}"));
    }
    Ok(Declared {
        entity_id: entity_id(role).map(str::to_owned),
        endpoints: post_endpoints(&document, role)?,
        encryption_certificate: newest,
        signing_certificates: signing.into_iter().flatten().collect(),
        signs_requests: xml::flag(&document, role, "AuthnRequestsSigned") == Some(true),
    })
}

/// The text is decoded already, so an encoding that the declaration names no longer holds.
fn without_declaration(text: &str) -> &str {
    let text = text.trim_start();
    text.strip_prefix("<?xml").and_then(|rest| rest.split_once("?>")).map_or(text, |(_, rest)| rest)
}

/// Section 2.2.3: the default is the first that says it is, or else the first that does not say it is not.
fn post_endpoints(document: &Document<'_>, role: NodeId) -> Result<Vec<(Option<u32>, String)>, String> {
    let attribute = |node: NodeId, name| document.get_attribute(node, name).map(str::trim);
    let mut nodes = document.child_elements_by_name_ns(role, METADATA, "AssertionConsumerService");
    nodes.retain(|node| attribute(*node, "Binding") == Some(POST_BINDING));
    nodes.sort_by_key(|node| match xml::flag(document, *node, "isDefault") {
        Some(true) => 0,
        None => 1,
        Some(false) => 2,
    });
    let endpoint = |node| {
        Some((attribute(node, "index").and_then(|index| index.parse().ok()), attribute(node, "Location")?.to_owned()))
    };
    let endpoints: Vec<_> = nodes.into_iter().filter_map(endpoint).collect();
    if endpoints.is_empty() {
        return Err(
            "it has no AssertionConsumerService with the HTTP-POST binding, the only one that Candescent uses".into()
        );
    }
    Ok(endpoints)
}

fn certificates(document: &Document<'_>, role: NodeId, purpose: &str) -> Vec<Result<Certificate, String>> {
    let keys = document.child_elements_by_name_ns(role, METADATA, "KeyDescriptor").into_iter();
    keys.filter(|key| document.get_attribute(*key, "use").is_none_or(|stated| stated == purpose))
        .filter_map(|key| {
            document.descendants(key).into_iter().find(|node| xml::is_named(document, *node, DSIG, "X509Certificate"))
        })
        .map(|node| Certificate::from_text(&document.text_content_deep(node)).map_err(|error| error.to_string()))
        .collect()
}
