use std::sync::OnceLock;

use aws_lc_rs::{
    encoding::{AsDer, Pkcs8V1Der},
    rand::SystemRandom,
    rsa::{KeyPair as RsaKeyPair, KeySize},
    signature::{self, ECDSA_P256_SHA256_FIXED_SIGNING as P256, EcdsaKeyPair, KeyPair, RsaEncoding},
};
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use rand_chacha::{ChaCha20Rng, rand_core::SeedableRng};
use rsa::pkcs8::{DecodePrivateKey, EncodePrivateKey};
use serde_json::{Value, json};

use crate::{Certificate, Digest, KeyError, Secret, certificate, error::cannot, sha256};

/// A JWS signature algorithm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Algorithm {
    Rs256,
    Ps256,
    Es256,
}

/// The kind of key that an algorithm needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Family {
    Rsa,
    Ec,
}

/// A private key, parsed once: RSA-2048 or P-256.
pub struct SigningKey {
    pair: Pair,
    pkcs8: Vec<u8>,
    thumbprint: String,
    pub(crate) certificate: OnceLock<Certificate>,
}

impl Algorithm {
    pub fn name(self) -> &'static str {
        match self {
            Self::Rs256 => "RS256",
            Self::Ps256 => "PS256",
            Self::Es256 => "ES256",
        }
    }

    pub fn family(self) -> Family {
        match self {
            Self::Rs256 | Self::Ps256 => Family::Rsa,
            Self::Es256 => Family::Ec,
        }
    }
}

impl Family {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Rsa => "rsa",
            Self::Ec => "ec",
        }
    }
}

impl SigningKey {
    pub fn generate(family: Family) -> Result<Self, KeyError> {
        let pkcs8 = match family {
            Family::Rsa => RsaKeyPair::generate(KeySize::Rsa2048)
                .and_then(|pair| AsDer::<Pkcs8V1Der>::as_der(&pair))
                .map(|der| der.as_ref().to_vec()),
            Family::Ec => EcdsaKeyPair::generate_pkcs8(&P256, &SystemRandom::new()).map(|der| der.as_ref().to_vec()),
        };
        Self::from_pkcs8(family, &pkcs8.map_err(cannot("generate a key"))?)
    }

    /// The one key that belongs to this secret and label.
    pub fn derive(family: Family, secret: &Secret, label: &str) -> Result<Self, KeyError> {
        let seed = secret.derive::<32>(label);
        match family {
            Family::Rsa => {
                let key =
                    rsa::PrivateKey::new(&mut ChaCha20Rng::from_seed(seed), 2048).map_err(cannot("derive a key"))?;
                Self::from_pkcs8(family, key.to_pkcs8_der().map_err(cannot("encode a key"))?.as_bytes())
            }
            Family::Ec => {
                // RFC 5915 ECPrivateKey around the scalar, with the curve named and no public point.
                let (head, curve) =
                    (b"\x30\x31\x02\x01\x01\x04\x20", b"\xa0\x0a\x06\x08\x2a\x86\x48\xce\x3d\x03\x01\x07");
                let pair = EcdsaKeyPair::from_private_key_der(&P256, &[head.as_slice(), &seed, curve].concat())
                    .map_err(cannot("derive a key"))?;
                Self::from_pkcs8(family, pair.to_pkcs8v1().map_err(cannot("encode a key"))?.as_ref())
            }
        }
    }

    pub fn from_pkcs8(family: Family, pkcs8: &[u8]) -> Result<Self, KeyError> {
        let pair = match family {
            Family::Rsa => RsaKeyPair::from_pkcs8(pkcs8).map(Pair::Rsa),
            Family::Ec => EcdsaKeyPair::from_pkcs8(&P256, pkcs8).map(Pair::Ec),
        }
        .map_err(cannot("read the private key"))?;
        let thumbprint = URL_SAFE_NO_PAD.encode(sha256(pair.required_jwk_members().to_string().as_bytes()));
        Ok(Self { pair, pkcs8: pkcs8.to_vec(), thumbprint, certificate: OnceLock::new() })
    }

    pub fn sign(&self, algorithm: Algorithm, message: &[u8]) -> Result<Vec<u8>, KeyError> {
        match (algorithm, &self.pair) {
            (Algorithm::Es256, Pair::Ec(pair)) => {
                Ok(pair.sign(&SystemRandom::new(), message).map_err(cannot("sign"))?.as_ref().to_vec())
            }
            (Algorithm::Es256, Pair::Rsa(_)) => Err(cannot("sign")("ES256 needs an EC key")),
            (Algorithm::Rs256, _) => self.sign_padded(&signature::RSA_PKCS1_SHA256, message),
            (Algorithm::Ps256, _) => self.sign_padded(&signature::RSA_PSS_SHA256, message),
        }
    }

