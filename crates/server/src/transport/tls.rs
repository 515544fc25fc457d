use std::{path::Path, sync::Arc};

use mockidp_core::text;
use rustls::{
    ServerConfig,
    pki_types::{CertificateDer, PrivateKeyDer, PrivatePkcs8KeyDer, pem::PemObject},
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
        (Some(chain), Some(key)) => (
            read_pem::<CertificateDer<'_>>(chain, "certificate")?,
            read_pem::<PrivateKeyDer<'_>>(key, "private key without a password")?.remove(0),
        ),
        (None, None) => {
            let identity = idp.authority()?.issue(&idp.tls_names())?;
            (vec![identity.certificate.into()], PrivatePkcs8KeyDer::from(identity.pkcs8).into())
        }
    };
    let mut config = ServerConfig::builder_with_provider(Arc::new(rustls::crypto::aws_lc_rs::default_provider()))
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key))
        .map_err(|error| {
            format!("cannot serve TLS: {error}. --tls-key must be the key of the first certificate in --tls-cert")
        })?;
    config.alpn_protocols = vec![b"http/1.1".to_vec()];
    Ok(Some(Arc::new(config).into()))
}

/// Reads the PEM items of one kind from a file, which must hold at least one.
fn read_pem<T: PemObject>(path: &Path, what: &str) -> Result<Vec<T>, String> {
    let items = T::pem_slice_iter(text::read_file(path)?.as_bytes()).collect::<Result<Vec<_>, _>>();
    items.ok().filter(|items| !items.is_empty()).ok_or_else(|| format!("{} holds no {what} in PEM", path.display()))
}
