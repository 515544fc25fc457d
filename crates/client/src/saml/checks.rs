//! What a service provider must check (SAML 2.0 Profiles, section 4.1.4.3), one function for each.

use mockidp_core::{Object, iso_time, text::quoted};
use mockidp_keys::{Certificate, DecryptingKey};
use mockidp_saml::{
    ACCOUNT, Claim,
    algorithms::{self, short_name},
    xml::{ASSERTION, BEARER, Element, PROTOCOL, Parsed, STATUS, XMLENC, from_base64},
};
use serde_json::{Value, json};

use super::sealed::Sealed;
use crate::Checked;

/// How far the two clocks may differ, in seconds.
const LEEWAY: i64 = 180;
const REQUIRED_ATTRIBUTES: [&str; 4] = ["FI_ID", "USER_ID", "USER_ACCOUNTS", "KEEP_ALIVE_URL"];

pub fn decode(posted: &str) -> Checked<String> {
    let bytes = from_base64(posted).ok_or("SAMLResponse is not base64")?;
    let detail = format!("{} bytes of well-formed XML, with no DTD", bytes.len());
    Ok((String::from_utf8(bytes).map_err(|_| "SAMLResponse is not UTF-8")?, detail))
}

pub fn signature(signed: Element<'_>, trusted: &[Certificate]) -> Checked {
    let claim = Claim::enveloped_in(signed)?.ok_or_else(|| format!("the {} is not signed", signed.name()))?;
    claim.verify(trusted)?;
    Ok(((), format!("{}, by the key of the bank's certificate", short_name(algorithms::signature_uri(claim.digest)))))
}

pub fn status(response: Element<'_>) -> Checked {
    let status = response.child(PROTOCOL, "Status")?;
    let codes: Vec<_> = status.descendants(PROTOCOL, "StatusCode").filter_map(|code| code.attribute("Value")).collect();
    if codes.first().and_then(|code| code.strip_prefix(STATUS)) == Some("Success") {
        return Ok(((), "Success".into()));
    }
    let names: Vec<_> = codes.iter().map(|code| code.trim_start_matches(STATUS)).collect();
    Err(format!("the status is {}, not Success", quoted(&names.join(", "))))
}

pub fn destination(response: Element<'_>, acs_url: &str) -> Checked {
    same("Destination", response.attribute("Destination"), acs_url)
}

/// Returns the assertion's `EncryptedData`.
pub fn one_encrypted_assertion(response: Element<'_>) -> Checked<Element<'_>> {
    let [plain, encrypted] =
        ["Assertion", "EncryptedAssertion"].map(|name| response.descendants(ASSERTION, name).count());
    match (plain, encrypted) {
        (0, 1) => Ok((
            response.child(ASSERTION, "EncryptedAssertion")?.child(XMLENC, "EncryptedData")?,
            "there is no other".into(),
        )),
        (1, 0) => Err("the assertion is not encrypted".into()),
        _ => Err(format!("the response holds {} assertions, not one", plain + encrypted)),
    }
}

pub fn decrypt(data: Element<'_>, key: &DecryptingKey) -> Checked<String> {
    let sealed = Sealed::read(data)?;
    Ok((sealed.open(key)?, format!("{}, under a key sent by {}", sealed.cipher_name(), sealed.transport_name())))
}

pub fn issuer(response: Element<'_>, assertion: Element<'_>, entity_id: &str) -> Checked {
    let issuer = |holder: Element<'_>| same("Issuer", Some(&holder.child(ASSERTION, "Issuer")?.text()), entity_id);
    issuer(response).and(issuer(assertion))
}

/// SAML 2.0 Core, section 2.5.1.4: every restriction must name this service provider.
pub fn audience(assertion: Element<'_>, entity_id: &str) -> Checked {
    let conditions = assertion.child(ASSERTION, "Conditions")?;
    conditions.child(ASSERTION, "AudienceRestriction")?;
    for restriction in conditions.children(ASSERTION, "AudienceRestriction") {
        let audiences: Vec<_> = restriction.children(ASSERTION, "Audience").map(Element::text).collect();
        if !audiences.iter().any(|audience| audience == entity_id) {
            return Err(format!("Audience is {}, not {}", quoted(&audiences.join(", ")), quoted(entity_id)));
        }
    }
    Ok(((), format!("Audience names {}", quoted(entity_id))))
}

pub fn validity(assertion: Element<'_>, now: i64) -> Checked {
    let conditions = assertion.child(ASSERTION, "Conditions")?;
    if let Some(start) = time(conditions, "NotBefore")?.filter(|start| *start > now + LEEWAY) {
        return Err(format!("it is not valid until {}, which is {} s from now", iso_time(start), start - now));
    }
    let end = unexpired(conditions, now)?
        .map_or("Conditions sets no end".into(), |end| format!("valid until {}", iso_time(end)));
    Ok(((), end))
}

/// SAML 2.0 Profiles, sections 4.1.4.2 and 4.1.5.
pub fn confirmation(assertion: Element<'_>, acs_url: &str, now: i64) -> Checked {
    let confirmation = assertion.child(ASSERTION, "Subject")?.child(ASSERTION, "SubjectConfirmation")?;
    same("Method", confirmation.attribute("Method"), BEARER)?;
    let data = confirmation.child(ASSERTION, "SubjectConfirmationData")?;
    unexpired(data, now)?.ok_or("the SubjectConfirmationData has no NotOnOrAfter")?;
    if let Some(request) = data.attribute("InResponseTo") {
        return Err(format!("it answers the request {}, which was never sent", quoted(request)));
    }
    same("Recipient", data.attribute("Recipient"), acs_url)
}

pub fn name_id(assertion: Element<'_>) -> Checked<String> {
    let name_id = assertion.child(ASSERTION, "Subject")?.child(ASSERTION, "NameID")?.text();
    if name_id.trim().is_empty() {
        return Err("the NameID is empty".into());
    }
    let detail = format!("NameID is {}", quoted(&name_id));
    Ok((name_id, detail))
}

/// Returns each attribute's one value, or else the list of its values.
pub fn attribute_values(assertion: Element<'_>) -> Object {
    let statements = assertion.children(ASSERTION, "AttributeStatement");
    let read = |attribute: Element<'_>| {
        let values: Vec<_> = attribute.children(ASSERTION, "AttributeValue").map(Element::text).collect();
        let value = if let [only] = values.as_slice() { json!(only) } else { json!(values) };
        (attribute.attribute("Name").unwrap_or_default().to_owned(), value)
    };
    statements.flat_map(|statement| statement.children(ASSERTION, "Attribute")).map(read).collect()
}

