//! Makes the response of one sign-in, in three steps.
//!
//! 1. `content` says what a valid response holds, and the flow's faults edit that.
//! 2. `genuine` signs and encrypts it as the bank would, with the keys and algorithms that `protection` picks.
//! 3. `forger` alters the finished response, if a fault asks for that. It is given no signing key.

mod content;
mod forger;
mod genuine;
mod protection;

use indexmap::IndexMap;
use mockidp_api::Verb;
use mockidp_core::{
    Fired, Object, Participant,
    directory::Institution,
    object, plain,
    scenario::{Point, Spelling, name_of},
    sign_in::Identity,
};

pub(crate) use self::content::{Addressee, new_id};
use self::{
    forger::Forger,
    genuine::{Genuine, sign},
};
use crate::{
    Engine, Issued,
    message::{Assertion, response},
    production::attribute_beyond_production,
    refusal::{Demand, Difference, Refusal},
};

/// The assertion's fields that are the text of an element. The others are attributes, which cannot hold markup.
const TEXT_FIELDS: [&str; 4] = ["issuer", "name_id", "audience", "authn_context"];

/// Values that stand in for production's own, for imitating a vendor's toolkit.
#[derive(Default)]
pub struct Overrides {
    /// Fields to lay over the assertion's. An `issuer` here is the response's too.
    pub fields: Object,
    pub attributes: Option<Object>,
}

impl Engine<'_, '_> {
    /// Issues a response with an assertion. The caller has fired the faults at the response, to look for a replay.
    pub(crate) fn issue(
        &mut self,
        to: &Addressee<'_>,
        identity: &Identity,
        institution: &Institution,
        overrides: Overrides,
        at_response: Fired,
    ) -> Result<Issued, Refusal> {
        let at_attributes = self.call.trace.fire(Point::SamlAttributes);
        let at_assertion = self.call.trace.fire(Point::SamlAssertion);

        let mut fields = self.assertion_fields(to, identity);
        if let Some(asked) = to.subject.filter(|asked| fields["name_id"] != *asked) {
            self.call.tolerate(Refusal::Unmet(Demand::Subject(asked.to_owned())))?;
        }
        fields.extend(overrides.fields);
        let mut envelope = self.response_fields(to, "Success", None);
        envelope.extend(object! { "issuer": fields.get("issuer"), "assertion": true });
        let mut attributes =
            overrides.attributes.unwrap_or_else(|| self.attributes(to.provider, identity, institution));

        if let Some(name) = attribute_beyond_production(to.provider, &identity.user) {
            self.call.tolerate(Refusal::Unlike(Difference::Attribute(name.to_owned())))?;
        }

        let variables = [("other_fi_id", self.other_fi_id(institution))];
        at_attributes.edit(&mut attributes, &variables, self.call.trace);
        at_assertion.edit(&mut fields, &variables, self.call.trace);
        if at_assertion.faults().any(|fault| fault.expired.is_some()) {
            // A response is as old as its assertion.
            envelope.extend(object! { "issue_instant": fields.get("issue_instant") });
        }
        at_response.edit(&mut envelope, &variables, self.call.trace);
        self.enrol_for_logout(to, &fields, identity);
        let mut spellings = self.spellings(&at_assertion, &fields);
        spellings.extend(self.spellings(&at_attributes, &attributes));
        let attribute_name_format = &self.settings.attribute_name_format;
        let assertion = Assertion { fields, attributes, attribute_name_format, spellings };

        let signers = self.signers(to.provider, &at_assertion, &at_response)?;
        let encrypter = self.encrypter(to.provider, &at_assertion)?;
        let genuine = Genuine::new(envelope, assertion, &signers, encrypter)?;

        let trace = &mut *self.call.trace;
        let forger = Forger {
            forgery: at_assertion.choice(Verb::Forge, |fault| fault.forge, trace),
            fields: at_assertion.tampered(&genuine.assertion.fields, trace),
            attributes: at_attributes.tampered(&genuine.assertion.attributes, trace),
            envelope: at_response.tampered(&genuine.envelope, trace),
        };
        if forger.is_idle() { Ok(genuine.issued()) } else { forger.alter(&genuine) }
    }

    /// Issues a signed response with no assertion (SAML 2.0 Profiles, section 4.1.4.2).
    pub(crate) fn issue_failure(&mut self, to: &Addressee<'_>, sub_status: &str) -> Result<Issued, Refusal> {
        let envelope = self.response_fields(to, "Responder", Some(sub_status));
        let plain_xml = response(&envelope, "", "", "");
        let signature = sign(self.signer(to.provider, None)?.as_ref(), &plain_xml, &envelope)?;
        Ok(Issued { xml: response(&envelope, &signature, "", ""), plain_xml })
    }

    /// Keeps the `NameID` that a service provider is given, if that service provider takes part in single logout.
    fn enrol_for_logout(&mut self, to: &Addressee<'_>, fields: &Object, identity: &Identity) {
        let (stage, field) = (self.call.stage, |name| fields.get(name).map(plain).unwrap_or_default());
        if to.provider.logout.is_some()
            && let Some(sign_in) = Participant::new(self.call.trace.flow(), &field("name_id"), &field("name_id_format"))
        {
            let now = stage.clock.now();
            stage.participants.enrol(&to.provider.file.name, &sign_in, now.plus(identity.session.lifetime), now);
        }
    }

    /// Collects the `spell` verbs that name one of `values`, and warns of the others.
    fn spellings(&mut self, fired: &Fired, values: &Object) -> IndexMap<String, Spelling> {
        let mut spellings = IndexMap::new();
        for fault in fired.faults() {
            for (name, spelling) in &fault.spell {
                let is_text = fault.at == Point::SamlAttributes || TEXT_FIELDS.contains(&name.as_str());
                if is_text && values.contains_key(name) {
                    self.call.trace.applied(fault, Verb::Spell, format!("spelled {name} with {}", name_of(spelling)));
                    spellings.insert(name.clone(), *spelling);
                } else {
                    self.call.trace.had_no_effect(fault.at, &format!("there is no element text named {name} to spell"));
                }
            }
        }
        spellings
    }
}
