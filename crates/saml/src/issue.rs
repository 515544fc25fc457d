//! Builds a valid response, lets the flow's faults at it, then signs and encrypts it.

use indexmap::IndexMap;
use mockidp_core::{
    Object,
    directory::Institution,
    iso_time, known, object, plain,
    scenario::{Encryption, Fired, Forgery, Point, Signing, Spelling, name_of},
    sign_in::Identity,
};
use mockidp_keys::{Certificate, Cipher, Digest, Family, Spare, Validity, random};

use crate::{
    Engine, ServiceProvider,
    accounts::user_accounts,
    message::{Assertion, response},
    protect::{Encrypter, Signer},
    refusal::Refusal,
    service_provider::{KeyTransport, Signed},
    settings,
};

const STATUS: &str = "urn:oasis:names:tc:SAML:2.0:status:";
const SAMPLE_XML_DATA: &str = "<data><note>A sample. Agree this document with the bank.</note></data>";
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
        let forgery = fired.assertion.choice("forge", |fault| fault.forge, self.call.trace);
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

    fn response_fields(&self, to: &Addressee<'_>, status: &str, sub_status: Option<&str>) -> Object {
        known(object! {
            "id": new_id(),
            "issuer": self.settings.entity_id,
            "issue_instant": iso_time(self.call.stage.clock.unix()),
            "destination": to.acs_url,
            "in_response_to": to.in_response_to,
            "status": format!("{STATUS}{status}"),
            "sub_status": sub_status.map(|status| format!("{STATUS}{status}")),
        })
    }

    fn assertion_fields(&self, to: &Addressee<'_>, identity: &Identity) -> Object {
        let clock = &self.call.stage.clock;
        let now = clock.unix();
        let (start, end) = (iso_time(now), iso_time(now + i64::from(self.settings.assertion_lifetime)));
        known(object! {
            "id": new_id(),
            "issuer": self.settings.entity_id,
            "issue_instant": start,
            "name_id": identity.user.host_id(),
            "name_id_format": self.settings.name_id_format,
            "confirmation_method": "urn:oasis:names:tc:SAML:2.0:cm:bearer",
            "recipient": to.acs_url,
            "in_response_to": to.in_response_to,
            "confirm_before": end,
            "not_before": start,
            "not_on_or_after": end,
            "audience": to.provider.entity_id,
            "authn_instant": iso_time(clock.unix_of(identity.session.authenticated)),
            "session_index": identity.session.id,
            "authn_context": "urn:oasis:names:tc:SAML:2.0:ac:classes:PasswordProtectedTransport",
        })
    }

    fn attributes(&self, provider: &ServiceProvider, identity: &Identity, institution: &Institution) -> Object {
        let (user, fi_id) = (&identity.user, institution.fi_id());
        let xml_data = user.xml_data.as_deref().or(provider.file.xml_data.as_deref()).unwrap_or(SAMPLE_XML_DATA);
        let mut attributes = known(object! {
            "FI_ID": fi_id,
            "USER_ID": user.host_id(),
            "USER_ACCOUNTS": user_accounts(user, &fi_id),
            "KEEP_ALIVE_URL": format!("{}/saml/keep-alive/{}", self.call.addresses.browser, identity.session.id),
            "XML_DATA": (!xml_data.is_empty()).then_some(xml_data),
            "SESSION_ID": identity.session.id,
        });
        attributes.extend(
            provider
                .file
                .attributes
                .iter()
                .chain(&user.attributes)
                .map(|(name, value)| (name.clone(), value.as_str().into())),
        );
        attributes
    }

    fn other_fi_id(&self, institution: &Institution) -> String {
        let other = self.call.directory.institutions.values().find(|other| other.id != institution.id);
        other.map_or_else(|| format!("{}B", institution.fi_id()), |other| other.fi_id())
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
                    self.call.trace.applied(at, format!("spelled {name} with {}", name_of(&spelling)));
                    spellings.insert(name.clone(), spelling);
                } else {
                    self.call.trace.had_no_effect(at, &format!("there is no element text named {name} to spell"));
                }
            }
        }
        spellings
    }

    /// The assertion's and the response's. When a fault takes one signature away, the other is there.
    fn signers(
        &mut self,
        provider: &ServiceProvider,
        fired: &Faults,
    ) -> Result<(Option<Signer>, Option<Signer>), Refusal> {
        let [assertion, response] = [&fired.assertion, &fired.response]
            .map(|faults| faults.choice("sign", |fault| fault.sign, self.call.trace));
        let signer = |own: Option<Signing>, other: Option<Signing>, left_out_by: Signed| {
            let is_signed = own.is_some() || other == Some(Signing::None) || provider.file.sign != left_out_by;
            if is_signed { self.signer(provider, own) } else { Ok(None) }
        };
        Ok((signer(assertion, response, Signed::Response)?, signer(response, assertion, Signed::Assertion)?))
    }

    fn signer(&self, provider: &ServiceProvider, signing: Option<Signing>) -> Result<Option<Signer>, Refusal> {
        let store = &self.call.stage.keys;
        let real = settings::keys(store)?.current().clone();
        let key = match signing {
            Some(Signing::None) => return Ok(None),
            Some(Signing::UnknownKey | Signing::WrongKey) => store.spare(Spare::Stranger, Family::Rsa)?,
            _ => real.clone(),
        };
        let certificate = match signing {
            Some(Signing::UnknownKey) => key.certificate()?.clone(),
            Some(Signing::ExpiredCertificate) => Certificate::for_identity_provider(&real, Validity::Expired)?,
            _ => real.certificate()?.clone(),
        };
        let digest = match signing {
            Some(Signing::RsaSha1) => Digest::Sha1,
            Some(Signing::RsaSha256) => Digest::Sha256,
            Some(Signing::RsaSha384) => Digest::Sha384,
            Some(Signing::RsaSha512) => Digest::Sha512,
            _ => provider.file.signature.digest(),
        };
        Ok(Some(Signer { key, certificate, digest, corrupt: signing == Some(Signing::Corrupt) }))
    }

    fn encrypter(&mut self, provider: &ServiceProvider, fired: &Fired) -> Result<Option<Encrypter>, Refusal> {
        let usual = provider.file.encryption.cipher();
        if usual.is_none() && fired.faults().any(|fault| fault.encrypt == Some(Encryption::None)) {
            self.call
                .trace
                .had_no_effect(Point::SamlAssertion, "this service provider's assertions are never encrypted");
            return Ok(None);
        }
        let choice = fired.choice("encrypt", |fault| fault.encrypt, self.call.trace);
        let cipher = match choice {
            None => usual,
            Some(Encryption::None) => None,
            Some(Encryption::WrongKey) => usual.or(Some(Cipher::Aes128Cbc)),
            Some(Encryption::Aes128Cbc) => Some(Cipher::Aes128Cbc),
            Some(Encryption::Aes256Cbc) => Some(Cipher::Aes256Cbc),
            Some(Encryption::Aes128Gcm) => Some(Cipher::Aes128Gcm),
            Some(Encryption::Aes256Gcm) => Some(Cipher::Aes256Gcm),
            Some(Encryption::TripledesCbc) => Some(Cipher::TripleDesCbc),
        };
        let Some(cipher) = cipher else { return Ok(None) };
        let recipient = match choice {
            Some(Encryption::WrongKey) => {
                self.call.stage.keys.spare(Spare::Stranger, Family::Rsa)?.certificate()?.clone()
            }
            _ => provider.encryption_certificate.clone().ok_or(Refusal::NoCertificate)?,
        };
        let transport = match provider.file.key_transport {
            KeyTransport::Oaep => mockidp_keys::KeyTransport::Oaep,
            KeyTransport::Pkcs1 => mockidp_keys::KeyTransport::Pkcs1,
        };
        Ok(Some(Encrypter { recipient, cipher, transport }))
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

/// An `xs:ID` cannot start with a digit.
fn new_id() -> String {
    format!("_{}", random::spell(&random::bytes::<40>(), random::HEX))
}
