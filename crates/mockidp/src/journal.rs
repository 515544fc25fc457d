//! The part of the journal that tests ask about. These types are the library's own, so that the server's can change.

use std::collections::BTreeMap;

use mockidp_core::{journal, scenario::name_of};

/// One sign-in and all that followed from it, or one request that belongs to no sign-in.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Flow {
    /// As in the `X-Mockidp-Flow` header, and in the control API.
    pub id: String,
    /// An OpenID provider's name, or `saml`.
    pub provider: String,
    /// The client's id, or the service provider's name.
    pub client_id: Option<String>,
    /// Who signed in.
    pub user: Option<String>,
    /// The scenario that it was bound to.
    pub scenario: Option<String>,
    /// Its requests, oldest first.
    pub steps: Vec<Step>,
}

/// One request and its answer.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// Such as `authorize`, `token`, `userinfo` or `launch`.
    pub endpoint: String,
    /// From the query and the body, with secrets masked.
    pub params: BTreeMap<String, String>,
    /// `None` when a fault dropped the connection.
    pub status: Option<u16>,
    /// What each fault changed.
    pub faults: Vec<String>,
    /// Why the request was turned down.
    pub refusal: Option<Note>,
    /// What worked, but is unsafe or would fail in production.
    pub warnings: Vec<Note>,
}

/// A refusal or a warning.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Note {
    /// Such as `code_expired`. It stays the same from release to release, unlike the words.
    pub code: String,
    /// What was wrong.
    pub cause: String,
    /// What to change.
    pub fix: String,
}

impl Flow {
    pub(crate) fn of(record: journal::FlowRecord) -> Self {
        let note = |journal::Note { code, cause, fix }| Note { code, cause, fix };
        let steps = record.steps.into_iter().map(|step| Step {
            endpoint: step.endpoint.to_string(),
            params: step.request.params.into_iter().collect(),
            status: step.response.status,
            faults: step.faults.iter().map(|fault| format!("{}: {}", name_of(&fault.at), fault.change)).collect(),
            refusal: step.refusal.map(note),
            warnings: step.warnings.into_iter().map(note).collect(),
        });
        let journal::FlowRecord { id, provider, client_id, user, scenario, .. } = record;
        Self { id, provider, client_id, user, scenario, steps: steps.collect() }
    }
}