/// Demands Candescent's attributes. Returns every attribute, with `USER_ACCOUNTS` as a list.
pub fn attributes(assertion: Element<'_>) -> Checked<Object> {
    let mut found = attribute_values(assertion);
    let text = |name: &str| found.get(name).and_then(Value::as_str).filter(|text| !text.is_empty());
    if let Some(name) = REQUIRED_ATTRIBUTES.into_iter().find(|name| text(name).is_none()) {
        return Err(format!("{name} is missing, or does not have exactly one value"));
    }
    let accounts = accounts(text("USER_ACCOUNTS").unwrap_or("")).map_err(|cause| format!("USER_ACCOUNTS: {cause}"))?;
    let detail = format!("{} attributes; accounts: {}", found.len(), accounts.len());
    found.insert("USER_ACCOUNTS".into(), accounts.into());
    Ok((found, detail))
}

fn accounts(document: &str) -> Result<Vec<Value>, String> {
    let read = |account: Element<'_>| {
        let number = account.child(ACCOUNT, "accountnumber")?.child(ACCOUNT, "displayvalue")?;
        Ok(json!({ "nickname": account.child(ACCOUNT, "nickname")?.text(), "number": number.text() }))
    };
    Parsed::new(document)?.root().children(ACCOUNT, "account").map(read).collect()
}

pub fn same(name: &str, actual: Option<&str>, expected: &str) -> Checked {
    match actual {
        Some(actual) if actual == expected => Ok(((), format!("{name} is {}", quoted(expected)))),
        Some(actual) => Err(format!("{name} is {}, not {}", quoted(actual), quoted(expected))),
        None => Err(format!("{name} is missing, and must be {}", quoted(expected))),
    }
}

/// Returns the element's `NotOnOrAfter`, unless that has passed.
fn unexpired(element: Element<'_>, now: i64) -> Result<Option<i64>, String> {
    match time(element, "NotOnOrAfter")? {
        Some(end) if end + LEEWAY <= now => {
            Err(format!("it expired at {}, which is {} s ago", iso_time(end), now - end))
        }
        end => Ok(end),
    }
}

fn time(element: Element<'_>, name: &str) -> Result<Option<i64>, String> {
    let parse = |text: &str| {
        text.parse::<jiff::Timestamp>().map_err(|_| format!("{name} is {}, which is no time", quoted(text)))
    };
    Ok(element.attribute(name).map(parse).transpose()?.map(jiff::Timestamp::as_second))
}
