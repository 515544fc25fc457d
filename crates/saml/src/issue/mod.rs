//! Builds a valid response, lets the flow's faults at it, then signs and encrypts it.

mod content;
mod protection;

use indexmap::IndexMap;
use mockidp_api::Verb;
use mockidp_core::{
    Object,
    directory::Institution,
    object, plain,
    scenario::{Fired, Forgery, Point, Spelling, name_of},
    sign_in::Identity,
};

use self::content::new_id;
use crate::{
    Engine, ServiceProvider,
    message::{Assertion, response},
    protect::Signer,
    refusal::Refusal,
};

const FORGED_USER_ID: &str = "99999999999999";

/// Where a response goes.
pub(crate) struct Addressee<'a> {
    pub provider: &'a ServiceProvider,
    pub acs_url: &'a str,
    pub in_response_to: Option<&'a str>,
}

/// Values that stand in for production's own, for imitating a vendor's toolkit.
#[derive(Default)]
pub struct Profile {
    /// Laid over the assertion's fields. Its `issuer` is the response's too.
    pub fields: Object,
    pub attributes: Option<Object>,
}

pub struct Issued {
    pub xml: String,
    /// The response as it would be without encryption or a signature of its own.
    pub plain_xml: String,
}

impl Engine<'_, '_> {
    pub(crate) fn issue(
        &mut self,
        to: &Addressee<'_>,
        identity: &Identity,
        institution: &Institution,
        profile: Profile,
        at_response: Fired,
    ) -> Result<Issued, Refusal> {
        let trace = &self.call.trace;
        let fired = Faults {
            attributes: trace.fire(Point::SamlAttributes),
            assertion: trace.fire(Point::SamlAssertion),
            response: at_response,
        };
        let mut fields = self.assertion_fields(to, identity);
        fields.extend(profile.fields);
        let mut envelope = self.response_fields(to, "Success", None);
        envelope.extend(object! { "issuer": fields.get("issuer"), "assertion": true });
        let mut attributes = profile.attributes.unwrap_or_else(|| self.attributes(to.provider, identity, institution));
        let variables = [("other_fi_id", self.other_fi_id(institution))];
        for (faults, object) in
            [(&fired.attributes, &mut attributes), (&fired.assertion, &mut fields), (&fired.response, &mut envelope)]
        {
            faults.edit(object, &variables, self.call.trace);
        }
        let spellings = self.spellings(&fired, &fields, &attributes);
        let mut assertion = Assertion {
            fields,
            attributes,
            attribute_name_format: &self.settings.attribute_name_format,
            spellings: &spellings,
        };
        let (assertion_signer, response_signer) = self.signers(to.provider, &fired)?;
        let encrypter = self.encrypter(to.provider, &fired.assertion)?;
        let has_assertion = envelope.get("assertion").is_some_and(|value| value != false);
        let seal = |xml: &str| match &encrypter {
            _ if !has_assertion => Ok(String::new()),
            Some(encrypter) => encrypter.encrypt(xml),
            None => Ok(xml.to_owned()),
        };

        let unsigned = assertion.to_xml("", "");
        let assertion_signature = sign(assertion_signer.as_ref(), &unsigned, &assertion.fields)?;
        let mut readable = assertion.to_xml(&assertion_signature, "");
        let mut sealed = seal(&readable)?;
        let forgery = fired.assertion.choice(Verb::Forge, |fault| fault.forge, self.call.trace);
        let mut sibling = (String::new(), String::new());
        if forgery == Some(Forgery::Sibling) {
            let forged = forge(&assertion).to_xml("", "");
            sibling = (seal(&forged)?, forged);
            sealed.insert_str(0, &sibling.0);
        }
        let unsigned_response = response(&envelope, "", "", &sealed);
        let response_signature = sign(response_signer.as_ref(), &unsigned_response, &envelope)?;

        // What follows is done as by someone who holds a real response and no signing key.
        let trace = &mut *self.call.trace;
        let (fields, attributes) = (
            fired.assertion.tampered(&assertion.fields, trace),
            fired.attributes.tampered(&assertion.attributes, trace),
        );
        envelope = fired.response.tampered(&envelope, trace).unwrap_or(envelope);
        let mut hidden = "";
        if fields.is_some() || attributes.is_some() || forgery == Some(Forgery::Wrapping) {
            assertion.fields = fields.unwrap_or(assertion.fields);
            assertion.attributes = attributes.unwrap_or(assertion.attributes);
            readable = if forgery == Some(Forgery::Wrapping) {
                if response_signer.is_some() {
                    hidden = &unsigned_response;
                    envelope.insert("id".into(), new_id().into());
                }
                forge(&assertion).to_xml(&assertion_signature, &unsigned)
            } else {
                assertion.to_xml(&assertion_signature, "")
            };
            sealed = sibling.0 + &seal(&readable)?;
        }
        let readable = if has_assertion { sibling.1 + &readable } else { String::new() };
        Ok(Issued {
            xml: response(&envelope, &response_signature, hidden, &sealed),
            plain_xml: response(&envelope, "", "", &readable),
        })
    }

    /// A signed response with no assertion (SAML 2.0 Profiles, section 4.1.4.2).
    pub(crate) fn issue_failure(&mut self, to: &Addressee<'_>, sub_status: &str) -> Result<Issued, Refusal> {
        let envelope = self.response_fields(to, "Responder", Some(sub_status));
        let plain_xml = response(&envelope, "", "", "");
        let signature = sign(self.signer(to.provider, None)?.as_ref(), &plain_xml, &envelope)?;
        Ok(Issued { xml: response(&envelope, &signature, "", ""), plain_xml })
    }

    fn spellings(&mut self, fired: &Faults, fields: &Object, attributes: &Object) -> IndexMap<String, Spelling> {
        let mut spellings = IndexMap::new();
        for (faults, object) in [(&fired.assertion, fields), (&fired.attributes, attributes)] {
            for (at, name, spelling) in
                faults.faults().flat_map(|fault| fault.spell.iter().map(|(name, spelling)| (fault.at, name, *spelling)))
            {
                let is_text = at == Point::SamlAttributes
                    || ["issuer", "name_id", "audience", "authn_context"].contains(&name.as_str());
                if is_text && object.contains_key(name) {
                    self.call.trace.applied(at, Verb::Spell, format!("spelled {name} with {}", name_of(&spelling)));
                    spellings.insert(name.clone(), spelling);
                } else {
                    self.call.trace.had_no_effect(at, &format!("there is no element text named {name} to spell"));
                }
            }
        }
        spellings
    }
}

struct Faults {
    attributes: Fired,
    assertion: Fired,
    response: Fired,
}

fn sign(signer: Option<&Signer>, element: &str, fields: &Object) -> Result<String, Refusal> {
    signer.map_or(Ok(String::new()), |signer| {
        signer.signature_of(element, &fields.get("id").map(plain).unwrap_or_default())
    })
}

/// The same assertion, about someone else.
fn forge<'a>(real: &Assertion<'a>) -> Assertion<'a> {
    let mut forged = real.clone();
    forged.fields.extend(object! { "id": new_id(), "name_id": FORGED_USER_ID });
    forged.attributes.insert("USER_ID".into(), FORGED_USER_ID.into());
    forged
}
