//! A SAML response and its assertion (SAML 2.0 Profiles, section 4.1.4.3).

use mockidp_client::saml::{Sealed, checks};
use mockidp_core::{Object, known, object, text::quoted};
use mockidp_saml::{
    SamlSettings,
    xml::{ASSERTION, BEARER, DSIG, Element, PROTOCOL, Parsed, XMLENC},
};

use super::{run::Run, saml_signature};
use crate::{
    compare::{self, saml::Protection},
    report::Item,
    time::parse_time,
};

const TELL_PROVIDER: &str = "Your app must refuse this response. Tell the provider.";
const WRONG_ACS: &str = "Have the provider register the ACS URL that your app serves, letter for letter.";

pub fn response(run: &mut Run<'_>, response: Element<'_>) {
    let message = response.descendants(PROTOCOL, "StatusMessage").next().map(|words| run.mask.prose(&words.text()));
    let content = known(object! {
        "IssueInstant": response.attribute("IssueInstant"),
        "Destination": response.attribute("Destination"),
        "InResponseTo": response.attribute("InResponseTo"),
        "StatusMessage": message,
    });
    let mut item = Item::new("SAML response", content);
    let status = checks::status(response);
    let is_success = status.is_ok();
    item.record("Status", status, "The provider did not sign the user in. Give it this status and the time.");
    saml_signature::check(run, &mut item, "Response signature", response);
    if let Some(destination) = response.attribute("Destination") {
        check_address(run, &mut item, "Destination", Some(destination));
    }
    let [plain, encrypted] =
        ["Assertion", "EncryptedAssertion"].map(|name| response.descendants(ASSERTION, name).count());
    match (plain + encrypted, response.find(ASSERTION, "Assertion"), response.find(ASSERTION, "EncryptedAssertion")) {
        (1, Some(assertion), _) => check_assertion(run, &mut item, Some(response), assertion, None),
        (1, _, Some(holder)) => open_and_check(run, &mut item, response, holder),
        (0, ..) if !is_success => {}
        (1, ..) => item.fail("Assertion", "the assertion is hidden inside another element", TELL_PROVIDER),
        (count, ..) => item.fail("Assertion", format!("the response holds {count} assertions, not one"), TELL_PROVIDER),
    }
    run.add(item);
}

pub fn assertion_alone(run: &mut Run<'_>, assertion: Element<'_>) {
    let mut item = Item::new("SAML assertion", Object::new());
    check_assertion(run, &mut item, None, assertion, None);
    run.add(item);
}

fn open_and_check(run: &mut Run<'_>, item: &mut Item, response: Element<'_>, holder: Element<'_>) {
    const NAME: &str = "Decryption";
    let key = run.key();
    let sealed = match holder.child(XMLENC, "EncryptedData").and_then(Sealed::read) {
        Ok(sealed) => sealed,
        Err(cause) => return item.unverified(NAME, cause, "Open it with another tool, such as `xmlsec1 --decrypt`."),
    };
    let Some(key) = key else {
        let cause = format!("the assertion is encrypted with {}, and no key was given", sealed.cipher_name());
        return item.unverified(NAME, cause, "Give your app's private key with --key.");
    };
    let text = match sealed.open(key) {
        Ok(text) => holder.around(&text),
        Err(cause) => {
            let fix = "The provider probably has another certificate of yours, such as the other environment's. Give \
                       the key of that one, or send the provider the right certificate.";
            return item.fail(NAME, cause, fix);
        }
    };
    // The parser's message is left out, since it may quote the assertion.
    let parsed = Parsed::new(&text).ok();
    let Some(assertion) = parsed.as_ref().and_then(|parsed| parsed.root().find(ASSERTION, "Assertion")) else {
        return item.fail(NAME, "what was encrypted is not a well-formed assertion", TELL_PROVIDER);
    };
    item.pass(NAME, format!("{} opens with --key", sealed.cipher_name()));
    if assertion.parent().is_some_and(|all| all.children(ASSERTION, "Assertion").count() > 1) {
        return item.fail("Assertion", "several assertions were encrypted together", TELL_PROVIDER);
    }
    check_assertion(run, item, Some(response), assertion, Some(&sealed));
}

fn check_assertion(
    run: &mut Run<'_>,
    item: &mut Item,
    response: Option<Element<'_>>,
    assertion: Element<'_>,
    sealed: Option<&Sealed>,
) {
    let mock = run.saml_mock();
    saml_signature::check(run, item, "Assertion signature", assertion);
    if [response, Some(assertion)].into_iter().flatten().all(|each| each.find(DSIG, "Signature").is_none()) {
        run.certificates();
        item.fail("Signature", "nothing is signed, so anyone could have written it", TELL_PROVIDER);
    }
    check_issuer(run, item, response, assertion, mock);
    check_conditions(run, item, assertion);
    check_confirmation(run, item, assertion);
    match checks::name_id(assertion) {
        Ok((name_id, _)) => drop(item.content.insert("NameID".into(), run.mask.value(&name_id.into()))),
        Err(cause) => item.warn("NameID", cause, "Have your app go by an attribute, or refuse the response."),
    }
    let attributes = checks::attribute_values(assertion);
    item.content.extend(attributes.iter().map(|(name, value)| (format!("attribute.{name}"), run.mask.value(value))));
    if let Some(mock) = mock {
        let found = checks::attributes(assertion).map(|(_, detail)| ((), detail));
        item.record("Attributes", found, "An app that works with the mock needs this. Ask the bank about it.");
        let protection = response.map(|response| Protection {
            response_signature: saml_signature::algorithm_of(response),
            assertion_signature: saml_signature::algorithm_of(assertion),
            cipher: sealed.map(Sealed::cipher_name),
            key_transport: sealed.map(Sealed::transport_name),
        });
        compare::saml::assertion(&mut run.comparison, mock, assertion, &attributes, protection);
    }
}

