//! The files that a partner is handed, for the downloads and for `mockidp export`.

use std::path::PathBuf;

use mockidp_core::{
    Addresses, Object, Params,
    directory::{Client, Institution},
    text,
};
use mockidp_keys::mock_key_set;
use mockidp_oidc::{FORGER_CERTIFICATE, FORGER_JWKS, Provider};
use serde_json::{Value, json};

use super::{dotenv, info::provider_info};
use crate::{
    config::DEFAULT_PROVIDER,
    error::Error,
    state::{Idp, World},
    wire::{Problem, pretty},
};

const OIDC_FILES: [&str; 4] = ["jwks.json", "metadata.json", ".env", "institutions.json"];
const SAML_FILES: [&str; 4] = ["metadata.xml", "certificate.pem", "next-certificate.pem", "settings.json"];
/// The variable that names the JWKS file, and that file's name beside the `.env`.
pub(super) const JWKS_FILE: (&str, &str) = ("OIDC_JWKS_FILE", "jwks.json");

pub struct File {
    /// The file's path inside the export folder.
    pub path: PathBuf,
    pub text: String,
}

impl File {
    pub fn holds_secret(&self) -> bool {
        self.path.ends_with(".env")
    }
}

/// Returns every file to hand over. `client_id` takes the place of its provider's default client.
pub fn export(idp: &Idp, client_id: Option<&str>) -> Result<Vec<File>, Error> {
    all_files(idp, &idp.addresses(), client_id)
}

pub(super) fn all_files(idp: &Idp, addresses: &Addresses, client_id: Option<&str>) -> Result<Vec<File>, Error> {
    let world = idp.world();
    if let Some(id) = client_id.filter(|id| world.directory.clients_named(id).next().is_none()) {
        let ids = world.directory.clients.values().flat_map(|clients| clients.keys());
        return Err(Error(format!("--client: {}", text::unknown("client", id, ids.map(String::as_str)))));
    }
    idp.make_keys(world.targets.iter().map(|target| target.name.as_str()));
    let mut files = Vec::new();
    let mut add = |folder: &str, owner: &str, name: &str, choice: Option<(&str, &str)>| {
        let params = Params(choice.into_iter().map(|(name, value)| (name.to_owned(), value.to_owned())).collect());
        let text = file(idp, &world, addresses, owner, name, &params).map_err(|problem| problem.detail)?;
        files.push(File { path: [folder, name].iter().collect(), text });
        Ok::<_, String>(())
    };
    for (owner, provider) in &world.providers {
        let client = client_id.filter(|id| world.directory.client(owner, id).is_some()).map(|id| ("client", id));
        for name in OIDC_FILES.into_iter().filter(|name| *name != "institutions.json" || provider.profile.institutions)
        {
            add(folder_of(owner), owner, name, client)?;
        }
    }
    add("saml", "saml", "metadata.xml", None)?;
    add("saml", "saml", "certificate.pem", None)?;
    for (name, provider) in &world.service_providers {
        if provider.must_sign_requests() {
            add(&format!("saml/{name}"), "saml", "metadata.xml", Some(("sp", name)))?;
        }
        add(&format!("saml/{name}"), "saml", "settings.json", Some(("sp", name)))?;
    }
    let authorities = idp.proxy.get().map(|proxy| proxy.ca_pem.as_str()).into_iter().chain(idp.ca_pem()?);
    let text: String = authorities.collect();
    if !text.is_empty() {
        files.push(File { path: "ca.pem".into(), text });
    }
    Ok(files)
}

/// Returns the subfolder that holds an OpenID provider's files. The default provider's are at the top.
pub(super) fn folder_of(provider: &str) -> &str {
    if provider == DEFAULT_PROVIDER { "" } else { provider }
}

/// Under `--proxy`, a provider whose issuer follows its address is handed over at its first host, as in production.
pub(super) fn addresses_for(world: &World, provider: &Provider, usual: &Addresses) -> Addresses {
    match provider.profile.hosts.first() {
        Some(host) if world.settings.proxy && !provider.profile.institutions => {
            Addresses { requested: format!("https://{host}"), ..usual.clone() }
        }
        _ => usual.clone(),
    }
}

