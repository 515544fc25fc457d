//! Compares a SAML assertion with those that the mock makes.

use mockidp_core::{Object, limits, object, text::quoted};
use mockidp_saml::{
    ATTRIBUTES, SamlSettings,
    algorithms::{self, short_name},
    xml::{ASSERTION, Element},
};

use super::comparison::Comparison;
use crate::time::parse_time;

/// How a response is signed and encrypted, by the short names of the algorithms.
pub struct Protection<'a> {
    pub response_signature: Option<&'a str>,
    pub assertion_signature: Option<&'a str>,
    pub cipher: Option<&'a str>,
    pub key_transport: Option<&'a str>,
}

pub fn entity_id(found: &mut Comparison, mock: &SamlSettings, real: Option<&str>) {
    compare_setting(found, ("Entity ID", "entity_id"), real, &mock.entity_id);
}

pub fn assertion(
    found: &mut Comparison,
    mock: &SamlSettings,
    assertion: Element<'_>,
    attributes: &Object,
    protection: Option<Protection<'_>>,
) {
    let first = |name| assertion.descendants(ASSERTION, name).next();
    entity_id(found, mock, first("Issuer").map(Element::text).as_deref().map(str::trim));
    let format = first("NameID").and_then(|name_id| name_id.attribute("Format"));
    compare_setting(found, ("NameID's format", "name_id_format"), format, &mock.name_id_format);
    let format = first("Attribute").and_then(|attribute| attribute.attribute("NameFormat"));
    compare_setting(found, ("Attributes' name format", "attribute_name_format"), format, &mock.attribute_name_format);

    let time = |holder: Option<Element<'_>>, name| parse_time(holder?.attribute(name)?).ok();
    let period = time(first("Conditions"), "NotOnOrAfter").zip(time(Some(assertion), "IssueInstant"));
    if let Some(seconds) = period.map(|(end, start)| end - start)
        && found.differs(
            "Assertion's lifetime",
            format!("{seconds} s"),
            format!("{} s", i64::from(mock.assertion_lifetime)),
        )
        && (1..=limits::SPAN_SECONDS).contains(&seconds)
    {
        found.configure(object! { "assertion_lifetime": seconds });
    }
    compare_attributes(found, attributes);
    if let Some(protection) = protection {
        compare_protection(found, &protection);
    }
}

fn compare_setting(found: &mut Comparison, (what, key): (&str, &str), real: Option<&str>, mock: &str) {
    if let Some(real) = real.filter(|real| !real.is_empty())
        && found.differs(what, quoted(real), quoted(mock))
    {
        found.configure(object! { key: real });
    }
}

fn compare_attributes(found: &mut Comparison, real: &Object) {
    let text = "".into();
    for name in real.keys().map(String::as_str).chain(ATTRIBUTES) {
        if found.field_differs(
            &format!("Attribute {name}"),
            real.get(name),
            ATTRIBUTES.contains(&name).then_some(&text),
        ) {
            found.imitate_field("saml_attributes", name, real.get(name));
        }
    }
    let user_id = real.get("USER_ID").and_then(|id| id.as_str()).unwrap_or_default();
    if !user_id.chars().all(|c| c.is_ascii_digit()) && found.differs("USER_ID", "not only digits", "digits") {
        found.fault_at("user")["set"]["host_id"] = "user${user_key}".into();
    }
}

/// The mock's side is what a service provider gets if its entry in the config chooses no algorithm.
fn compare_protection(found: &mut Comparison, real: &Protection<'_>) {
    let signatures = [
        ("Response's signature", "saml_response", real.response_signature),
        ("Assertion's signature", "saml_assertion", real.assertion_signature),
    ];
    let is_offered =
        |name: &str| algorithms::DIGESTS.iter().any(|it| short_name(algorithms::signature_uri(*it)) == name);
    for (what, point, algorithm) in signatures {
        if found.differs(what, algorithm.unwrap_or("none"), "rsa-sha256") && algorithm.is_none_or(is_offered) {
            found.fault_at(point)["sign"] = algorithm.unwrap_or("none").into();
        }
    }
    if found.differs("Cipher", real.cipher.unwrap_or("none"), "aes128-cbc") {
        found.fault_at("saml_assertion")["encrypt"] = real.cipher.unwrap_or("none").into();
    }
    if let Some(transport) = real.key_transport {
        found.differs("Key transport (key_transport of a service provider)", transport, "rsa-oaep-mgf1p");
    }
}
