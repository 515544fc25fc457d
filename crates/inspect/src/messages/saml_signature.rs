//! The signature on a SAML response or assertion (SAML 2.0 Core, section 5.4).

use mockidp_core::text::quoted;
use mockidp_keys::Certificate;
use mockidp_saml::{
    Claim,
    algorithms::{self, ENVELOPED, EXCLUSIVE_C14N, short_name},
    xml::{DSIG, Element},
};

use super::run::Run;
use crate::report::Item;

/// Checks the signature of an element, if it has one.
pub fn check(run: &mut Run<'_>, item: &mut Item, name: &'static str, signed: Element<'_>) {
    let Some(signature) = signed.find(DSIG, "Signature") else { return };
    if let Some(cause) = unsupported(signature) {
        return item.unverified(name, cause, "Verify it with another tool, such as `xmlsec1 --verify`.");
    }
    let claim = match Claim::enveloped_in(signed) {
        Ok(Some(claim)) => claim,
        Ok(None) => return,
        Err(cause) => {
            let fix = "Indenting or editing XML breaks its signature, so give the base64 as it was posted. If you did, \
                       your app must refuse it.";
            return item.fail(name, cause, fix);
        }
    };
    let Some(given) = run.certificates() else {
        let fix = "Give the provider's certificate or metadata with --certificate.";
        return item.unverified(name, "no certificate was given", fix);
    };
    let made_it = |certificate: &Certificate| claim.verify(std::slice::from_ref(certificate)).is_ok();
    if let Some(certificate) = given.trusted.iter().find(|each| made_it(each)) {
        let algorithm = short_name(algorithms::signature_uri(claim.digest));
        item.pass(name, format!("{algorithm} verifies with the certificate {}", quoted(&certificate.subject)));
        return warn_of_dates(run, item, certificate);
    }
    let fix = if given.is_of_mock() {
        "That is a mock's certificate. Give the provider's own."
    } else {
        "The certificate is probably the other environment's, or from before a rotation. Get the right one from the \
         provider, and never from a message."
    };
    let carried =
        signature.descendants(DSIG, "X509Certificate").filter_map(|each| Certificate::read(&each.bytes().ok()?).ok());
    let cause = match carried.take(5).find(made_it).and_then(|certificate| certificate.facts()) {
        Some(facts) => format!(
            "another key than that of --certificate made it. The message carries that key's certificate: {}, SHA-256 {}",
            quoted(&facts.subject),
            facts.fingerprint
        ),
        None => "it does not verify with --certificate: another key made it, or the signature was changed".into(),
    };
    item.fail(name, cause, fix);
}

/// Returns the short name of the algorithm with which an element is signed, such as `rsa-sha256`.
pub fn algorithm_of(signed: Element<'_>) -> Option<&str> {
    let method = signed.find(DSIG, "Signature")?.find(DSIG, "SignedInfo")?.find(DSIG, "SignatureMethod")?;
    method.attribute("Algorithm").map(short_name)
}

/// Names what keeps a signature that may well be sound from being verified here.
fn unsupported(signature: Element<'_>) -> Option<String> {
    let info = signature.find(DSIG, "SignedInfo")?;
    let named = |name| info.descendants(DSIG, name).map(|each| each.attribute("Algorithm").unwrap_or_default());
    let is_exclusive = |uri: &str| uri.starts_with(EXCLUSIVE_C14N);
    let is_usual = named("CanonicalizationMethod").all(is_exclusive)
        && named("Transform").any(is_exclusive)
        && named("Transform").all(|uri| is_exclusive(uri) || uri == ENVELOPED);
    if !is_usual {
        return Some("it does not use exclusive canonicalization alone, as SAML recommends".into());
    }
    let signatures = named("SignatureMethod").map(algorithms::signature_named);
    signatures.chain(named("DigestMethod").map(algorithms::digest_named)).find_map(Result::err)
}

fn warn_of_dates(run: &Run<'_>, item: &mut Item, certificate: &Certificate) {
    let is_told = item.checks.iter().any(|check| check.name == "Certificate dates");
    if let Some((doubt, _)) = run.moment().doubt_of_certificate(certificate.not_before, certificate.not_after)
        && !is_told
    {
        let fix = "Some libraries refuse a certificate that is out of date. Ask the provider for the next one.";
        item.warn("Certificate dates", doubt, fix);
    }
}
