//! Damage to a SAML response that the demo's service provider accepts. If it stays valid, it must say the same.
//!
//! The input is a list of edits with the byte 0xFF between them. An edit is two bytes of position, one byte that counts
//! the bytes to remove, and then the bytes to put in.

#![no_main]

use std::sync::LazyLock;

use base64::{Engine, engine::general_purpose::STANDARD};
use mockidp_api::StepStatus;
use mockidp_client::saml::DemoServiceProvider;
use mockidp_core::{Clock, Request};
use mockidp_fuzz::{IDP, SEED, hidden_input, send};
use mockidp_keys::{Certificate, KeyStore, Storage};
use mockidp_saml::xml::{ASSERTION, Parsed, XMLENC};
use mockidp_server::{ConfigSource, Setup, World};

static ACCEPTED: LazyLock<Launch> = LazyLock::new(Launch::accepted);

libfuzzer_sys::fuzz_target!(|edits: &[u8]| {
    let xml = damaged(&ACCEPTED.xml, edits);
    // The undamaged response has used the assertion up, so a valid one now fails only the last check.
    if matches!(ACCEPTED.failed_check(&xml).as_deref(), None | Some("First use")) {
        assert_eq!(statements_of(&xml), statements_of(&ACCEPTED.xml));
    }
});

/// A real response, and all that the service provider needs to judge it.
struct Launch {
    xml: Vec<u8>,
    app: DemoServiceProvider,
    entity_id: String,
    trusted: Vec<Certificate>,
    time: i64,
}

impl Launch {
    fn accepted() -> Self {
        let app = DemoServiceProvider::new("https://app.example/acs").expect("a key can be made");
        let registration = app.provider();
        let config = format!(
            "[[service_providers]]\nname = 'demo'\nentity_id = '{}'\nacs_url = '{}'\ncertificate = '''{}'''",
            registration.entity_id,
            registration.acs_url,
            registration.file.certificate.as_ref().expect("it has a certificate"),
        );
        let setup = Setup { config: ConfigSource::Text(config), ..Setup::default() };
        let world = World::load(&setup).expect("the config is valid");
        let page = send(&world, &Request { path: "/saml/launch".into(), ..Request::default() }).body.into_bytes();
        let (_, posted) = hidden_input(&String::from_utf8_lossy(&page), "SAMLResponse").expect("the page has a form");
        let store = KeyStore::open(&Storage::Seed(SEED.into())).expect("a seed needs no files");
        let keys = mockidp_saml::keys(&store).expect("the seed gives keys");
        let launch = Self {
            xml: STANDARD.decode(posted).expect("the response is base64"),
            app,
            entity_id: mockidp_server::info(&IDP, &IDP.addresses()).saml.entity_id,
            trusted: vec![keys.current().certificate().expect("the key is RSA").clone()],
            time: Clock::default().unix(),
        };
        assert_eq!(launch.failed_check(&launch.xml), None, "the undamaged response must be accepted");
        launch
    }

    fn failed_check(&self, xml: &[u8]) -> Option<String> {
        let validation = self.app.validate(&STANDARD.encode(xml), &self.entity_id, &self.trusted, self.time);
        validation.steps.into_iter().find(|step| step.status == StepStatus::Failed).map(|step| step.name)
    }
}

fn damaged(xml: &[u8], edits: &[u8]) -> Vec<u8> {
    let mut xml = xml.to_vec();
    for edit in edits.split(|byte| *byte == 0xFF) {
        let [high, low, count, replacement @ ..] = edit else { continue };
        let start = usize::from(u16::from_be_bytes([*high, *low])) % (xml.len() + 1);
        xml.splice(start..xml.len().min(start + usize::from(*count)), replacement.iter().copied());
    }
    xml
}

/// What the response's signature covers: its own fields, and the text of the encrypted assertion.
fn statements_of(xml: &[u8]) -> Vec<String> {
    let parsed = Parsed::new(str::from_utf8(xml).expect("it was read as UTF-8")).expect("it was read as XML");
    let response = parsed.root();
    let attributes =
        ["ID", "IssueInstant", "Destination"].map(|name| response.attribute(name).unwrap_or("").to_owned());
    let elements = response.children(ASSERTION, "Issuer").chain(response.descendants(XMLENC, "CipherValue"));
    attributes.into_iter().chain(elements.map(|element| element.text())).collect()
}
