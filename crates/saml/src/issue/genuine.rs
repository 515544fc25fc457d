//! The honest issuer. Every signature in a response is made here, before a forger sees it.

use mockidp_core::{Object, plain};

use crate::{
    Issued,
    message::{Assertion, response},
    protect::{Encrypter, Signer},
    refusal::Refusal,
};

/// Who signs each of the two elements. `None` leaves an element unsigned.
pub(super) struct Signers {
    pub assertion: Option<Signer>,
    pub response: Option<Signer>,
}

/// A response as the bank sends it, in parts that a forger can rearrange. It holds signatures, and no signing key.
pub(super) struct Genuine<'a> {
    /// The fields of the `Response` element.
    pub envelope: Object,
    pub assertion: Assertion<'a>,
    /// The assertion's `Signature` element, or nothing.
    pub assertion_signature: String,
    /// The response's `Signature` element, or nothing.
    pub response_signature: String,
    pub packed: Packed,
    pub packer: Packer,
}

/// Assertions as they stand in a response.
#[derive(Clone, Default)]
pub(super) struct Packed {
    /// What is sent, which is usually encrypted.
    pub wire: String,
    /// What the journal shows.
    pub plain: String,
}

/// How an assertion goes into the response. Encrypting needs only the service provider's public certificate.
pub(super) enum Packer {
    Encrypted(Box<Encrypter>),
    Plain,
    /// A fault took the response's `assertion` away.
    LeftOut,
}

impl<'a> Genuine<'a> {
    /// Signs the assertion, encrypts it, and then signs the response around it.
    pub fn new(
        envelope: Object,
        assertion: Assertion<'a>,
        signers: &Signers,
        encrypter: Option<Encrypter>,
    ) -> Result<Self, Refusal> {
        let has_assertion = envelope.get("assertion").is_some_and(|value| value != false);
        let packer = match encrypter {
            _ if !has_assertion => Packer::LeftOut,
            Some(encrypter) => Packer::Encrypted(Box::new(encrypter)),
            None => Packer::Plain,
        };
        let assertion_signature = sign(signers.assertion.as_ref(), &assertion.to_xml("", ""), &assertion.fields)?;
        let packed = packer.pack(assertion.to_xml(&assertion_signature, ""))?;
        let unsigned_response = response(&envelope, "", "", &packed.wire);
        let response_signature = sign(signers.response.as_ref(), &unsigned_response, &envelope)?;
        Ok(Self { envelope, assertion, assertion_signature, response_signature, packed, packer })
    }

    pub fn issued(&self) -> Issued {
        Issued {
            xml: response(&self.envelope, &self.response_signature, "", &self.packed.wire),
            plain_xml: response(&self.envelope, "", "", &self.packed.plain),
        }
    }
}

impl Packer {
    pub fn pack(&self, assertion: String) -> Result<Packed, Refusal> {
        Ok(match self {
            Self::Encrypted(encrypter) => Packed { wire: encrypter.encrypt(&assertion)?, plain: assertion },
            Self::Plain => Packed { wire: assertion.clone(), plain: assertion },
            Self::LeftOut => Packed::default(),
        })
    }
}

/// Returns the `Signature` for an element with these fields, or nothing if there is no signer.
pub(super) fn sign(signer: Option<&Signer>, element: &str, fields: &Object) -> Result<String, Refusal> {
    let Some(signer) = signer else { return Ok(String::new()) };
    signer.signature_of(element, &fields.get("id").map(plain).unwrap_or_default())
}
