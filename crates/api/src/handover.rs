//! What an app is started with, at `GET handover`.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The files and variables with which an app can use this mock.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub struct Handover {
    /// The text of each file that `mockidp export` writes, by its path in the folder.
    pub files: IndexMap<String, String>,
    /// The variables that need no folder.
    pub variables: IndexMap<String, String>,
    /// The variables that name a file, each with that file's path in the folder.
    pub file_variables: IndexMap<String, String>,
    /// The proxy's port on 127.0.0.1, if the mock has one. The file `ca.pem` then holds its CA.
    pub proxy_port: Option<u16>,
}

/// Whose settings go into the `OIDC_*` variables.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct HandoverQuery {
    /// The default is `candescent`. With `saml` there are no such variables.
    pub provider: Option<String>,
    /// Takes the place of its provider's default client.
    pub client: Option<String>,
}