    /// An RSA PKCS #1 v1.5 signature.
    pub fn sign_rsa(&self, digest: Digest, message: &[u8]) -> Result<Vec<u8>, KeyError> {
        match digest {
            Digest::Sha256 => self.sign_padded(&signature::RSA_PKCS1_SHA256, message),
            Digest::Sha384 => self.sign_padded(&signature::RSA_PKCS1_SHA384, message),
            Digest::Sha512 => self.sign_padded(&signature::RSA_PKCS1_SHA512, message),
            // aws-lc-rs verifies SHA-1 signatures but does not make them.
            Digest::Sha1 => rsa::PrivateKey::from_pkcs8_der(&self.pkcs8)
                .map_err(cannot("read the private key"))?
                .pkcs1v15_sign::<sha1::Sha1>(message)
                .map_err(cannot("sign")),
        }
    }

    pub fn verifies(&self, algorithm: Algorithm, message: &[u8], signature: &[u8]) -> bool {
        let verifier: &dyn signature::VerificationAlgorithm = match algorithm {
            Algorithm::Rs256 => &signature::RSA_PKCS1_2048_8192_SHA256,
            Algorithm::Ps256 => &signature::RSA_PSS_2048_8192_SHA256,
            Algorithm::Es256 => &signature::ECDSA_P256_SHA256_FIXED,
        };
        signature::UnparsedPublicKey::new(verifier, self.public_key()).verify(message, signature).is_ok()
    }

    /// The public half as a JSON Web Key.
    pub fn jwk(&self, kid: &str, algorithm: Algorithm) -> Value {
        let mut jwk = self.pair.required_jwk_members();
        jwk["kid"] = kid.into();
        jwk["use"] = "sig".into();
        jwk["alg"] = algorithm.name().into();
        jwk
    }

    /// The JWK thumbprint (RFC 7638).
    pub fn thumbprint(&self) -> &str {
        &self.thumbprint
    }

    /// The public half as a `PUBLIC KEY` PEM block.
    pub fn public_pem(&self) -> String {
        certificate::pem("PUBLIC KEY", &rcgen::PublicKeyData::subject_public_key_info(self))
    }

    pub(crate) fn pkcs8(&self) -> &[u8] {
        &self.pkcs8
    }

    fn public_key(&self) -> &[u8] {
        match &self.pair {
            Pair::Rsa(pair) => pair.public_key().as_ref(),
            Pair::Ec(pair) => pair.public_key().as_ref(),
        }
    }

    fn sign_padded(&self, padding: &'static dyn RsaEncoding, message: &[u8]) -> Result<Vec<u8>, KeyError> {
        let Pair::Rsa(pair) = &self.pair else {
            return Err(cannot("sign")("this algorithm needs an RSA key"));
        };
        let mut signature = vec![0; pair.public_modulus_len()];
        pair.sign(padding, &SystemRandom::new(), message, &mut signature).map_err(cannot("sign"))?;
        Ok(signature)
    }
}

impl rcgen::PublicKeyData for SigningKey {
    fn der_bytes(&self) -> &[u8] {
        self.public_key()
    }

    fn algorithm(&self) -> &'static rcgen::SignatureAlgorithm {
        match self.pair {
            Pair::Rsa(_) => &rcgen::PKCS_RSA_SHA256,
            Pair::Ec(_) => &rcgen::PKCS_ECDSA_P256_SHA256,
        }
    }
}

impl rcgen::SigningKey for SigningKey {
    fn sign(&self, message: &[u8]) -> Result<Vec<u8>, rcgen::Error> {
        match self.pair {
            Pair::Rsa(_) => self.sign_rsa(Digest::Sha256, message).map_err(|_| rcgen::Error::RemoteKeyError),
            // X.509 lays an ECDSA signature out differently from JWS, so rcgen makes this one itself.
            Pair::Ec(_) => rcgen::SigningKey::sign(&rcgen::KeyPair::try_from(self.pkcs8())?, message),
        }
    }
}

enum Pair {
    Rsa(RsaKeyPair),
    Ec(EcdsaKeyPair),
}

impl Pair {
    /// In the alphabetical order that RFC 7638 hashes.
    fn required_jwk_members(&self) -> Value {
        let encode = |bytes: &[u8]| URL_SAFE_NO_PAD.encode(bytes);
        match self {
            Self::Rsa(pair) => json!({
                "e": encode(pair.public_key().exponent().big_endian_without_leading_zero()),
                "kty": "RSA",
                "n": encode(pair.public_key().modulus().big_endian_without_leading_zero()),
            }),
            Self::Ec(pair) => {
                // An uncompressed point: a tag byte, then both coordinates.
                let (x, y) = pair.public_key().as_ref()[1..].split_at(32);
                json!({ "crv": "P-256", "kty": "EC", "x": encode(x), "y": encode(y) })
            }
        }
    }
}