/// Returns one file of an OpenID provider or of SAML. The parameters `fi`, `client` and `sp` say for whom.
pub fn file(
    idp: &Idp,
    world: &World,
    addresses: &Addresses,
    owner: &str,
    name: &str,
    params: &Params,
) -> Result<String, Problem> {
    world.target(owner).map_err(Problem::not_found)?;
    let Ok(provider) = world.provider(owner) else {
        return saml_file(idp, world, addresses, name, params.get("sp"));
    };
    let (has_institutions, addresses) = (provider.profile.institutions, &addresses_for(world, provider, addresses));
    Ok(match name {
        "jwks.json" => pretty(&mock_key_set(provider.jwks(&idp.stage.keys)?).into()),
        FORGER_JWKS => {
            let key = provider.forger_key(&idp.stage.keys)?;
            pretty(&json!({ "keys": [key.jwk(key.thumbprint(), provider.algorithm())] }))
        }
        FORGER_CERTIFICATE => provider.forger_key(&idp.stage.keys)?.self_signed_pem("mockidp forger (testing only)")?,
        "metadata.json" => {
            let institution =
                params.get("fi").filter(|_| has_institutions).map(|id| world.directory.institution(Some(id)));
            let institution = institution.transpose().map_err(Problem::not_found)?;
            pretty(&provider.metadata(addresses, institution.map(AsRef::as_ref)).into())
        }
        "institutions.json" if has_institutions => {
            let entries = world
                .directory
                .institutions
                .iter()
                .map(|(id, institution)| (id.clone(), map_entry(provider, institution, addresses)));
            pretty(&json!({ "fi_configurations": entries.collect::<Object>() }))
        }
        ".env" => {
            let unknown = |id| {
                Problem::not_found(text::unknown(
                    "client",
                    id,
                    world.directory.clients_of(owner).map(|client| client.id.as_str()),
                ))
            };
            let client = params
                .get("client")
                .map(|id| world.directory.client(owner, id).ok_or_else(|| unknown(id)))
                .transpose()?;
            let variables = oidc_variables(provider, client.unwrap_or(&world.default_clients[owner]), addresses);
            variables.iter().map(|(name, value)| dotenv::line(name, value)).collect()
        }
        _ => {
            return Err(Problem::not_found(text::unknown(
                "file",
                name,
                OIDC_FILES.into_iter().filter(|other| *other != name),
            )));
        }
    })
}

fn saml_file(idp: &Idp, world: &World, addresses: &Addresses, name: &str, sp: Option<&str>) -> Result<String, Problem> {
    let store = &idp.stage.keys;
    Ok(match name {
        "metadata.xml" => {
            let named = sp.map(|name| world.service_provider(name)).transpose().map_err(Problem::not_found)?;
            mockidp_saml::metadata(&world.saml, store, addresses, &world.service_providers, named.map(AsRef::as_ref))?
        }
        "certificate.pem" => mockidp_saml::keys(store)?.current().certificate()?.to_pem(),
        "next-certificate.pem" => {
            let none = "no certificate is published ahead. Call keys/rotate with \"activate\": false first";
            mockidp_saml::keys(store)?.next().ok_or_else(|| Problem::not_found(none))?.certificate()?.to_pem()
        }
        "settings.json" => {
            let name = sp.or(world.service_providers.keys().next().map(String::as_str)).unwrap_or("");
            let provider = world.service_provider(name).map_err(Problem::not_found)?;
            pretty(&mockidp_saml::python3_saml_settings(&world.saml, store, addresses, provider)?)
        }
        _ => return Err(Problem::not_found(text::unknown("file", name, SAML_FILES))),
    })
}

fn map_entry(provider: &Provider, institution: &Institution, addresses: &Addresses) -> Value {
    json!({
        "fi_id": institution.fi_id(),
        "fi_name": institution.name(),
        "authorization_domain": institution.domain.as_deref().unwrap_or(Addresses::host(&addresses.browser)),
        "authorization_endpoint": provider.authorize_url_of(institution, addresses),
    })
}

pub(super) fn oidc_variables(provider: &Provider, client: &Client, addresses: &Addresses) -> Vec<(String, String)> {
    let info = provider_info(provider, client, addresses);
    let values = [
        ("OIDC_ISSUER", Some(info.issuer)),
        ("OIDC_CLIENT_ID", Some(info.client_id)),
        ("OIDC_CLIENT_SECRET", Some(info.client_secret)),
        ("OIDC_AUTHORIZATION_ENDPOINT", Some(info.authorization_endpoint)),
        ("OIDC_TOKEN_ENDPOINT", Some(info.token_endpoint)),
        ("OIDC_SCOPE", Some(info.scope)),
        (JWKS_FILE.0, Some(JWKS_FILE.1.into())),
        ("OIDC_DISCOVERY_URL", info.discovery_url),
        ("OIDC_RESOURCE_ENDPOINT", info.resource_endpoint),
    ];
    values.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?))).collect()
}
