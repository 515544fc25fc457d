use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use indexmap::IndexMap;
use mockidp_core::{Invalid, directory::fits_xml, iso_time, text};
use mockidp_keys::{Certificate, Cipher, Digest};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{settings::check_identifier, sp_metadata};

/// By name, in the order declared.
pub type ServiceProviders = IndexMap<String, Arc<ServiceProvider>>;

/// A partner's SAML app, as it is written.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ServiceProviderFile {
    /// What `/saml/launch?sp=` names.
    pub name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub entity_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub acs_url: Option<String>,
    /// The X.509 certificate to encrypt to: its text, or in the config file a path.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub certificate: Option<String>,
    /// SP metadata, in place of the three above: its text, or in the config file a path.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub metadata: Option<String>,
    pub signature: Signature,
    pub encryption: Encryption,
    pub key_transport: KeyTransport,
    pub sign: Signed,
    /// Answers its AuthnRequests, which production does not.
    pub sp_initiated: bool,
    /// Refuses an AuthnRequest that is not signed. The default is what its metadata says, or else false.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub require_signed_requests: Option<bool>,
    /// The `XML_DATA` attribute. Empty text leaves it out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub xml_data: Option<String>,
    /// More attributes, for every user.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub attributes: IndexMap<String, String>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Signature {
    #[default]
    RsaSha256,
    RsaSha384,
    RsaSha512,
    RsaSha1,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(rename = "AssertionEncryption")]
pub enum Encryption {
    #[default]
    Aes128Cbc,
    Aes256Cbc,
    Aes128Gcm,
    Aes256Gcm,
    TripledesCbc,
    None,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, JsonSchema)]
pub enum KeyTransport {
    #[default]
    #[serde(rename = "rsa-oaep-mgf1p", alias = "rsa-oaep")]
    Oaep,
    #[serde(rename = "rsa-1_5")]
    Pkcs1,
}

/// What is signed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Signed {
    #[default]
    Both,
    Assertion,
    Response,
}

/// A service provider that responses can be made for.
#[derive(Debug)]
pub struct ServiceProvider {
    pub file: ServiceProviderFile,
    pub entity_id: String,
    /// The default one.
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
    /// Paths start from `folder`. With none, as for a request, no file is read. Keys beside `metadata` override it.
    pub fn new(file: ServiceProviderFile, folder: Option<&Path>, unix_now: i64) -> Result<Self, Invalid> {
        text::check_name(&file.name).map_err(Invalid::at("name"))?;
        fits_xml(&serde_json::json!({ "xml_data": file.xml_data, "attributes": file.attributes }))?;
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
            sp_metadata::read(&text::decode(&load(written, is_content)?)?, file.entity_id.as_deref())
        };
        let mut declared =
            file.metadata.as_ref().map(read_metadata).transpose().map_err(Invalid::at("metadata"))?.unwrap_or_default();
        if let Some(written) = &file.certificate {
            let is_content = written.contains("-----") || written.trim().is_empty() || looks_like_base64(written);
            let certificate = match folder {
                None if !is_content => {
                    Err("it is not a certificate. Give its text: paths work only in the config file".to_owned())
                }
                _ => load(written, is_content).and_then(|bytes| read_certificate(&bytes)),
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
            check_usable(declared.encryption_certificate.as_ref(), unix_now)
                .map_err(Invalid::at(blame("certificate", file.certificate.is_some())))?;
        }
        Ok(Self {
            must_sign_requests: file.require_signed_requests.unwrap_or(declared.signs_requests),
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

impl Signature {
    pub(crate) fn digest(self) -> Digest {
        match self {
            Self::RsaSha1 => Digest::Sha1,
            Self::RsaSha256 => Digest::Sha256,
            Self::RsaSha384 => Digest::Sha384,
            Self::RsaSha512 => Digest::Sha512,
        }
    }
}

impl Encryption {
    pub(crate) fn cipher(self) -> Option<Cipher> {
        Some(match self {
            Self::Aes128Cbc => Cipher::Aes128Cbc,
            Self::Aes256Cbc => Cipher::Aes256Cbc,
            Self::Aes128Gcm => Cipher::Aes128Gcm,
            Self::Aes256Gcm => Cipher::Aes256Gcm,
            Self::TripledesCbc => Cipher::TripleDesCbc,
            Self::None => return None,
        })
    }
}

fn looks_like_base64(text: &str) -> bool {
    text.len() > 100 && text.trim_start().starts_with('M') && !text.contains('.')
}

fn read_beside(folder: &Path, written: &str, sources: &mut Vec<PathBuf>) -> Result<Vec<u8>, String> {
    let path = text::resolve_path(folder, written)?;
    let bytes = text::read_bytes(&path);
    sources.push(path);
    bytes
}

fn read_certificate(bytes: &[u8]) -> Result<Certificate, String> {
    let certificate = match bytes {
        // A DER sequence. As text this would be `0` and a byte that starts no character.
        [0x30, 0x81..=0x84, ..] => Certificate::from_der(bytes),
        _ => Certificate::from_text(&text::decode(bytes)?),
    };
    certificate.map_err(|error| error.to_string())
}

fn check_usable(certificate: Option<&Certificate>, unix_now: i64) -> Result<(), String> {
    let remedy = "`mockidp certificate` makes a key and a certificate";
    match certificate {
        None => Err(format!("the certificate is missing, and assertions are encrypted to it. {remedy}")),
        Some(certificate) if certificate.not_after < unix_now => {
            Err(format!("the certificate expired on {}. Renew it; {remedy}", iso_time(certificate.not_after)))
        }
        // A day's grace is for a certificate that was just made on a machine whose clock is ahead.
        Some(certificate) if certificate.not_before > unix_now + 86_400 => {
            Err(format!("the certificate is not valid until {}. {remedy}", iso_time(certificate.not_before)))
        }
        Some(_) => Ok(()),
    }
}
