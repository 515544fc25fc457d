//! Trusts the certificates of `--ca-cert` as curl does, and says in plain words why TLS failed.

use std::sync::Arc;

use rustls::{
    AlertDescription, CertificateError, ClientConfig, DigitallySignedStruct, Error, SignatureScheme,
    client::{
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        verify_server_name,
    },
    pki_types::{CertificateDer, ServerName, UnixTime, pem::PemObject},
    server::ParsedCertificate,
};
use rustls_platform_verifier::Verifier;

/// What [`cause`](crate::net::cause) says of a server whose TLS is too old.
pub const OLD_TLS: &str = "it does not offer TLS 1.2 or newer with a current cipher";

/// Takes what the system's verifier takes, and also a server that shows one of the given certificates itself.
///
/// `openssl req -x509` makes a certificate that is marked as an authority's, and may name its host only in its subject.
/// The system's verifier refuses both.
#[derive(Debug)]
struct SystemAndGiven {
    system: Verifier,
    given: Vec<CertificateDer<'static>>,
}

/// Returns the settings of a client that trusts these PEM texts beside the system's roots.
pub fn trusting(pem_texts: &[String]) -> Result<ClientConfig, String> {
    let mut given = Vec::new();
    for pem in pem_texts {
        let found: Option<Vec<_>> = CertificateDer::pem_slice_iter(pem.as_bytes()).map(Result::ok).collect();
        given.extend(found.filter(|found| !found.is_empty()).ok_or("--ca-cert holds no certificate in PEM form")?);
    }
    let unusable = |error: Error| format!("cannot set up TLS: {}. Check --ca-cert", in_plain_words(&error));
    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let system = Verifier::new_with_extra_roots(given.clone(), provider.clone()).map_err(unusable)?;
    let builder = ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
    let verifier = Arc::new(SystemAndGiven { system, given });
    Ok(builder.map_err(unusable)?.dangerous().with_custom_certificate_verifier(verifier).with_no_client_auth())
}

impl ServerCertVerifier for SystemAndGiven {
    fn verify_server_cert(
        &self,
        shown: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        host: &ServerName<'_>,
        ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        if self.given.iter().any(|given| given.as_ref() == shown.as_ref()) {
            return check_dates_and_name(shown, host, now).map(|()| ServerCertVerified::assertion());
        }
        self.system.verify_server_cert(shown, intermediates, host, ocsp_response, now)
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        shown: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.system.verify_tls12_signature(message, shown, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        shown: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.system.verify_tls13_signature(message, shown, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.system.supported_verify_schemes()
    }
}

/// The common name counts only in a certificate with no alternative names (RFC 6125, section 6.4.4).
fn check_dates_and_name(shown: &CertificateDer<'_>, host: &ServerName<'_>, now: UnixTime) -> Result<(), Error> {
    let (_, certificate) = x509_parser::parse_x509_certificate(shown).map_err(|_| CertificateError::BadEncoding)?;
    let (now, validity) = (i64::try_from(now.as_secs()).unwrap_or(i64::MAX), certificate.validity());
    if now < validity.not_before.timestamp() {
        return Err(CertificateError::NotValidYet.into());
    }
    if now > validity.not_after.timestamp() {
        return Err(CertificateError::Expired.into());
    }
    if !matches!(certificate.subject_alternative_name(), Ok(None)) {
        return verify_server_name(&ParsedCertificate::try_from(shown)?, host);
    }
    let host = host.to_str();
    let is_host = |name: &str| match (name.strip_prefix("*."), host.split_once('.')) {
        (Some(parent), Some((_, hosts_parent))) => parent.eq_ignore_ascii_case(hosts_parent),
        _ => name.eq_ignore_ascii_case(&host),
    };
    let is_named = certificate.subject().iter_common_name().any(|name| name.as_str().is_ok_and(is_host));
    if is_named { Ok(()) } else { Err(CertificateError::NotValidForName.into()) }
}

/// Says in a clause why a handshake failed. The library's own words are mostly the names of its variants.
pub fn in_plain_words(error: &Error) -> &'static str {
    use CertificateError::*;
    match error {
        Error::InvalidCertificate(Expired | ExpiredContext { .. }) => "its certificate has expired",
        Error::InvalidCertificate(NotValidYet | NotValidYetContext { .. }) => "its certificate is not valid yet",
        Error::InvalidCertificate(NotValidForName | NotValidForNameContext { .. }) => {
            "its certificate does not name that host. List the host in the certificate's subjectAltName"
        }
        Error::InvalidCertificate(Other(cause)) if cause.to_string().contains("UnsupportedCertVersion") => {
            "its certificate is of X.509 version 1. Make one of version 3, as by giving it a subjectAltName"
        }
        Error::InvalidCertificate(BadEncoding) => "the certificate cannot be read",
        Error::InvalidCertificate(_) => {
            "its certificate is not trusted. Give that certificate, or its issuer's, with --ca-cert"
        }
        Error::PeerIncompatible(_)
        | Error::AlertReceived(AlertDescription::ProtocolVersion | AlertDescription::HandshakeFailure) => OLD_TLS,
        Error::AlertReceived(AlertDescription::CertificateRequired) => "it demands a certificate of the client",
        Error::InvalidMessage(_) => "it does not answer in TLS. Try http in place of https",
        _ => "the TLS handshake failed",
    }
}
