//! A partner's SAML app, checked and with its files read.

mod certificate;
mod file;
mod metadata;

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use indexmap::IndexMap;
use mockidp_core::{
    Invalid,
    directory::{check_logout_url, fits_xml},
    text,
};
use mockidp_keys::{Certificate, CertificateError};

use self::{
    certificate::{REMEDY, check_dates},
    metadata::Declared,
};
pub use self::{
    file::{Encryption, KeyTransport, ServiceProviderFile, Signed},
    metadata::LogoutService,
};
use crate::{
    settings::check_identifier,
    xml::{self, Binding},
};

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
    /// Without this, it takes no part in single logout.
    pub(crate) logout: Option<LogoutService>,
    /// The `index` of each `AttributeConsumingService` in its metadata.
    pub(crate) attribute_services: Vec<u16>,
    /// The parts that cannot be used and are not needed, each with its cause.
    left_out: Vec<String>,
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
        let mut loader = Loader { folder, sources: Vec::new() };
        let mut declared = Declared::default();
        if let Some(written) = &file.metadata {
            declared =
                loader.metadata(written, file.entity_id.as_deref(), unix_now).map_err(Invalid::at("metadata"))?;
        }
        if let Some(written) = &file.certificate {
            let certificate = loader.certificate(written).map_err(Invalid::at("certificate"))?;
            declared.signing_certificates.push(certificate.clone());
            declared.encryption_certificate = Some(certificate);
        }

        let entity_id = file.entity_id.clone().or(declared.entity_id).ok_or_else(|| missing("entity_id"))?;
        check_identifier(&entity_id).map_err(Invalid::at(blame(&file, "entity_id", &file.entity_id)))?;
        let mut left_out = Vec::new();
        let endpoints = usable_endpoints(&file, declared.endpoints, &mut left_out)?;
        let encryption_certificate = certificate_to_encrypt_to(&file, declared.encryption_certificate, &mut left_out)?;
        let signing_certificates = certificates_to_verify_with(&file, declared.signing_certificates)?;
        let logout = logout_service(&file, declared.logout_services, &mut left_out)?;
        Ok(Self {
            must_sign_requests: file.require_signed_requests.unwrap_or(declared.signs_requests),
            file,
            entity_id,
            acs_url: endpoints[0].1.clone(),
            sources: loader.sources,
            endpoints,
            encryption_certificate,
            signing_certificates,
            logout,
            attribute_services: declared.attribute_services,
            left_out,
        })
    }

    /// Whether its AuthnRequests are refused unless they are signed.
    pub fn must_sign_requests(&self) -> bool {
        self.must_sign_requests
    }

    /// Returns the warnings to log as it is loaded. Under `--strict`, a certificate that is not in date is an error.
    pub fn review(&self, strict: bool, unix_now: i64) -> Result<Vec<String>, Invalid> {
        let mut causes = self.left_out.clone();
        if let Err(cause) = self.check_certificate_dates(unix_now) {
            let cause = format!("{cause}. Renew it; {REMEDY}");
            if strict {
                return Err(Invalid::new(blame(&self.file, "certificate", &self.file.certificate), cause));
            }
            causes.push(cause);
        }
        if self.file.sp_initiated && self.must_sign_requests && self.signing_certificates.is_empty() {
            causes.push(
                "its metadata promises signed requests and has no signing certificate, so each request will be refused. \
                 Add one, or set require_signed_requests = false"
                    .into(),
            );
        }
        Ok(causes.iter().map(|cause| format!("service provider {}: {cause}", self.file.name)).collect())
    }

    /// Says why the certificate that assertions are encrypted to is not in date, if it is not.
    pub(crate) fn check_certificate_dates(&self, unix_now: i64) -> Result<(), String> {
        match &self.encryption_certificate {
            Some(certificate) if self.file.encryption != Encryption::None => check_dates(certificate, unix_now),
            _ => Ok(()),
        }
    }
}

/// Reads values that are either the content itself or the path of a file.
struct Loader<'a> {
    folder: Option<&'a Path>,
    sources: Vec<PathBuf>,
}

impl Loader<'_> {
    fn metadata(&mut self, written: &str, entity_id: Option<&str>, unix_now: i64) -> Result<Declared, String> {
        let bytes = if written.contains('<') { written.into() } else { self.file(written, "XML")? };
        metadata::read(&xml::decode(&bytes)?, entity_id, unix_now)
    }

    /// The inner error is a real certificate whose key the mock cannot use, which matters only if it is needed.
    fn certificate(&mut self, written: &str) -> Result<Result<Certificate, CertificateError>, String> {
        let is_content = certificate::is_content(written);
        let bytes = if is_content { written.into() } else { self.file(written, "a certificate")? };
        match Certificate::read(&bytes) {
            Err(CertificateError::Form(form)) => Err(form.to_string()),
            certificate => Ok(certificate),
        }
    }

    fn file(&mut self, written: &str, kind: &str) -> Result<Vec<u8>, String> {
        if text::web_url(written.trim()).is_ok() {
            return Err("it is a URL, and mockidp fetches nothing. Download it, and give the file or its text".into());
        }
        let folder = self
            .folder
            .ok_or_else(|| format!("it is not {kind}. Give its text: paths work only in the config file"))?;
        let path = text::resolve_path(folder, written)?;
        self.sources.push(path.clone());
        text::read_bytes(&path)
    }
}