fn check_issuer(
    run: &mut Run<'_>,
    item: &mut Item,
    response: Option<Element<'_>>,
    assertion: Element<'_>,
    mock: Option<&SamlSettings>,
) {
    let issuer_of = |holder: Element<'_>| holder.find(ASSERTION, "Issuer").map(|it| it.text().trim().to_owned());
    let Some(issuer) = issuer_of(assertion) else {
        return item.fail("Issuer", "the assertion has no Issuer", TELL_PROVIDER);
    };
    item.content.insert("Issuer".into(), issuer.as_str().into());
    // The mock's default entity ID is made up, so only one from the config says what to expect.
    let configured = mock.map(|mock| &mock.entity_id).filter(|id| **id != SamlSettings::default().entity_id);
    let expected = run.certificates().and_then(|given| given.entity_id.as_ref()).or(configured);
    match (response.and_then(issuer_of).filter(|outer| *outer != issuer), expected) {
        (Some(outer), _) => {
            item.fail(
                "Issuer",
                format!("the response names {}, and its assertion another", quoted(&outer)),
                TELL_PROVIDER,
            );
        }
        (None, Some(expected)) => {
            let fix = "The response is probably from the other environment, or from another institution.";
            item.record("Issuer", checks::same("Issuer", Some(&issuer), expected), fix);
        }
        (None, None) => {
            item.skip("Issuer", "compare it with the provider's entity ID, or give metadata as --certificate")
        }
    }
}

fn check_conditions(run: &Run<'_>, item: &mut Item, assertion: Element<'_>) {
    let conditions = assertion.find(ASSERTION, "Conditions");
    let audiences = conditions.into_iter().flat_map(|each| each.descendants(ASSERTION, "Audience"));
    let audiences: Vec<_> = audiences.map(Element::text).collect();
    if audiences.is_empty() {
        item.fail("Audience", "the assertion has no Audience", TELL_PROVIDER);
    } else {
        item.content.insert("Audience".into(), audiences.join(", ").into());
        item.skip("Audience", "compare it with your app's entity ID");
    }
    let time = |holder: Option<Element<'_>>, name: &str| {
        let written = holder.and_then(|holder| holder.attribute(name));
        written.map(parse_time).transpose().map_err(|_| format!("{name} is no time with a zone"))
    };
    let period = || {
        let end = time(bearer_data(assertion), "NotOnOrAfter")?.ok_or("no bearer confirmation has a NotOnOrAfter")?;
        let end = time(conditions, "NotOnOrAfter")?.map_or(end, |other| other.min(end));
        Ok::<_, String>((time(conditions, "NotBefore")?.or(time(Some(assertion), "IssueInstant")?), end))
    };
    match period() {
        Ok((start, end)) => run.moment().check_period(item, "Validity period", start, end),
        Err(cause) => item.fail("Validity period", cause, TELL_PROVIDER),
    }
}

fn check_confirmation(run: &Run<'_>, item: &mut Item, assertion: Element<'_>) {
    let recipient = bearer_data(assertion).and_then(|data| data.attribute("Recipient"));
    item.content.extend(known(object! { "Recipient": recipient }));
    match (recipient, item.content.get("Destination")) {
        (Some(recipient), Some(destination)) if destination != recipient => {
            item.fail("Recipient", format!("Recipient is {}, and Destination is not", quoted(recipient)), WRONG_ACS);
        }
        _ => check_address(run, item, "Recipient", recipient),
    }
    item.skip("First use", "only your app knows whether it has seen this assertion before");
}

/// Holds an address in the message against the URL to which a recording shows that the message was posted.
fn check_address(run: &Run<'_>, item: &mut Item, name: &'static str, address: Option<&str>) {
    match (address, &run.context.url) {
        (None, _) => item.fail(name, format!("there is no {name}"), TELL_PROVIDER),
        (Some(address), Some(posted_to)) => {
            item.record(name, checks::same(name, address.split('?').next(), posted_to), WRONG_ACS);
        }
        (Some(_), None) => item.skip(name, "compare it with your app's ACS URL"),
    }
}

fn bearer_data(assertion: Element<'_>) -> Option<Element<'_>> {
    let mut confirmations = assertion.find(ASSERTION, "Subject")?.children(ASSERTION, "SubjectConfirmation");
    confirmations.find(|each| each.attribute("Method") == Some(BEARER))?.find(ASSERTION, "SubjectConfirmationData")
}
