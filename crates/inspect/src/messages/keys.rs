//! A JWKS (RFC 7517), and a certificate.

use mockidp_core::{iso_time, object, plain, text::quoted};
use mockidp_keys::{Certificate, CertificateFacts, ClientKeys};
use serde_json::Value;

use super::run::Run;
use crate::{given::Keys, report::Item};

const NEW_FILE: &str = "Ask the provider for a corrected JWKS.";

pub fn key_set(run: &mut Run<'_>, set: &Keys) {
    let describe = |key: &Value| {
        let members = ["kid", "kty", "crv", "alg", "use"].map(|name| Some(format!("{name} {}", plain(key.get(name)?))));
        Value::from(members.into_iter().flatten().collect::<Vec<_>>().join(", "))
    };
    let content = (1..).zip(&set.keys).map(|(number, key)| (format!("key {number}"), describe(key)));
    let mut item = Item::new("JWKS", content.collect());
    for (number, key) in (1..).zip(&set.keys) {
        check_key(run, &mut item, number, key);
    }
    let signing: Vec<_> = set.keys.iter().filter(|key| key["use"] != "enc").collect();
    if signing.is_empty() {
        item.fail("Keys", "it has no key for signatures", NEW_FILE);
    }
    let mut ids: Vec<_> = signing.iter().map(|key| (key["kid"].as_str(), key["kty"].as_str())).collect();
    ids.sort_unstable();
    if ids.windows(2).any(|pair| pair[0] == pair[1]) {
        item.warn("Key ids", "two keys have the same kid, or none", "Have your app try each key that fits.");
    }
    if set.is_of_mock {
        run.warn_of_mock("This key set");
    }
    run.add(item);
    if let Some(mock) = run.openid_mock() {
        mock.compare_keys(&mut run.comparison, &signing);
    }
}

fn check_key(run: &Run<'_>, item: &mut Item, number: usize, key: &Value) {
    if key.get("d").is_some() || key.get("k").is_some() {
        let fix = "Whoever has this file can sign with it. Tell its owner to change the key.";
        return item.fail("Key", format!("key {number} is a private or secret key"), fix);
    }
    if key["use"] == "enc" {
        return item.skip("Key", format!("key {number} is for encryption"));
    }
    if key["kty"] == "OKP" || key["kty"] == "EC" && key["crv"] != "P-256" && key["crv"] != "P-384" {
        return item.skip("Key", format!("key {number} is on the curve {}", quoted(&plain(&key["crv"]))));
    }
    match flaw_of(key) {
        Some(flaw) => item.fail("Key", format!("key {number} cannot be used: {flaw}"), NEW_FILE),
        None => item.pass("Key", format!("key {number} can verify signatures")),
    }
    let der = key["x5c"][0].as_str().and_then(mockidp_saml::xml::from_base64);
    let facts = der.and_then(|der| CertificateFacts::of(&der));
    if let Some((doubt, _)) = facts.and_then(|it| run.moment().doubt_of_certificate(it.not_before, it.not_after)) {
        item.warn("Key", format!("for key {number}, {doubt}"), "Ask the provider when the key will change.");
    }
}

/// Says why an RSA or EC key can verify nothing.
pub fn flaw_of(key: &Value) -> Option<String> {
    if key["kty"] == "OKP" {
        return None;
    }
    ClientKeys::read(&object! { "keys": [key] }.into()).err()
}

pub fn certificate(run: &mut Run<'_>, der: &[u8]) {
    let mut item = Item::new("Certificate", object! {});
    if let Some(facts) = check_certificate(run, &mut item, der) {
        item.content = object! {
            "subject": facts.subject,
            "issuer": facts.issuer,
            "not before": iso_time(facts.not_before),
            "not after": iso_time(facts.not_after),
            "SHA-256": facts.fingerprint,
        };
    }
    if let Some(key) = run.key() {
        if Certificate::read(der).is_ok_and(|certificate| certificate.has_key_of(key.certificate())) {
            item.pass("Private key", "--key is this certificate's key");
        } else {
            let fix = "Give the provider the certificate that goes with your app's key.";
            item.fail("Private key", "--key is not this certificate's key", fix);
        }
    }
    run.add(item);
}

/// Checks the dates and the key of a certificate.
pub fn check_certificate(run: &mut Run<'_>, item: &mut Item, der: &[u8]) -> Option<CertificateFacts> {
    let Some(facts) = CertificateFacts::of(der) else {
        item.fail("Certificate", "it is damaged or cut short", "Get the file again.");
        return None;
    };
    let (moment, fix) = (run.moment(), "Have its owner send the next one, and trust both until the change.");
    match moment.doubt_of_certificate(facts.not_before, facts.not_after) {
        Some((doubt, true)) => item.fail("Certificate dates", doubt, "Have its owner send one that is in date."),
        Some((doubt, false)) => item.warn("Certificate dates", doubt, fix),
        None => item.pass("Certificate dates", format!("it ends {}", moment.tell(facts.not_after))),
    }
    if Certificate::read(der).is_err() {
        item.warn("Certificate key", "its key is not RSA of 2048 to 8192 bits", "For SAML, get one with such a key.");
    }
    if facts.is_of_mock() {
        run.warn_of_mock("This certificate");
    }
    Some(facts)
}
