//! Institutions, users and clients.

mod client;
mod institution;
mod user;
mod users;

use std::sync::Arc;

pub use client::{Client, GrantType, check_logout_url, check_redirect_uri};
use indexmap::IndexMap;
pub use institution::{Institution, check_host_name};
pub use user::{Account, Address, AttributeValues, Date, User, UserType, fits_xml};
pub use users::Users;

use crate::{Addresses, Source, text};

/// Entries keep the order in which they were declared: the first institution and the first user are the defaults.
#[derive(Clone, Default)]
pub struct Directory {
    pub institutions: IndexMap<String, Arc<Institution>>,
    pub users: Users,
    /// By provider, then by id.
    pub clients: IndexMap<String, IndexMap<String, Arc<Client>>>,
}

/// What stands in for a config that declares no institutions or no users.
#[derive(serde::Deserialize)]
pub struct Samples {
    pub institutions: Vec<Institution>,
    pub users: Vec<User>,
}

impl Samples {
    pub fn load() -> Self {
        Source::new("samples.toml", include_str!("samples.toml")).parse().expect("every test loads the samples")
    }
}

impl Directory {
    /// The institution with this id or FI id, or with `None` the first.
    pub fn institution(&self, id: Option<&str>) -> Result<&Arc<Institution>, String> {
        let found = match id {
            Some(id) => {
                self.institutions.get(id).or_else(|| self.institutions.values().find(|each| each.fi_id() == id))
            }
            None => self.institutions.values().next(),
        };
        found
            .ok_or_else(|| text::unknown("institution", id.unwrap_or(""), self.institutions.keys().map(String::as_str)))
    }

    /// The institution that a path prefix or parameter names, or else the one at this base URL's host, or else the first.
    pub fn institution_for(&self, named: Option<&str>, base_url: &str) -> Result<&Arc<Institution>, String> {
        match self.institution_at(base_url) {
            Some(institution) if named.is_none() => Ok(institution),
            _ => self.institution(named),
        }
    }

    /// The institution whose domain is this base URL's host.
    pub fn institution_at(&self, base_url: &str) -> Option<&Arc<Institution>> {
        // A name with a dot at its end is the same name.
        let host = Addresses::host(base_url).trim_end_matches('.');
        self.institutions
            .values()
            .find(|each| each.domain.as_ref().is_some_and(|domain| domain.eq_ignore_ascii_case(host)))
    }

    /// Returns the user whom a person means by an id, an email address or a user name.
    pub fn user(&self, name: &str) -> Result<&Arc<User>, String> {
        self.users.find(name)
    }

    /// A provider's own default user if there is such a user, or else the first.
    pub fn default_user(&self, preferred: Option<&str>) -> Result<&Arc<User>, String> {
        let found = preferred.and_then(|id| self.users.get(id)).or_else(|| self.users.values().next());
        found.ok_or_else(|| "there are no users".to_owned())
    }

    pub fn client(&self, provider: &str, id: &str) -> Option<&Arc<Client>> {
        self.clients.get(provider)?.get(id)
    }

    pub fn clients_of(&self, provider: &str) -> impl Iterator<Item = &Arc<Client>> {
        self.clients.get(provider).into_iter().flat_map(IndexMap::values)
    }

    /// Every client with this id, whatever its provider.
    pub fn clients_named(&self, id: &str) -> impl Iterator<Item = &Arc<Client>> {
        self.clients.values().filter_map(move |clients| clients.get(id))
    }

    pub fn add_client(&mut self, client: Arc<Client>) {
        self.clients.entry(client.provider.clone()).or_default().insert(client.id.clone(), client);
    }
}
