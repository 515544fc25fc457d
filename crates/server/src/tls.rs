use std::{path::Path, sync::Arc};

use indexmap::IndexSet;
use mockidp_core::{Addresses, text};
use mockidp_keys::Authority;
use rustls::{
    ServerConfig,
    pki_types::{CertificateDer, PrivateKeyDer, PrivatePkcs8KeyDer, pem::PemObject},
};
use tokio_rustls::TlsAcceptor;

use crate::{Error, Idp};

impl Idp {
    /// The local CA's certificate, if TLS is on and comes from it.
    pub fn ca_pem(&self) -> Result<Option<&str>, Error> {
        let uses_own_ca = self.started_with.uses_tls() && self.started_with.tls_cert.is_none();
        Ok(uses_own_ca.then(|| self.authority()).transpose()?.map(Authority::certificate_pem))
    }

    pub(crate) fn tls_acceptor(&self) -> Result<Option<TlsAcceptor>, Error> {
        let settings = &self.started_with;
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
                let identity = self.authority()?.issue(&self.tls_names())?;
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

    fn authority(&self) -> Result<&Authority, Error> {
        if let Some(authority) = self.authority.get() {
            return Ok(authority);
        }
        let authority = self.stage.keys.authority(&self.tls_names())?;
        Ok(self.authority.get_or_init(|| authority))
    }

    fn tls_names(&self) -> Vec<String> {
        let (world, settings) = (self.world(), &self.started_with);
        let local = settings.local_host();
        let names = ["localhost", "127.0.0.1", "::1", &local]
            .into_iter()
            .chain(world.directory.institutions.values().filter_map(|institution| institution.domain.as_deref()))
            .chain(world.providers.values().flat_map(|provider| &provider.profile.hosts).map(String::as_str))
            .chain(settings.public_url.iter().chain(&settings.browser_url).map(|url| Addresses::host(url)))
            .chain(settings.tls_name.iter().chain(&settings.console_host).map(String::as_str));
        names
            .map(|name| name.trim_matches(['[', ']']).to_ascii_lowercase())
            .collect::<IndexSet<_>>()
            .into_iter()
            .collect()
    }
}

/// At least one.
fn read_pem<T: PemObject>(path: &Path, what: &str) -> Result<Vec<T>, String> {
    let items = T::pem_slice_iter(text::read_file(path)?.as_bytes()).collect::<Result<Vec<_>, _>>();
    items.ok().filter(|items| !items.is_empty()).ok_or_else(|| format!("{} holds no {what} in PEM", path.display()))
}
