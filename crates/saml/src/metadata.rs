//! What a partner is handed about the identity provider.

use mockidp_core::Addresses;
use mockidp_keys::{KeyError, KeyStore};
use serde_json::{Value, json};

use crate::{
    SamlSettings, ServiceProvider, ServiceProviders, keys,
    protect::key_info,
    service_provider::{Encryption, Signed},
    xml::{DSIG, METADATA, POST_BINDING, PROTOCOL, REDIRECT_BINDING, Writer},
};

/// Returns the metadata, with every published certificate, newest first.
///
/// Production has no single sign-on URL, but the schema and python3-saml both demand one.
/// It asks for signed requests if the `named` service provider must sign, or with none named, if all of them must.
/// It lists single logout if that service provider takes part, or with none named, if any does.
pub fn metadata(
    settings: &SamlSettings,
    store: &KeyStore,
    addresses: &Addresses,
    all: &ServiceProviders,
    named: Option<&ServiceProvider>,
) -> Result<String, KeyError> {
    let wants_signatures = match named {
        Some(provider) => provider.must_sign_requests,
        None => !all.is_empty() && all.values().all(|provider| provider.must_sign_requests),
    };
    let has_logout = match named {
        Some(provider) => provider.logout.is_some(),
        None => all.values().any(|provider| provider.logout.is_some()),
    };
    let role = [
        ("WantAuthnRequestsSigned", wants_signatures.then_some("true")),
        ("protocolSupportEnumeration", Some(PROTOCOL)),
    ];
    let keys = keys(store)?;
    let certificates = keys.published(None).map(|(_, key)| key.certificate()).collect::<Result<Vec<_>, _>>()?;
    let head =
        [("xmlns:md", Some(METADATA)), ("xmlns:ds", Some(DSIG)), ("entityID", Some(settings.entity_id.as_str()))];
    let mut xml = Writer("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n".into());
    xml.element("md:EntityDescriptor", &head, |xml| {
        xml.element("md:IDPSSODescriptor", &role, |xml| {
            for certificate in certificates {
                xml.element("md:KeyDescriptor", &[("use", Some("signing"))], |xml| key_info(xml, certificate));
            }
            for binding in [REDIRECT_BINDING, POST_BINDING].into_iter().filter(|_| has_logout) {
                xml.empty(
                    "md:SingleLogoutService",
                    &[("Binding", Some(binding)), ("Location", Some(&slo_url(addresses)))],
                );
            }
            xml.leaf("md:NameIDFormat", Some(&settings.name_id_format));
            for binding in [REDIRECT_BINDING, POST_BINDING] {
                xml.empty(
                    "md:SingleSignOnService",
                    &[("Binding", Some(binding)), ("Location", Some(&sso_url(addresses)))],
                );
            }
        });
    });
    Ok(xml.0 + "\n")
}

/// python3-saml's `settings.json`. It reads the app's private key from `certs/sp.key` beside that file.
pub fn python3_saml_settings(
    settings: &SamlSettings,
    store: &KeyStore,
    addresses: &Addresses,
    provider: &ServiceProvider,
) -> Result<Value, KeyError> {
    let keys = keys(store)?;
    let mut written = json!({
        "strict": true,
        "sp": {
            "entityId": provider.entity_id,
            "assertionConsumerService": { "url": provider.acs_url, "binding": POST_BINDING },
            "NameIDFormat": settings.name_id_format,
            "x509cert": provider.encryption_certificate.as_ref().map_or("", |certificate| certificate.base64()),
        },
        "idp": {
            "entityId": settings.entity_id,
            "singleSignOnService": { "url": sso_url(addresses), "binding": REDIRECT_BINDING },
            "x509cert": keys.current().certificate()?.base64(),
        },
        "security": {
            "wantMessagesSigned": provider.file.sign != Signed::Assertion,
            "wantAssertionsSigned": provider.file.sign != Signed::Response,
            "wantAssertionsEncrypted": provider.file.encryption != Encryption::None,
            "authnRequestsSigned": provider.must_sign_requests,
            "requestedAuthnContext": false,
            "allowSingleLabelDomains": true,
        },
    });
    if let Some(next) = keys.next() {
        let signing = [keys.current().certificate()?.base64(), next.certificate()?.base64()];
        written["idp"]["x509certMulti"] = json!({ "signing": signing });
    }
    if let Some(service) = &provider.logout {
        written["sp"]["singleLogoutService"] = json!({ "url": service.url, "binding": REDIRECT_BINDING });
        written["idp"]["singleLogoutService"] = json!({ "url": slo_url(addresses), "binding": REDIRECT_BINDING });
        written["security"]["logoutRequestSigned"] = provider.must_sign_requests.into();
        written["security"]["logoutResponseSigned"] = provider.must_sign_requests.into();
    }
    Ok(written)
}

fn slo_url(addresses: &Addresses) -> String {
    format!("{}/saml/slo", addresses.browser)
}

pub fn sso_url(addresses: &Addresses) -> String {
    format!("{}/saml/sso", addresses.browser)
}
