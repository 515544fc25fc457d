use std::{net::IpAddr, time::Duration, time::SystemTime};

use rcgen::{
    BasicConstraints, CertificateParams, CidrSubnet, ExtendedKeyUsagePurpose, GeneralSubtree, IsCa, Issuer, KeyPair,
    KeyUsagePurpose, NameConstraints,
};
use serde::{Deserialize, Serialize};

use crate::{KeyError, certificate::named, error::cannot, random, state_folder::StateFolder};

const FILE: &str = "tls/authorities.json";
const DAY: Duration = Duration::from_secs(86_400);

/// A local certificate authority that can vouch only for the names that it was made for.
#[derive(Clone, Serialize, Deserialize)]
pub struct Authority {
    common_name: String,
    names: Vec<String>,
    certificate: String,
    private_key: String,
}

/// What a TLS server presents, as DER.
pub struct ServerIdentity {
    pub certificate: Vec<u8>,
    pub pkcs8: Vec<u8>,
}

impl Authority {
    pub fn certificate_pem(&self) -> &str {
        &self.certificate
    }

    pub fn issue(&self, names: &[String]) -> Result<ServerIdentity, KeyError> {
        let issue = || {
            let key = KeyPair::generate()?;
            let mut params = named("mockidp server");
            params.subject_alt_names = CertificateParams::new(names)?.subject_alt_names;
            params.is_ca = IsCa::ExplicitNoCa;
            params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
            params.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth];
            params.use_authority_key_identifier_extension = true;
            // Browsers refuse a server certificate that lives much over a year.
            valid_for(&mut params, 365);
            let issuer = Issuer::new(authority_params(&self.common_name), KeyPair::from_pem(&self.private_key)?);
            let certificate = params.signed_by(&key, &issuer)?.der().to_vec();
            Ok::<_, rcgen::Error>(ServerIdentity { certificate, pkcs8: key.serialize_der() })
        };
        issue().map_err(cannot("make the TLS certificate"))
    }

    /// Makes an authority that is kept nowhere.
    pub fn generate(names: &[String]) -> Result<Self, KeyError> {
        let common_name = format!("mockidp local CA {} (testing only)", random::alphanumeric(6));
        let mut params = authority_params(&common_name);
        let permitted_subtrees = names.iter().map(|name| match name.parse::<IpAddr>() {
            Ok(address) => GeneralSubtree::IpAddress(CidrSubnet::from_addr_prefix(
                address,
                if address.is_ipv4() { 32 } else { 128 },
            )),
            Err(_) => GeneralSubtree::DnsName(name.trim_start_matches("*.").to_owned()),
        });
        // A kind of name that the constraints do not mention is free (RFC 5280, section 4.2.1.10).
        let mut excluded_subtrees = Vec::new();
        if names.iter().all(|name| name.parse::<IpAddr>().is_err()) {
            let all_addresses = [CidrSubnet::from_v4_prefix([0; 4], 0), CidrSubnet::from_v6_prefix([0; 16], 0)];
            excluded_subtrees.extend(all_addresses.map(GeneralSubtree::IpAddress));
        }
        params.name_constraints =
            Some(NameConstraints { permitted_subtrees: permitted_subtrees.collect(), excluded_subtrees });
        valid_for(&mut params, 3650);
        let key = KeyPair::generate().map_err(cannot("make the CA's key"))?;
        let certificate = params.self_signed(&key).map_err(cannot("make the CA"))?.pem();
        Ok(Self { common_name, names: names.to_vec(), certificate, private_key: key.serialize_pem() })
    }

    /// Returns the oldest kept authority that covers the names. Its constraints cannot be widened, so other names get
    /// a new one.
    pub(crate) fn kept_in(folder: &StateFolder, names: &[String]) -> Result<Self, KeyError> {
        let read = || Ok::<_, KeyError>(folder.read::<Vec<Self>>(FILE)?.unwrap_or_default());
        let find =
            |kept: &[Self]| kept.iter().find(|authority| names.iter().all(|name| authority.covers(name))).cloned();
        if let Some(authority) = find(&read()?) {
            KeyPair::from_pem(&authority.private_key).map_err(|error| folder.damaged(FILE, error))?;
            return Ok(authority);
        }
        let lock = folder.lock()?;
        let mut kept = read()?;
        if let Some(authority) = find(&kept) {
            return Ok(authority);
        }
        if !kept.is_empty() {
            tracing::warn!(
                "the kept CA may not vouch for all of {}, so there is a new one: trust ca.pem again",
                names.join(", ")
            );
        }
        let authority = Self::generate(names)?;
        kept.push(authority.clone());
        folder.write(&lock, FILE, &kept)?;
        Ok(authority)
    }

    fn covers(&self, name: &str) -> bool {
        self.names.iter().any(|own| own == name || name.ends_with(&format!(".{}", own.trim_start_matches("*."))))
    }
}

fn authority_params(common_name: &str) -> CertificateParams {
    let mut params = named(common_name);
    params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    params.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];
    params
}

fn valid_for(params: &mut CertificateParams, days: u32) {
    params.not_before = (SystemTime::now() - DAY).into();
    params.not_after = (SystemTime::now() + DAY * days).into();
}
