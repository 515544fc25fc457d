//! Lays the config's `[providers.*]` tables over the built-in profiles.

use indexmap::IndexMap;
use mockidp_core::{
    Invalid, Object, Source,
    directory::{GrantType, check_host_name},
    scenario::{merge, name_of},
    sign_in::Page,
    text,
};
use serde_json::Value;

use crate::{
    profile::{PROMPTS, PkceRule, Profile},
    provider::{Endpoint, Provider},
};

const BUILT_IN: [(&str, &str); 5] = [
    ("candescent", include_str!("../profiles/candescent.toml")),
    ("oneid", include_str!("../profiles/oneid.toml")),
    ("credicorp", include_str!("../profiles/credicorp.toml")),
    ("plaid", include_str!("../profiles/plaid.toml")),
    ("standard", include_str!("../profiles/standard.toml")),
];

/// Returns every provider: the built-in ones, then the user's. An error's path starts at the provider's name.
pub fn resolve_profiles(overrides: &IndexMap<String, Object>) -> Result<Vec<Provider>, Invalid> {
    let mut tables = IndexMap::new();
    for (name, toml) in BUILT_IN {
        let mut table: Value = Source::new(name, toml).parse().expect("every test loads the built-in profiles");
        if let Some(own) = overrides.get(name) {
            if own.contains_key("extends") {
                return Err(
                    Invalid::new("extends", "a built-in provider extends no other. Give yours a new name").within(name)
                );
            }
            merge(&mut table, own.clone().into());
        }
        tables.insert(name.to_owned(), (table, vec![name.to_owned()]));
    }
    for name in overrides.keys() {
        extend(name, overrides, &mut tables, 0)?;
    }
    let providers = tables.into_iter().map(|(name, (table, lineage))| {
        let profile =
            serde_json::from_value(table).map_err(|error| Invalid::new(&name, Invalid::explain(&error.to_string())))?;
        validate(&profile).map_err(|invalid| invalid.within(&name))?;
        Ok(Provider::new(name, lineage, profile))
    });
    providers.collect()
}

type Tables = IndexMap<String, (Value, Vec<String>)>;

fn extend(name: &str, overrides: &IndexMap<String, Object>, tables: &mut Tables, depth: usize) -> Result<(), Invalid> {
    let Some(own) = overrides.get(name).filter(|_| !tables.contains_key(name)) else { return Ok(()) };
    text::check_name(name).map_err(Invalid::at(name))?;
    // A provider's name is also the name of its key file, and some file systems ignore case.
    if name == "saml" || name.contains(|c: char| c.is_ascii_uppercase()) {
        return Err(Invalid::new(
            name,
            "a provider's name must be in lower case, and `saml` is taken: its settings go under [saml]",
        ));
    }
    let known = |tables: &Tables, name| text::unknown("provider", name, tables.keys().map(String::as_str));
    let Some(parent) = own.get("extends").and_then(Value::as_str) else {
        return Err(Invalid::new(
            name,
            format!("{}. A new provider needs extends = \"standard\", or another", known(tables, name)),
        ));
    };
    if depth > overrides.len().min(32) {
        return Err(Invalid::new("extends", "providers extend each other in a circle, or over 32 deep").within(name));
    }
    extend(parent, overrides, tables, depth + 1)?;
    let (mut table, mut lineage) =
        tables.get(parent).cloned().ok_or_else(|| Invalid::new("extends", known(tables, parent)).within(name))?;
    // An address belongs to one provider, so it is not inherited.
    merge(&mut table, serde_json::json!({ "base_path": null, "hosts": [], "title": name }));
    merge(&mut table, own.clone().into());
    lineage.insert(0, name.to_owned());
    tables.insert(name.to_owned(), (table, lineage));
    Ok(())
}

fn validate(profile: &Profile) -> Result<(), Invalid> {
    let check_path = |path: &str| {
        let allowed = |c: char| c.is_ascii_alphanumeric() || "/-._~:@".contains(c);
        if path.starts_with('/') && !path.contains("//") && path.chars().all(allowed) {
            return Ok(());
        }
        Err(format!("{} must start with / and hold only letters, digits and /-._~:@", text::quoted(path)))
    };
    profile
        .base_path
        .iter()
        .filter(|path| !path.is_empty())
        .try_for_each(|path| check_path(path))
        .map_err(Invalid::at("base_path"))?;
    for endpoint in Endpoint::ALL {
        let paths = endpoint.paths(&profile.paths);
        let is_needed = matches!(endpoint, Endpoint::Authorize | Endpoint::Token)
            || (endpoint.is_for_devices() && profile.grants.contains(&GrantType::DeviceCode));
        let checked = if is_needed && paths.is_empty() {
            Err("at least one path is needed".into())
        } else {
            paths.iter().try_for_each(|path| check_path(path))
        };
        checked.map_err(|cause| Invalid::new(endpoint.name(), cause).within("paths"))?;
    }
    profile.hosts.iter().try_for_each(|host| check_host_name(host)).map_err(Invalid::at("hosts"))?;
    let journey = &profile.journey;
    let rules = [
        ("grants", !profile.grants.is_empty(), "at least one is needed".into()),
        ("auth_methods", !profile.auth_methods.is_empty(), "at least one is needed".into()),
        ("response_modes", !profile.response_modes.is_empty(), "at least one is needed".into()),
        (
            "pkce_methods",
            profile.pkce == PkceRule::NotOffered || !profile.pkce_methods.is_empty(),
            format!("pkce = \"{}\" needs one", name_of(&profile.pkce)),
        ),
        (
            "prompts",
            profile.prompts.iter().all(|prompt| PROMPTS.contains(&prompt.as_str())),
            format!("choose from {}", PROMPTS.join(", ")),
        ),
        (
            "required_scopes",
            profile.required_scopes.iter().all(|scope| profile.grants_scope(scope)),
            "each must be among the provider's `scopes`".into(),
        ),
        ("access_token_type", !profile.access_token_type.is_empty(), "give one, such as \"JWT\"".into()),
        (
            "errors",
            (400..500).contains(&profile.errors.bad_client_page_status),
            "bad_client_page_status must be from 400 to 499".into(),
        ),
        ("token_status", (200..=202).contains(&profile.token_status), "it must be from 200 to 202".into()),
        (
            "journey",
            journey.contains(&Page::User) || journey.contains(&Page::Password),
            "it needs a `user` or `password` page".into(),
        ),
        ("journey", !journey.contains(&Page::Bank) || !profile.banks.is_empty(), "a `bank` page needs `banks`".into()),
        (
            "resource",
            profile.resource.is_some() || profile.paths.resource.all().is_empty(),
            "paths.resource needs it".into(),
        ),
    ];
    rules
        .into_iter()
        .find(|(_, holds, _)| !holds)
        .map_or(Ok(()), |(field, _, cause): (_, _, String)| Err(Invalid::new(field, cause)))
}