/// Returns at least one endpoint, the default one first. Only that one must be a URL.
fn usable_endpoints(
    file: &ServiceProviderFile,
    declared: Vec<(Option<u32>, String)>,
    left_out: &mut Vec<String>,
) -> Result<Vec<(Option<u32>, String)>, Invalid> {
    let mut usable = Vec::new();
    for (index, url) in file.acs_url.clone().map(|url| (None, url)).into_iter().chain(declared) {
        match text::web_url(&url).and_then(|_| text::check_xml_text(&url)) {
            Ok(()) => usable.push((index, url)),
            Err(cause) if usable.is_empty() => return Err(Invalid::new(blame(file, "acs_url", &file.acs_url), cause)),
            Err(cause) => left_out.push(format!("an AssertionConsumerService is left out: {cause}")),
        }
    }
    if !usable.is_empty() {
        return Ok(usable);
    }
    let no_endpoint = "it has no AssertionConsumerService with the HTTP-POST binding, which Candescent uses";
    Err(if file.metadata.is_some() { Invalid::new("metadata", no_endpoint) } else { missing("acs_url") })
}

/// Returns the service at `logout_url`, or with `sp_initiated` the metadata's. The default binding is Redirect.
fn logout_service(
    file: &ServiceProviderFile,
    declared: Vec<LogoutService>,
    left_out: &mut Vec<String>,
) -> Result<Option<LogoutService>, Invalid> {
    let check = |service: &LogoutService| {
        let mut urls = [&service.url].into_iter().chain(&service.response_url);
        urls.try_for_each(|url| check_logout_url(url).and_then(|()| text::check_xml_text(url)))
    };
    if let Some(url) = &file.logout_url {
        let plain = LogoutService { url: url.clone(), response_url: None, binding: Binding::Redirect };
        let service = declared.into_iter().find(|service| service.url == *url).unwrap_or(plain);
        return check(&service).map(|()| Some(service)).map_err(Invalid::at("logout_url"));
    }
    for service in declared.into_iter().filter(|_| file.sp_initiated) {
        match check(&service) {
            Ok(()) => return Ok(Some(service)),
            Err(cause) => left_out.push(format!("a SingleLogoutService is left out: {cause}")),
        }
    }
    Ok(None)
}

fn certificate_to_encrypt_to(
    file: &ServiceProviderFile,
    declared: Option<Result<Certificate, CertificateError>>,
    left_out: &mut Vec<String>,
) -> Result<Option<Certificate>, Invalid> {
    let (field, is_needed) = (blame(file, "certificate", &file.certificate), file.encryption != Encryption::None);
    match declared {
        Some(Ok(certificate)) => Ok(Some(certificate)),
        Some(Err(error)) if is_needed => Err(Invalid::new(field, format!("the certificate cannot be used: {error}"))),
        None if is_needed => Err(Invalid::new(
            field,
            format!("the certificate is missing, and assertions are encrypted to it. {REMEDY}"),
        )),
        Some(Err(error)) => {
            left_out.push(format!("its certificate is left out: {error}"));
            Ok(None)
        }
        None => Ok(None),
    }
}

fn certificates_to_verify_with(
    file: &ServiceProviderFile,
    declared: Vec<Result<Certificate, CertificateError>>,
) -> Result<Vec<Certificate>, Invalid> {
    if file.require_signed_requests == Some(true) && declared.iter().all(Result::is_err) {
        let cause = match declared.first() {
            Some(Err(error)) => format!("`require_signed_requests` needs one to verify with, and {error}"),
            _ => "it is missing, and `require_signed_requests` needs one to verify with".to_owned(),
        };
        return Err(Invalid::new("certificate", cause));
    }
    Ok(declared.into_iter().flatten().collect())
}

/// Returns the key that an error should point at: `field`, unless its value came from the metadata.
fn blame(file: &ServiceProviderFile, field: &'static str, written: &Option<String>) -> &'static str {
    if written.is_some() || file.metadata.is_none() { field } else { "metadata" }
}

fn missing(field: &'static str) -> Invalid {
    Invalid::new(field, "it is missing. Give it, or the service provider's `metadata`")
}
