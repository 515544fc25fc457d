//! A partner's SAML app, checked and with its files read.

mod certificate;
mod file;
mod metadata;

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use indexmap::IndexMap;
use mockidp_core::{Invalid, directory::fits_xml, text};
use mockidp_keys::Certificate;

pub use self::file::{Encryption, KeyTransport, ServiceProviderFile, Signed};
use crate::{settings::check_identifier, xml};

/// The service providers by name, in the order declared.
pub type ServiceProviders = IndexMap<String, Arc<ServiceProvider>>;

/// A service provider that responses can be made for.
#[derive(Debug)]
pub struct ServiceProvider {
    pub file: ServiceProviderFile,
    pub entity_id: String,
    /// The default ACS URL.
    pub acs_url: String,
    /// The files that it was read from.
    pub sources: Vec<PathBuf>,
    /// Every HTTP-POST endpoint, with its `index`.
    pub(crate) endpoints: Vec<(Option<u32>, String)>,
    pub(crate) encryption_certificate: Option<Certificate>,
    pub(crate) signing_certificates: Vec<Certificate>,
    pub(crate) must_sign_requests: bool,
}

impl ServiceProvider {
    /// Builds a service provider. Paths start from `folder`; without one, as for a request, no file is read. A key that
    /// is given beside `metadata` overrides the metadata.
    pub fn new(file: ServiceProviderFile, folder: Option<&Path>, unix_now: i64) -> Result<Self, Invalid> {
        text::check_name(&file.name).map_err(Invalid::at("name"))?;
        fits_xml(&serde_json::json!({ "xml_data": file.xml_data, "attributes": file.attributes }))?;
        if file.attributes.keys().any(|name| name.trim().is_empty()) {
            return Err(Invalid::new("attributes", "every attribute needs a name"));
        }
        let mut sources = Vec::new();
        let mut load = |written: &str, is_content: bool| match folder.filter(|_| !is_content) {
            Some(folder) => read_beside(folder, written, &mut sources),
            None => Ok(written.as_bytes().to_vec()),
        };
        let read_metadata = |written: &String| {
            let is_content = written.contains('<');
            if !is_content && folder.is_none() {
                return Err("give the XML itself: paths work only in the config file".to_owned());
            }
            metadata::read(&xml::decode(&load(written, is_content)?)?, file.entity_id.as_deref(), unix_now)
        };
        let mut declared =
            file.metadata.as_ref().map(read_metadata).transpose().map_err(Invalid::at("metadata"))?.unwrap_or_default();
        if let Some(written) = &file.certificate {
            let is_content = certificate::is_content(written);
            let certificate = match folder {
                None if !is_content => {
                    Err("it is not a certificate. Give its text: paths work only in the config file".to_owned())
                }
                _ => load(written, is_content).and_then(|bytes| certificate::read(&bytes)),
            };
            let certificate = certificate.map_err(Invalid::at("certificate"))?;
            declared.signing_certificates.push(certificate.clone());
            declared.encryption_certificate = Some(certificate);
        }
        declared.endpoints.splice(0..0, file.acs_url.clone().map(|url| (None, url)));

        let blame = |field: &'static str, is_written: bool| {
            if is_written || file.metadata.is_none() { field } else { "metadata" }
        };
        let missing =
            |field: &'static str| Invalid::new(field, "it is missing. Give it, or the service provider's `metadata`");
        let entity_id = file.entity_id.clone().or(declared.entity_id).ok_or_else(|| missing("entity_id"))?;
        check_identifier(&entity_id).map_err(Invalid::at(blame("entity_id", file.entity_id.is_some())))?;
        let acs_url = declared.endpoints.first().ok_or_else(|| missing("acs_url"))?.1.clone();
        for (_, url) in &declared.endpoints {
            let checked = text::web_url(url).and_then(|_| text::check_xml_text(url));
            checked.map_err(Invalid::at(blame("acs_url", file.acs_url.as_ref() == Some(url))))?;
        }
        if file.encryption != Encryption::None {
            certificate::check_usable(declared.encryption_certificate.as_ref(), unix_now)
                .map_err(Invalid::at(blame("certificate", file.certificate.is_some())))?;
        }
        let must_sign_requests = file.require_signed_requests.unwrap_or(declared.signs_requests);
        if file.require_signed_requests == Some(true) && declared.signing_certificates.is_empty() {
            return Err(Invalid::new(
                "certificate",
                "it is missing, and `require_signed_requests` needs one to verify with",
            ));
        }
        Ok(Self {
            must_sign_requests,
            file,
            entity_id,
            acs_url,
            sources,
            endpoints: declared.endpoints,
            encryption_certificate: declared.encryption_certificate,
            signing_certificates: declared.signing_certificates,
        })
    }
}

fn read_beside(folder: &Path, written: &str, sources: &mut Vec<PathBuf>) -> Result<Vec<u8>, String> {
    let path = text::resolve_path(folder, written)?;
    let bytes = text::read_bytes(&path);
    sources.push(path);
    bytes
}
