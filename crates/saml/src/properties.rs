//! Seeded properties of everything in this crate that reads what a stranger wrote.

use std::{io::Write, sync::LazyLock};

use base64::{Engine, engine::general_purpose::STANDARD};
use flate2::{Compression, write::DeflateEncoder};
use mockidp_core::{Params, scenario::Spelling, text};
use mockidp_keys::{Digest, Family, SigningKey};
use proptest::{
    collection::vec,
    prelude::*,
    sample::{Index, select},
    test_runner::RngSeed,
};

use crate::{
    ServiceProvider, ServiceProviderFile,
    authn_request::AuthnRequest,
    protect::Signer,
    verify::Claim,
    xml::{ASSERTION, DSIG, METADATA, POST_BINDING, PROTOCOL, Parsed, Writer},
};

const NOW: i64 = 1_800_000_000;
const AWKWARD: &[&str] = &[
    "",
    "<",
    ">",
    "&",
    "\"",
    "'",
    "\r",
    "\n",
    "\t",
    " ",
    "]]>",
    "<!---->",
    "<![CDATA[",
    "<?a?>",
    "<a/>",
    "&#0;",
    "&#x110000;",
    " xmlns=\"\"",
    " xmlns:a=\"b\" a:ID=\"c\"",
    "<!DOCTYPE a>",
    "\u{85}",
    "\u{2028}",
    "é",
    "🌱",
    "-----",
    "=",
];

static SIGNER: LazyLock<Signer> = LazyLock::new(|| {
    let key = SigningKey::generate(Family::Rsa).unwrap();
    Signer { certificate: key.certificate().unwrap().clone(), key: key.into(), digest: Digest::Sha256, corrupt: false }
});

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn written_text_is_read_back_whole_however_it_is_spelled(
        text in xml_text(),
        spelling in select(&[None, Some(Spelling::Cdata), Some(Spelling::Comment)]),
    ) {
        let (mut xml, value) = (Writer::default(), format!("[{text}]"));
        xml.element("a", &[("b", Some(&value))], |xml| xml.spelled(&text, spelling));
        let parsed = Parsed::new(&xml.0).unwrap();
        prop_assert_eq!(parsed.root().attribute("b"), Some(value.as_str()));
        prop_assert_eq!(parsed.root().text(), text);
    }

    #[test]
    fn a_request_is_unpacked_whole_whether_or_not_it_was_deflated(issuer in xml_text(), deflated: bool) {
        let sent = signed("AuthnRequest", &issuer);
        let mut encoder = DeflateEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(sent.as_bytes()).unwrap();
        let xml = decode(&if deflated { encoder.finish().unwrap() } else { sent.into_bytes() }).unwrap();
        prop_assert!(is_trusted(&xml));
        prop_assert_eq!(AuthnRequest::parse(&xml).unwrap().issuer, issuer.trim());
    }

    #[test]
    fn any_bytes_are_refused_as_a_request_and_as_a_certificate(bytes in vec(any::<u8>(), 0..200)) {
        prop_assert!(decode(&bytes).is_none_or(|xml| AuthnRequest::parse(&xml).is_err()));
        let certificate = Some(format!("-----BEGIN CERTIFICATE-----{}", STANDARD.encode(&bytes)));
        let file = ServiceProviderFile { name: "a".into(), certificate, ..ServiceProviderFile::default() };
        prop_assert_eq!(ServiceProvider::new(file, None, NOW).unwrap_err().path, ["certificate"]);
    }

    #[test]
    fn a_damaged_request_that_still_verifies_says_what_it_said_before(damage in damage()) {
        let xml = damaged(&signed("AuthnRequest", "urn:app"), &damage);
        if let Some(request) = AuthnRequest::parse(&xml).ok().filter(|_| is_trusted(&xml)) {
            prop_assert_eq!((request.id.as_str(), request.issuer.as_str()), ("_1", "urn:app"));
        }
    }

    #[test]
    fn damaged_metadata_is_refused_or_gives_a_web_address_and_a_certificate(damage in damage()) {
        prop_assert!(provider(metadata()).is_ok());
        match provider(damaged(&metadata(), &damage)) {
            Ok(app) => prop_assert!(text::web_url(&app.acs_url).is_ok() && app.encryption_certificate.is_some()),
            Err(invalid) => prop_assert!(invalid.path == ["metadata"] || invalid.path == ["entity_id"]),
        }
    }
}

fn seeded() -> ProptestConfig {
    ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() }
}

/// Where, how many characters go, and what takes their place.
type Damage = Vec<(Index, usize, &'static str)>;

fn damage() -> impl Strategy<Value = Damage> {
    vec((any::<Index>(), prop_oneof![Just(0), 0..12usize], select(AWKWARD)), 1..3)
}

fn damaged(xml: &str, damage: &Damage) -> String {
    let mut characters: Vec<_> = xml.chars().collect();
    for (at, count, replacement) in damage {
        let start = at.index(characters.len());
        characters.splice(start..characters.len().min(start + count), replacement.chars());
    }
    characters.into_iter().collect()
}

fn xml_text() -> impl Strategy<Value = String> {
    let piece = prop_oneof![select(AWKWARD).prop_map(str::to_owned), any::<char>().prop_map(String::from)];
    vec(piece, 0..12)
        .prop_map(|pieces| pieces.into_iter().filter(|piece| text::check_xml_text(piece).is_ok()).collect())
}

fn signed(root: &str, issuer: &str) -> String {
    let write = |signature: &str| {
        let mut xml = Writer::default();
        xml.element(root, &[("xmlns", Some(PROTOCOL)), ("ID", Some("_1")), ("Version", Some("2.0"))], |xml| {
            xml.element("Issuer", &[("xmlns", Some(ASSERTION))], |xml| xml.text(issuer));
            xml.markup(signature);
        });
        xml.0
    };
    write(&SIGNER.signature_of(&write(""), "_1").unwrap())
}

fn is_trusted(xml: &str) -> bool {
    let claim = Claim::enveloped_in(Parsed::new(xml).unwrap().root()).ok().flatten();
    claim.is_some_and(|claim| claim.verify(std::slice::from_ref(&SIGNER.certificate)).is_ok())
}

fn decode(bytes: &[u8]) -> Option<String> {
    AuthnRequest::decode(&Params(vec![("SAMLRequest".into(), STANDARD.encode(bytes))])).ok().map(|sent| sent.xml)
}

fn metadata() -> String {
    format!(
        r#"<EntityDescriptor xmlns="{METADATA}" entityID="urn:app"><SPSSODescriptor>
        <KeyDescriptor><X509Certificate xmlns="{DSIG}">{}</X509Certificate></KeyDescriptor>
        <AssertionConsumerService Binding="{POST_BINDING}" Location="https://app.example/acs" index="3"/>
        </SPSSODescriptor></EntityDescriptor>"#,
        SIGNER.certificate.base64()
    )
}

fn provider(metadata: String) -> Result<ServiceProvider, mockidp_core::Invalid> {
    let file = ServiceProviderFile { name: "a".into(), metadata: Some(metadata), ..ServiceProviderFile::default() };
    ServiceProvider::new(file, None, NOW)
}
