//! An OpenID provider's metadata (OpenID Connect Discovery, section 3), and a SAML entity's.

use mockidp_core::{Object, object, text::web_url};
use mockidp_saml::xml::{DSIG, Element, METADATA};
use serde_json::Value;

use super::{keys::check_certificate, run::Run};
use crate::{
    compare,
    report::{Item, Status},
};

const ASK_AGAIN: &str = "Ask the provider for a corrected file.";

pub fn openid(run: &mut Run<'_>, metadata: &Object) {
    let mut item = Item::new("OpenID Connect metadata", metadata.clone());
    // A file that a provider hands over may also hold the client's credentials.
    for (_, value) in item.content.iter_mut().filter(|(name, _)| !is_public(name)) {
        *value = run.mask.value(value);
    }
    let fields = [
        ("Issuer", "issuer"),
        ("Authorize URL", "authorization_endpoint"),
        ("Token URL", "token_endpoint"),
        ("JWKS URL", "jwks_uri"),
    ];
    for (check, field) in fields {
        match metadata.get(field).and_then(Value::as_str).filter(|url| !url.is_empty()).map(web_url) {
            Some(Ok(url)) if url.scheme() == "https" => item.pass(check, format!("{field} is an HTTPS URL")),
            Some(Ok(_)) => item.warn(check, format!("{field} is plain HTTP"), "Outside tests, demand HTTPS."),
            Some(Err(cause)) => item.fail(check, cause, ASK_AGAIN),
            None if field == "jwks_uri" => {
                item.warn(check, "there is no jwks_uri", "Load the keys from the JWKS file that the provider sends.");
            }
            None => item.fail(check, format!("there is no {field}"), ASK_AGAIN),
        }
    }
    run.add(item);
    if let Some(mock) = run.openid_mock() {
        mock.compare_metadata(&mut run.comparison, metadata);
    }
}

fn is_public(name: &str) -> bool {
    name == "issuer" || ["_endpoint", "_uri", "_supported", "_iframe"].iter().any(|ending| name.ends_with(ending))
}

pub fn saml(run: &mut Run<'_>, entity: Element<'_>) {
    let entity_id = entity.attribute("entityID").filter(|id| !id.is_empty());
    let is_provider = entity.find(METADATA, "IDPSSODescriptor").is_some();
    let kind = if is_provider { "SAML identity provider's metadata" } else { "SAML service provider's metadata" };
    let mut item = Item::new(kind, object! { "entityID": entity_id });
    if entity_id.is_none() {
        item.fail("Entity ID", "there is no entityID", ASK_AGAIN);
    }
    for name in ["SingleSignOnService", "AssertionConsumerService", "SingleLogoutService"] {
        if let Some(url) = entity.descendants(METADATA, name).find_map(|service| service.attribute("Location")) {
            item.content.insert(name.into(), url.into());
        }
    }
    check_certificates(run, &mut item, entity, is_provider);
    let mut holders = std::iter::successors(Some(entity), |element| element.parent());
    match holders.find_map(|holder| holder.attribute("validUntil")).map(crate::time::parse_time) {
        Some(Ok(end)) => run.moment().check_period(&mut item, "Valid until", None, end),
        Some(Err(_)) => item.fail("Valid until", "validUntil is no time", ASK_AGAIN),
        None => {}
    }
    item.skip("Origin", "trust metadata only if it came from its owner. A signature on it is not verified here");
    run.add(item);
    if is_provider && let Some(mock) = run.saml_mock() {
        compare::saml::entity_id(&mut run.comparison, mock, entity_id);
    }
}

fn check_certificates(run: &mut Run<'_>, item: &mut Item, entity: Element<'_>, is_provider: bool) {
    let keys = entity.descendants(METADATA, "KeyDescriptor");
    let certificates: Vec<_> = keys.flat_map(|key| key.descendants(DSIG, "X509Certificate")).collect();
    if certificates.is_empty() && is_provider {
        item.fail("Certificate", "it has no certificate, so no signature can be verified", ASK_AGAIN);
    }
    for (number, certificate) in (1..).zip(certificates) {
        if let Some(facts) = check_certificate(run, item, &certificate.bytes().unwrap_or_default()) {
            let described = format!("{}, SHA-256 {}", facts.subject, facts.fingerprint);
            item.content.insert(format!("certificate {number}"), described.into());
        }
    }
    // An old certificate often stays beside the one that replaced it.
    let mut dates: Vec<_> = item.checks.iter_mut().filter(|check| check.name == "Certificate dates").collect();
    if dates.iter().any(|check| check.status != Status::Failed) {
        dates
            .iter_mut()
            .filter(|check| check.status == Status::Failed)
            .for_each(|check| check.status = Status::Warning);
    }
}
