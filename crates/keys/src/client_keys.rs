//! The public keys with which a client's own JWTs are verified.

use aws_lc_rs::signature::{self, RsaParameters, RsaPublicKeyComponents, UnparsedPublicKey};
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use serde_json::Value;
use x509_parser::{
    pem::Pem,
    prelude::{FromDer, SubjectPublicKeyInfo, X509Certificate},
    public_key::PublicKey,
};

use crate::{WrongForm, certificates_in, jws::Decoded};

const UNUSABLE: &str = "it is not an RSA key of 2048 to 8192 bits, nor an EC key on P-256 or P-384";
const PRIVATE: &str = "it is a private key. Keep that in your app, and give the public one";

/// One key or more.
pub struct ClientKeys(Vec<ClientKey>);

struct ClientKey {
    kid: Option<String>,
    material: Material,
}

enum Material {
    Rsa(RsaPublicKeyComponents<Vec<u8>>),
    /// An uncompressed point.
    Ec(Vec<u8>),
}

impl ClientKeys {
    pub const ALGORITHMS: [&str; 8] = ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384"];

    /// Reads a JWK or a JWKS, or text that holds one of those, a PEM public key or a certificate.
    pub fn read(written: &Value) -> Result<Self, String> {
        let Value::String(text) = written else { return Self::from_json(written) };
        if text.trim_start().starts_with('{') {
            return Self::from_json(&serde_json::from_str(text).map_err(|error| format!("it is not JSON: {error}"))?);
        }
        Ok(Self(vec![ClientKey { kid: None, material: Material::from_text(text)?.checked()? }]))
    }

    fn from_json(json: &Value) -> Result<Self, String> {
        let listed = json["keys"].as_array().map_or(std::slice::from_ref(json), Vec::as_slice);
        let mut keys = Vec::new();
        for jwk in listed.iter().filter(|jwk| jwk["use"] != "enc") {
            if jwk.get("d").is_some() {
                return Err(PRIVATE.into());
            }
            let material = Material::from_jwk(jwk).ok_or(UNUSABLE)?.checked()?;
            keys.push(ClientKey { kid: jwk["kid"].as_str().map(str::to_owned), material });
        }
        if keys.is_empty() { Err("it holds no key for signatures".into()) } else { Ok(Self(keys)) }
    }

    /// Whether one of the keys signed the token. A key with an id counts only for a token with that `kid` or with none.
    pub fn verify(&self, token: &Decoded<'_>) -> bool {
        let field = |name: &str| token.header.get(name).and_then(Value::as_str);
        let is_named = |key: &&ClientKey| key.kid.as_deref().zip(field("kid")).is_none_or(|(own, named)| own == named);
        let (algorithm, message) = (field("alg").unwrap_or(""), token.signing_input.as_bytes());
        self.0.iter().filter(is_named).any(|key| key.material.verifies(algorithm, message, &token.signature))
    }
}

impl Material {
    fn from_jwk(jwk: &Value) -> Option<Self> {
        let bytes = |name: &str| URL_SAFE_NO_PAD.decode(jwk[name].as_str()?.trim_end_matches('=')).ok();
        match (jwk["kty"].as_str()?, jwk["crv"].as_str()) {
            ("RSA", _) => Some(Self::rsa(&bytes("n")?, &bytes("e")?)),
            ("EC", Some("P-256" | "P-384")) => Some(Self::Ec([vec![4], bytes("x")?, bytes("y")?].concat())),
            _ => None,
        }
    }

    fn from_text(text: &str) -> Result<Self, String> {
        let material = match certificates_in(text.as_bytes()) {
            Ok(chain) => {
                X509Certificate::from_der(&chain[0]).ok().and_then(|(_, leaf)| Self::from_info(leaf.public_key()))
            }
            Err(WrongForm::PublicKey) => {
                let block = Pem::iter_from_buffer(text.trim().as_bytes()).find_map(Result::ok);
                let der = block.filter(|block| block.label == "PUBLIC KEY").map(|block| block.contents);
                let der = der.ok_or("write it as a BEGIN PUBLIC KEY block: `openssl pkey -pubin -in FILE` does")?;
                SubjectPublicKeyInfo::from_der(&der).ok().and_then(|(_, info)| Self::from_info(&info))
            }
            Err(WrongForm::PrivateKey) => return Err(PRIVATE.into()),
            Err(WrongForm::NoCertificate) => {
                return Err("it is not a PEM public key, a certificate, a JWK or a JWKS".into());
            }
            Err(other) => return Err(other.to_string()),
        };
        Ok(material.ok_or(UNUSABLE)?)
    }

    fn from_info(info: &SubjectPublicKeyInfo<'_>) -> Option<Self> {
        match info.parsed().ok()? {
            PublicKey::RSA(key) => Some(Self::rsa(key.modulus, key.exponent)),
            PublicKey::EC(point) => Some(Self::Ec(point.data().to_vec())),
            _ => None,
        }
    }

    fn rsa(modulus: &[u8], exponent: &[u8]) -> Self {
        let trimmed = |number: &[u8]| number.iter().copied().skip_while(|byte| *byte == 0).collect();
        Self::Rsa(RsaPublicKeyComponents { n: trimmed(modulus), e: trimmed(exponent) })
    }

    fn checked(self) -> Result<Self, &'static str> {
        let is_usable = match &self {
            Self::Rsa(key) => (256..=1024).contains(&key.n.len()),
            Self::Ec(point) => [65, 97].contains(&point.len()),
        };
        if is_usable { Ok(self) } else { Err(UNUSABLE) }
    }

    fn verifies(&self, algorithm: &str, message: &[u8], signed: &[u8]) -> bool {
        match self {
            Self::Rsa(key) => {
                let parameters: &RsaParameters = match algorithm {
                    "RS256" => &signature::RSA_PKCS1_2048_8192_SHA256,
                    "RS384" => &signature::RSA_PKCS1_2048_8192_SHA384,
                    "RS512" => &signature::RSA_PKCS1_2048_8192_SHA512,
                    "PS256" => &signature::RSA_PSS_2048_8192_SHA256,
                    "PS384" => &signature::RSA_PSS_2048_8192_SHA384,
                    "PS512" => &signature::RSA_PSS_2048_8192_SHA512,
                    _ => return false,
                };
                key.verify(parameters, message, signed).is_ok()
            }
            Self::Ec(point) => {
                let curve = match algorithm {
                    "ES256" => &signature::ECDSA_P256_SHA256_FIXED,
                    "ES384" => &signature::ECDSA_P384_SHA384_FIXED,
                    _ => return false,
                };
                UnparsedPublicKey::new(curve, point).verify(message, signed).is_ok()
            }
        }
    }
}
