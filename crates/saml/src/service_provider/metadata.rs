//! Reads a service provider's metadata (SAML 2.0 Metadata, section 2.4.4).

use mockidp_core::text;
use mockidp_keys::{Certificate, CertificateError, is_web_page};

use super::certificate::check_dates;
use crate::xml::{Binding, DSIG, Element, METADATA, POST_BINDING, Parsed, REDIRECT_BINDING};

/// Where a service provider takes the messages of single logout.
#[derive(Debug)]
pub struct LogoutService {
    pub url: String,
    /// Where responses go, if that is another place.
    pub response_url: Option<String>,
    pub binding: Binding,
}

/// What metadata says. A part that cannot be used is no error yet, since the mock may never need it.
#[derive(Default)]
pub struct Declared {
    pub entity_id: Option<String>,
    /// The HTTP-POST endpoints, with the default one first.
    pub endpoints: Vec<(Option<u32>, String)>,
    /// The best certificate to encrypt to, or else what is wrong with the first.
    pub encryption_certificate: Option<Result<Certificate, CertificateError>>,
    pub signing_certificates: Vec<Result<Certificate, CertificateError>>,
    pub signs_requests: bool,
    /// Those with the Redirect binding come first.
    pub logout_services: Vec<LogoutService>,
    /// The `index` of each `AttributeConsumingService`.
    pub attribute_services: Vec<u16>,
}

/// `wanted` picks among several entities.
pub fn read(metadata: &str, wanted: Option<&str>, unix_now: i64) -> Result<Declared, String> {
    check_is_xml(metadata)?;
    let parsed = Parsed::new(metadata)?;
    let role = role(parsed.root(), wanted)?;
    let (encryption, signing) = (certificates(role, "encryption"), certificates(role, "signing"));
    // python3-saml and others mark their one certificate as for signing, unless they are told to want encryption.
    let candidates = if encryption.is_empty() { &signing } else { &encryption };
    let merit = |certificate: &&Certificate| (check_dates(certificate, unix_now).is_ok(), certificate.not_after);
    let best = candidates.iter().flatten().max_by_key(merit).cloned();
    let attribute_services = role.children(METADATA, "AttributeConsumingService");
    Ok(Declared {
        entity_id: entity_id(role).map(str::to_owned),
        endpoints: post_endpoints(role),
        encryption_certificate: best.map(Ok).or_else(|| candidates.first().cloned()),
        signing_certificates: signing,
        signs_requests: role.flag("AuthnRequestsSigned") == Some(true),
        logout_services: logout_services(role),
        attribute_services: attribute_services.filter_map(|each| each.attribute("index")?.parse().ok()).collect(),
    })
}

/// Names the things that people save in place of metadata.
fn check_is_xml(metadata: &str) -> Result<(), &'static str> {
    match metadata.trim_start() {
        text if is_web_page(text) => {
            Err("it is a web page, such as a sign-in or error page. Save the XML itself, as with `curl -o FILE URL`")
        }
        text if text.starts_with("This XML file does not appear") => {
            Err("it is a browser's view of the XML. Save the XML itself, as with `curl -o FILE URL`")
        }
        text if text.starts_with("-----BEGIN") => Err("it is PEM, and not XML. A certificate goes under `certificate`"),
        text if text.starts_with('{') => Err("it is JSON, and not XML. Give the service provider's SAML metadata"),
        _ => Ok(()),
    }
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
fn post_endpoints(role: Element<'_>) -> Vec<(Option<u32>, String)> {
    let mut services: Vec<_> = role.children(METADATA, "AssertionConsumerService").collect();
    services.retain(|service| service.attribute("Binding") == Some(POST_BINDING));
    services.sort_by_key(|service| match service.flag("isDefault") {
        Some(true) => 0,
        None => 1,
        Some(false) => 2,
    });
    let endpoint = |service: Element<'_>| {
        let index = service.attribute("index").and_then(|index| index.parse().ok());
        (index, service.attribute("Location").unwrap_or("").to_owned())
    };
    services.into_iter().map(endpoint).collect()
}

fn logout_services(role: Element<'_>) -> Vec<LogoutService> {
    let mut services = Vec::new();
    for (name, binding) in [(REDIRECT_BINDING, Binding::Redirect), (POST_BINDING, Binding::Post)] {
        let bound =
            role.children(METADATA, "SingleLogoutService").filter(|each| each.attribute("Binding") == Some(name));
        services.extend(bound.map(|service| LogoutService {
            url: service.attribute("Location").unwrap_or("").to_owned(),
            response_url: service.attribute("ResponseLocation").map(str::to_owned),
            binding,
        }));
    }
    services
}

fn certificates(role: Element<'_>, purpose: &str) -> Vec<Result<Certificate, CertificateError>> {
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
            (!chain.is_empty()).then(|| Certificate::read(chain.as_bytes()))
        })
        .collect()
}
