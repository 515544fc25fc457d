use mockidp_core::{
    Addresses,
    api::{Info, InstitutionInfo, ProviderInfo, SamlInfo, ServiceProviderInfo},
    directory::Client,
};
use mockidp_oidc::{Endpoint, Provider};

use crate::state::{Idp, Proxy};

pub fn info(idp: &Idp, addresses: &Addresses) -> Info {
    let world = idp.world();
    let describe = |provider: &Provider| provider_info(provider, &world.default_clients[&provider.name], addresses);
    let service_providers = world.service_providers.iter().map(|(name, provider)| ServiceProviderInfo {
        name: name.clone(),
        entity_id: provider.entity_id.clone(),
        acs_url: provider.acs_url.clone(),
        encrypted: provider.file.encryption != mockidp_saml::Encryption::None,
    });
    let institutions = world.directory.institutions.values().map(|institution| InstitutionInfo {
        id: institution.id.clone(),
        name: institution.name().to_owned(),
        fi_id: institution.fi_id(),
        domain: institution.domain.clone(),
    });
    Info {
        version: env!("CARGO_PKG_VERSION").into(),
        url: addresses.public.clone(),
        console_url: addresses.console.clone(),
        providers: world.providers.iter().map(|(name, provider)| (name.clone(), describe(provider))).collect(),
        saml: SamlInfo {
            entity_id: world.saml.entity_id.clone(),
            launch_url: format!("{}/saml/launch", addresses.browser),
            sso_url: mockidp_saml::sso_url(addresses),
            metadata_download: format!("{}/downloads/saml/metadata.xml", addresses.console),
            certificate_download: format!("{}/downloads/saml/certificate.pem", addresses.console),
            service_providers: service_providers.collect(),
        },
        institutions: institutions.collect(),
        toolkit_compat: world.settings.toolkit_compat == Some(true),
        reload_error: idp.reload_error.lock().clone(),
        proxy: idp.proxy.get().map(Proxy::info),
    }
}

pub fn provider_info(provider: &Provider, client: &Client, addresses: &Addresses) -> ProviderInfo {
    let (profile, url) = (&provider.profile, |endpoint| provider.url(endpoint, addresses));
    let downloads = format!("{}/downloads/{}", addresses.console, provider.name);
    ProviderInfo {
        title: profile.title.clone(),
        issuer: provider.issuer(addresses),
        authorization_endpoint: url(Endpoint::Authorize).unwrap_or_default(),
        token_endpoint: url(Endpoint::Token).unwrap_or_default(),
        client_id: client.id.clone(),
        client_secret: client.secret.clone().unwrap_or_default(),
        discovery_url: url(Endpoint::Discovery),
        jwks_uri: url(Endpoint::Jwks),
        userinfo_endpoint: url(Endpoint::Userinfo),
        resource_endpoint: url(Endpoint::Resource),
        end_session_endpoint: url(Endpoint::EndSession),
        aspect_endpoint: url(Endpoint::Aspect),
        jwks_download: format!("{downloads}/jwks.json"),
        metadata_download: format!("{downloads}/metadata.json"),
        algorithm: profile.algorithm,
        scope: provider.scopes().join(" "),
        pkce: profile.pkce,
        institutions: profile.institutions,
        hosts: profile.hosts.clone(),
        default_user: profile.default_user.clone(),
        features: provider.target.features.clone(),
    }
}
