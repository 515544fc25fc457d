//! A service provider as the config and the control API write it.

use indexmap::IndexMap;
use mockidp_core::directory::AttributeValues;
use mockidp_keys::{Cipher, Digest};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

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
    /// Turns on single logout, which production lacks. With `sp_initiated`, the default is what its metadata says.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub logout_url: Option<String>,
    /// Refuses an AuthnRequest or a logout message that is not signed. The default is what its metadata says, or else false.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub require_signed_requests: Option<bool>,
    /// The `XML_DATA` attribute. Empty text leaves it out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub xml_data: Option<String>,
    /// More attributes, for every user.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub attributes: IndexMap<String, AttributeValues>,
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
