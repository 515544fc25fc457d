//! Picks keys and algorithms: the service provider's own, unless a fault names others.

use mockidp_api::Verb;
use mockidp_core::{
    Fired,
    scenario::{Encryption, Point, Signing},
};
use mockidp_keys::{Certificate, Cipher, Digest, Family, Spare, Validity};

use super::genuine::Signers;
use crate::{
    Engine, ServiceProvider,
    protect::{Encrypter, Signer},
    refusal::Refusal,
    service_provider::{KeyTransport, Signed},
    settings,
};

impl Engine<'_, '_> {
    /// Returns the signers of the assertion and of the response. If a fault removes one, the other is forced on.
    pub(super) fn signers(
        &mut self,
        provider: &ServiceProvider,
        at_assertion: &Fired,
        at_response: &Fired,
    ) -> Result<Signers, Refusal> {
        let assertion = at_assertion.choice(Verb::Sign, |fault| fault.sign, self.call.trace);
        let response = at_response.choice(Verb::Sign, |fault| fault.sign, self.call.trace);
        let mut signers = Signers { assertion: None, response: None };
        if provider.file.sign != Signed::Response || assertion.is_some() || response == Some(Signing::None) {
            signers.assertion = self.signer(provider, assertion)?;
        }
        if provider.file.sign != Signed::Assertion || response.is_some() || assertion == Some(Signing::None) {
            signers.response = self.signer(provider, response)?;
        }
        Ok(signers)
    }

    /// Returns the bank's own signer, with the algorithm that the service provider has asked for.
    pub(crate) fn honest_signer(&self, provider: &ServiceProvider) -> Result<Signer, Refusal> {
        let key = settings::keys(&self.call.stage.keys)?.current().clone();
        Ok(Signer {
            certificate: key.certificate()?.clone(),
            key,
            digest: provider.file.signature.digest(),
            corrupt: false,
        })
    }

    pub(super) fn signer(
        &self,
        provider: &ServiceProvider,
        signing: Option<Signing>,
    ) -> Result<Option<Signer>, Refusal> {
        let store = &self.call.stage.keys;
        let real = settings::keys(store)?.current().clone();
        let key = match signing {
            Some(Signing::None) => return Ok(None),
            Some(Signing::UnknownKey | Signing::WrongKey) => store.spare(Spare::Stranger, Family::Rsa)?,
            _ => real.clone(),
        };
        let certificate = match signing {
            Some(Signing::UnknownKey) => key.certificate()?.clone(),
            Some(Signing::ExpiredCertificate) => Certificate::for_identity_provider(&real, Validity::Expired)?,
            _ => real.certificate()?.clone(),
        };
        let digest = match signing {
            Some(Signing::RsaSha1) => Digest::Sha1,
            Some(Signing::RsaSha256) => Digest::Sha256,
            Some(Signing::RsaSha384) => Digest::Sha384,
            Some(Signing::RsaSha512) => Digest::Sha512,
            _ => provider.file.signature.digest(),
        };
        Ok(Some(Signer { key, certificate, digest, corrupt: signing == Some(Signing::Corrupt) }))
    }

    pub(super) fn encrypter(
        &mut self,
        provider: &ServiceProvider,
        fired: &Fired,
    ) -> Result<Option<Encrypter>, Refusal> {
        let usual = provider.file.encryption.cipher();
        if usual.is_none() && fired.faults().any(|fault| fault.encrypt == Some(Encryption::None)) {
            self.call
                .trace
                .had_no_effect(Point::SamlAssertion, "this service provider's assertions are never encrypted");
            return Ok(None);
        }
        let needs_certificate = fired.faults().any(|fault| fault.encrypt.is_some_and(|to| to != Encryption::WrongKey));
        if needs_certificate && provider.encryption_certificate.is_none() {
            self.call
                .trace
                .had_no_effect(Point::SamlAssertion, "this service provider has no certificate to encrypt to");
            return Ok(None);
        }
        let choice = fired.choice(Verb::Encrypt, |fault| fault.encrypt, self.call.trace);
        let cipher = match choice {
            None => usual,
            Some(Encryption::None) => None,
            Some(Encryption::WrongKey) => usual.or(Some(Cipher::Aes128Cbc)),
            Some(Encryption::Aes128Cbc) => Some(Cipher::Aes128Cbc),
            Some(Encryption::Aes256Cbc) => Some(Cipher::Aes256Cbc),
            Some(Encryption::Aes128Gcm) => Some(Cipher::Aes128Gcm),
            Some(Encryption::Aes256Gcm) => Some(Cipher::Aes256Gcm),
            Some(Encryption::TripledesCbc) => Some(Cipher::TripleDesCbc),
        };
        let Some(cipher) = cipher else { return Ok(None) };
        let recipient = match choice {
            Some(Encryption::WrongKey) => {
                self.call.stage.keys.spare(Spare::Stranger, Family::Rsa)?.certificate()?.clone()
            }
            _ => provider.encryption_certificate.clone().ok_or(Refusal::NoCertificate)?,
        };
        let transport = match provider.file.key_transport {
            KeyTransport::Oaep => mockidp_keys::KeyTransport::Oaep,
            KeyTransport::Pkcs1 => mockidp_keys::KeyTransport::Pkcs1,
        };
        Ok(Some(Encrypter { recipient, cipher, transport }))
    }
}
