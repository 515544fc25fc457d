//! Makes self-signed certificates for signing keys.

use rcgen::date_time_ymd;

use crate::{Certificate, Family, KeyError, SigningKey, certificate::named, error::cannot, pem, sha256};

/// Whether the identity provider's certificate is in date.
#[derive(Clone, Copy)]
pub enum Validity {
    Current,
    Expired,
}

/// A new private key and its self-signed certificate, both as PEM.
pub struct KeyAndCertificate {
    pub key: String,
    pub certificate: String,
}

impl SigningKey {
    /// The key's self-signed SAML certificate. It depends on the key alone, so it is never stored.
    pub fn certificate(&self) -> Result<&Certificate, KeyError> {
        if let Some(certificate) = self.certificate.get() {
            return Ok(certificate);
        }
        let certificate = Certificate::for_identity_provider(self, Validity::Current)?;
        Ok(self.certificate.get_or_init(|| certificate))
    }

    /// Makes a self-signed certificate, as PEM, for a key of either family.
    pub fn self_signed_pem(&self, common_name: &str) -> Result<String, KeyError> {
        Ok(pem("CERTIFICATE", &self_signed_der(self, common_name, 2049)?))
    }
}

impl Certificate {
    /// Makes the identity provider's self-signed certificate. Every field is fixed, so a key always gives the same one.
    pub fn for_identity_provider(key: &SigningKey, validity: Validity) -> Result<Self, KeyError> {
        let last_year = match validity {
            Validity::Current => 2049,
            Validity::Expired => 2020,
        };
        self_signed(key, "mockidp SAML signing (testing only)", last_year)
    }
}

impl KeyAndCertificate {
    /// An RSA-2048 pair for a service provider that has none yet.
    pub fn generate(common_name: &str) -> Result<Self, KeyError> {
        let key = SigningKey::generate(Family::Rsa)?;
        Ok(Self { certificate: self_signed(&key, common_name, 2049)?.to_pem(), key: pem("PRIVATE KEY", key.pkcs8()) })
    }
}

fn self_signed_der(key: &SigningKey, common_name: &str, last_year: i32) -> Result<Vec<u8>, KeyError> {
    let mut params = named(common_name);
    params.not_before = date_time_ymd(2020, 1, 1);
    params.not_after = date_time_ymd(last_year, 12, 31);
    let mut serial = sha256(format!("{} {last_year}", key.thumbprint()).as_bytes());
    serial[0] = 1;
    params.serial_number = Some(serial[..16].to_vec().into());
    let certificate = params.self_signed(key).map_err(cannot("make a certificate"))?;
    Ok(certificate.der().to_vec())
}

fn self_signed(key: &SigningKey, common_name: &str, last_year: i32) -> Result<Certificate, KeyError> {
    Certificate::from_der(&self_signed_der(key, common_name, last_year)?).map_err(cannot("make a certificate"))
}
