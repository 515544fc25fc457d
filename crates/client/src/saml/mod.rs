//! The service provider behind the console's demo. It checks a response as a partner's app must, and says how each
//! check went.

pub mod checks;
mod sealed;

use std::{collections::VecDeque, sync::Arc};

use mockidp_core::{Object, api::Validation, limits, object, text::quoted};
use mockidp_keys::{Certificate, DecryptingKey, KeyError, sha256};
use mockidp_saml::{
    ServiceProvider, ServiceProviderFile,
    xml::{ASSERTION, Element, PROTOCOL, Parsed},
};
use parking_lot::Mutex;

pub use self::sealed::Sealed;
use crate::Checked;

const NAME: &str = "mockidp-demo";
const ENTITY_ID: &str = "urn:mockidp:demo";

/// Every check, in order. Those after a failure are skipped.
const STEPS: [&str; 14] = [
    "Read the response",
    "Response signature",
    "Status",
    "Destination",
    "One encrypted assertion",
    "Decrypt the assertion",
    "Assertion signature",
    "Issuer",
    "Audience",
    "Validity period",
    "Subject confirmation",
    "NameID",
    "Attributes",
    "First use",
];

pub struct DemoServiceProvider {
    provider: Arc<ServiceProvider>,
    key: DecryptingKey,
    /// Hashes of the latest IDs, newest first.
    used_assertions: Mutex<VecDeque<[u8; 32]>>,
}

impl DemoServiceProvider {
    /// Makes the service provider and its key, which takes a moment.
    pub fn new(acs_url: &str) -> Result<Self, KeyError> {
        let key = DecryptingKey::generate()?;
        let file = ServiceProviderFile {
            name: NAME.into(),
            entity_id: Some(ENTITY_ID.into()),
            acs_url: Some(acs_url.into()),
            certificate: Some(key.certificate().to_pem()),
            ..ServiceProviderFile::default()
        };
        let provider = ServiceProvider::new(file, None, key.certificate().not_before).map_err(|invalid| {
            KeyError::Crypto { action: "set up the demo's service provider", cause: invalid.cause }
        })?;
        Ok(Self { provider: Arc::new(provider), key, used_assertions: Mutex::default() })
    }

    pub fn provider(&self) -> Arc<ServiceProvider> {
        self.provider.clone()
    }

    /// Demands what Candescent recommends: a signed response around one signed, encrypted assertion.
    pub fn validate(
        &self,
        saml_response_base64: &str,
        idp_entity_id: &str,
        idp_certificates: &[Certificate],
        unix_now: i64,
    ) -> Validation {
        let mut validation = Validation::default();
        let bank = Bank { entity_id: idp_entity_id, certificates: idp_certificates };
        validation.identity = self.run(&mut Steps(&mut validation), saml_response_base64, &bank, unix_now);
        for name in STEPS.iter().skip(validation.steps.len()) {
            validation.skip(name, "An earlier check failed.");
        }
        validation
    }

    fn run(&self, steps: &mut Steps<'_>, posted: &str, bank: &Bank<'_>, now: i64) -> Option<Object> {
        let own = &self.provider;
        let decoded = checks::decode(posted);
        let parsed = steps.next(parse(&decoded, PROTOCOL, "Response"))?;
        let response = parsed.root();
        steps.next(checks::signature(response, bank.certificates))?;
        steps.next(checks::status(response))?;
        steps.next(checks::destination(response, &own.acs_url))?;
        let encrypted = steps.next(checks::one_encrypted_assertion(response))?;

        let decrypted = checks::decrypt(encrypted, &self.key);
        let parsed = steps.next(parse(&decrypted, ASSERTION, "Assertion"))?;
        let assertion = parsed.root();
        steps.next(checks::signature(assertion, bank.certificates))?;
        steps.next(checks::issuer(response, assertion, bank.entity_id))?;
        steps.next(checks::audience(assertion, &own.entity_id))?;
        steps.next(checks::validity(assertion, now))?;
        steps.next(checks::confirmation(assertion, &own.acs_url, now))?;
        let name_id = steps.next(checks::name_id(assertion))?;
        let attributes = steps.next(checks::attributes(assertion))?;
        steps.next(self.first_use(assertion))?;
        let mut identity = object! { "NameID": name_id };
        identity.extend(attributes);
        Some(identity)
    }

    /// SAML 2.0 Profiles, section 4.1.4.5.
    fn first_use(&self, assertion: Element<'_>) -> Checked {
        let id = assertion.attribute("ID").ok_or("the Assertion has no ID")?;
        let mut used = self.used_assertions.lock();
        let hash = sha256(id.as_bytes());
        if used.contains(&hash) {
            return Err(format!("the assertion {} was used before", quoted(id)));
        }
        used.truncate(limits::REPLAYS - 1);
        used.push_front(hash);
        Ok(((), format!("the assertion {} is new", quoted(id))))
    }
}

/// What the service provider was told about the identity provider.
struct Bank<'a> {
    entity_id: &'a str,
    certificates: &'a [Certificate],
}

/// Records each outcome under the next name in [`STEPS`].
struct Steps<'a>(&'a mut Validation);

impl Steps<'_> {
    fn next<T>(&mut self, outcome: Checked<T>) -> Option<T> {
        self.0.step(STEPS[self.0.steps.len()], outcome)
    }
}

/// Parses the text that a check gave, as part of that check.
fn parse<'x>(text: &'x Checked<String>, namespace: &str, name: &str) -> Checked<Parsed<'x>> {
    let (text, detail) = text.as_ref().map_err(String::clone)?;
    let parsed = Parsed::new(text)?;
    if !parsed.root().is(namespace, name) || parsed.root().attribute("Version") != Some("2.0") {
        return Err(format!("its root is not the {name} of SAML 2.0"));
    }
    Ok((parsed, detail.clone()))
}
