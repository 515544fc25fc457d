//! Reads a service provider's metadata (SAML 2.0 Metadata, section 2.4.4).

use mockidp_core::text;
use mockidp_keys::Certificate;

use super::certificate::check_usable;
use crate::xml::{DSIG, Element, METADATA, POST_BINDING, Parsed};

#[derive(Default)]
pub struct Declared {
    pub entity_id: Option<String>,
    /// The HTTP-POST endpoints, with the default one first.
    pub endpoints: Vec<(Option<u32>, String)>,
    pub encryption_certificate: Option<Certificate>,
    pub signing_certificates: Vec<Certificate>,
    pub signs_requests: bool,
}

/// `wanted` picks among several entities.
pub fn read(metadata: &str, wanted: Option<&str>, unix_now: i64) -> Result<Declared, String> {
    let parsed = Parsed::new(metadata)?;
    let role = role(parsed.root(), wanted)?;
    let (encryption, signing) = (certificates(role, "encryption"), certificates(role, "signing"));
    // python3-saml and others mark their one certificate as for signing, unless they are told to want encryption.
    let candidates = if encryption.is_empty() { &signing } else { &encryption };
    let merit = |certificate: &&Certificate| (check_usable(Some(certificate), unix_now).is_ok(), certificate.not_after);
    let best = candidates.iter().flatten().max_by_key(merit).cloned();
    if let (None, Some(Err(cause))) = (&best, candidates.first()) {
        return Err(format!("its certificate cannot be used: {cause}"));
    }
    Ok(Declared {
        entity_id: entity_id(role).map(str::to_owned),
        endpoints: post_endpoints(role)?,
        encryption_certificate: best,
        signing_certificates: signing.into_iter().flatten().collect(),
        signs_requests: role.flag("AuthnRequestsSigned") == Some(true),
    })
}

fn role<'a>(root: Element<'a>, wanted: Option<&str>) -> Result<Element<'a>, String> {
    match root.descendants(METADATA, "SPSSODescriptor").collect::<Vec<_>>().as_slice() {
        [] => {
            Err("it has no SPSSODescriptor. Give the service provider's metadata, not the identity provider's".into())
        }
        [only] => Ok(*only),
        several => {
            several.iter().copied().find(|role| wanted.is_some() && entity_id(*role) == wanted).ok_or_else(|| {
                let names: Vec<_> = several.iter().copied().filter_map(entity_id).take(10).map(text::quoted).collect();
                format!(
                    "it describes {} service providers. Set entity_id to one of {}",
                    several.len(),
                    names.join(", ")
                )
            })
        }
    }
}

fn entity_id(role: Element<'_>) -> Option<&str> {
    role.parent()?.attribute("entityID")
}

/// Section 2.2.3: the default is the first that says it is, or else the first that does not say it is not.
fn post_endpoints(role: Element<'_>) -> Result<Vec<(Option<u32>, String)>, String> {
    let mut services: Vec<_> = role.children(METADATA, "AssertionConsumerService").collect();
    services.retain(|service| service.attribute("Binding") == Some(POST_BINDING));
    if services.is_empty() {
        return Err("it has no AssertionConsumerService with the HTTP-POST binding, which Candescent uses".into());
    }
    services.sort_by_key(|service| match service.flag("isDefault") {
        Some(true) => 0,
        None => 1,
        Some(false) => 2,
    });
    let endpoint = |service: Element<'_>| {
        let location = service.attribute("Location").ok_or("an AssertionConsumerService has no Location")?;
        Ok((service.attribute("index").and_then(|index| index.parse().ok()), location.to_owned()))
    };
    services.into_iter().map(endpoint).collect()
}

fn certificates(role: Element<'_>, purpose: &str) -> Vec<Result<Certificate, String>> {
    role.children(METADATA, "KeyDescriptor")
        .filter(|key| key.attribute("use").is_none_or(|stated| stated == purpose))
        .filter_map(|key| {
            // Several certificates in one `KeyDescriptor` are a chain, in any order.
            let armored = |each: Element<'_>| {
                format!(
                    "-----BEGIN CERTIFICATE-----{}-----END CERTIFICATE-----",
                    each.text().replace("-----BEGIN CERTIFICATE-----", "")
                )
            };
            let chain: String = key.descendants(DSIG, "X509Certificate").map(armored).collect();
            (!chain.is_empty()).then(|| Certificate::from_text(&chain).map_err(|error| error.to_string()))
        })
        .collect()
}
