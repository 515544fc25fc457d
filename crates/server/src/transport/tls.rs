use std::{path::Path, sync::Arc};

use mockidp_core::text;
use mockidp_keys::{Authority, WrongForm};
use rustls::{
    ServerConfig,
    pki_types::{CertificateDer, PrivateKeyDer, PrivatePkcs8KeyDer},
};
use tokio_rustls::TlsAcceptor;

use crate::{error::Error, state::Idp};

/// Returns `None` if TLS is off.
pub fn acceptor(idp: &Idp) -> Result<Option<TlsAcceptor>, Error> {
    let settings = &idp.listeners.started_with;
    let (chain, key) = match (&settings.tls_cert, &settings.tls_key) {
        (Some(_), None) | (None, Some(_)) => {
            return Err(Error("--tls-cert and --tls-key go together. Give both, or --tls alone".into()));
        }
        _ if !settings.uses_tls() => return Ok(None),
        (Some(chain), Some(key)) => (read_chain(chain)?, read_key(key)?),
        (None, None) => return issued_by(idp.authority()?, &idp.tls_names()).map(Some),
    };
    presenting(chain, key).map(Some)
}

/// Returns an acceptor with a new certificate for these names.
pub fn issued_by(authority: &Authority, names: &[String]) -> Result<TlsAcceptor, Error> {
    let identity = authority.issue(names)?;
    presenting(vec![identity.certificate.into()], PrivatePkcs8KeyDer::from(identity.pkcs8).into())
}

fn presenting(chain: Vec<CertificateDer<'static>>, key: PrivateKeyDer<'static>) -> Result<TlsAcceptor, Error> {
    let mut config = ServerConfig::builder_with_provider(Arc::new(rustls::crypto::aws_lc_rs::default_provider()))
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key))
        .map_err(|error| {
            match error {
                rustls::Error::InconsistentKeys(_) => {
                    "--tls-key must be the key of the first certificate in --tls-cert"
                }
                rustls::Error::InvalidCertificate(_) => {
                    "--tls-cert cannot serve TLS. Give an X.509 certificate of version 3"
                }
                _ => {
                    "--tls-key cannot serve TLS. Give an RSA key of 2048 bits or more, or a P-256, P-384 or Ed25519 key"
                }
            }
            .to_owned()
        })?;
    config.alpn_protocols = vec![b"http/1.1".to_vec()];
    Ok(Arc::new(config).into())
}

fn read_chain(path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    let chain = mockidp_keys::certificates_in(&text::read_bytes(path)?);
    let chain = chain.map_err(|form| format!("--tls-cert: {} holds no certificate: {form}", path.display()))?;
    Ok(chain.into_iter().map(CertificateDer::from).collect())
}

fn read_key(path: &Path) -> Result<PrivateKeyDer<'static>, String> {
    let der = mockidp_keys::private_key_in(&text::read_bytes(path)?);
    let key = der.and_then(|der| PrivateKeyDer::try_from(der).map_err(|_| WrongForm::NoPrivateKey));
    key.map_err(|form| format!("--tls-key: {} holds no private key that can be used: {form}", path.display()))
}
