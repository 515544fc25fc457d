//! The provider's files, and the other flags.

use mockidp_core::Object;
use mockidp_keys::{Certificate, DecryptingKey, is_mock_key_set};
use mockidp_saml::xml::{DSIG, Element, METADATA, Parsed};
use serde_json::Value;

use crate::{
    compare::Mock,
    read::{Message, read},
};

/// What a file is held against.
#[derive(Default)]
pub struct Given {
    /// `--jwks`
    pub keys: Option<Keys>,
    /// `--certificate`
    pub certificates: Option<Certificates>,
    /// `--key`
    pub key: Option<DecryptingKey>,
    /// `--at`, in Unix seconds.
    pub at: Option<i64>,
    /// The present, in Unix seconds.
    pub now: i64,
    /// The mock of `--provider`.
    pub mock: Option<Mock>,
    /// `--reveal`
    pub reveals: bool,
}

/// An OpenID provider's public keys.
pub struct Keys {
    pub(crate) keys: Vec<Value>,
    pub(crate) is_of_mock: bool,
}

/// A SAML provider's signing certificates.
pub struct Certificates {
    pub(crate) trusted: Vec<Certificate>,
    /// Known if the certificates came in metadata.
    pub(crate) entity_id: Option<String>,
}

impl Keys {
    /// Reads a JWKS or a single JWK, however it was saved.
    ///
    /// # Errors
    ///
    /// Says what the file is instead.
    pub fn read(file: &[u8]) -> Result<Self, String> {
        match only_message(file)? {
            Message::Json(json) => Self::of(&json).ok_or_else(|| "it is JSON, but has no list of `keys`".into()),
            Message::Certificates(_) | Message::Xml(_) => {
                Err("it is not a JWKS. A SAML certificate or metadata goes with --certificate".into())
            }
            _ => Err("it is not a JWKS".into()),
        }
    }

    pub(crate) fn of(json: &Object) -> Option<Self> {
        let alone = || json.contains_key("kty").then(|| vec![json.clone().into()]);
        let keys = json.get("keys").and_then(Value::as_array).cloned().or_else(alone)?;
        Some(Self { keys, is_of_mock: is_mock_key_set(json) })
    }
}

impl Certificates {
    /// Reads certificates in any usual form, or takes them from an identity provider's metadata.
    ///
    /// # Errors
    ///
    /// Says what the file is instead, or why its certificates cannot verify a signature.
    pub fn read(file: &[u8]) -> Result<Self, String> {
        let (all, entity_id) = match only_message(file)? {
            Message::Certificates(all) => (all, None),
            Message::Xml(text) => from_metadata(Parsed::new(&text)?.root())?,
            Message::Json(_) => return Err("it is JSON, and no certificate. A JWKS goes with --jwks".into()),
            _ => return Err("it is neither a certificate nor SAML metadata".into()),
        };
        let trusted: Vec<_> = all.iter().filter_map(|der| Certificate::read(der).ok()).collect();
        if trusted.is_empty() {
            return Err("it has no certificate with an RSA key of 2048 to 8192 bits".into());
        }
        Ok(Self { trusted, entity_id })
    }

    pub(crate) fn is_of_mock(&self) -> bool {
        self.trusted.iter().filter_map(Certificate::facts).any(|facts| facts.is_of_mock())
    }
}

fn from_metadata(root: Element<'_>) -> Result<(Vec<Vec<u8>>, Option<String>), String> {
    let roles: Vec<_> = root.descendants(METADATA, "IDPSSODescriptor").collect();
    let [role] = roles.as_slice() else {
        return Err("it is XML, but not the metadata of exactly one identity provider".into());
    };
    let keys = role.children(METADATA, "KeyDescriptor").filter(|key| key.attribute("use") != Some("encryption"));
    let all = keys.flat_map(|key| key.descendants(DSIG, "X509Certificate")).map(Element::bytes);
    let entity_id = role.parent().and_then(|entity| entity.attribute("entityID")).map(str::to_owned);
    Ok((all.collect::<Result<_, _>>()?, entity_id))
}

/// The keys in a HAR file came over the same wire as its messages, so nothing there is taken as the provider's file.
fn only_message(file: &[u8]) -> Result<Message, String> {
    let found = read(file)?.pop().filter(|found| found.context.entry.is_none());
    found
        .map(|found| found.message)
        .ok_or_else(|| "it is a HAR file. Give the file that the provider handed over".into())
}
