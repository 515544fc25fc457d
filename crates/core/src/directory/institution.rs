use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Invalid, text};

/// A financial institution on Candescent's platform.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Institution {
    /// Names it in `/fi/{id}` and in the institution map.
    pub id: String,
    /// Shown on the sign-in page. The default is the id.
    name: Option<String>,
    /// Candescent's alphanumeric id for it. The default is the letters and digits of the id.
    fi_id: Option<String>,
    /// A request to this host is a request to this institution.
    pub domain: Option<String>,
}

impl Institution {
    pub fn name(&self) -> &str {
        self.name.as_deref().filter(|name| !name.trim().is_empty()).unwrap_or(&self.id)
    }

    pub fn fi_id(&self) -> String {
        self.fi_id.clone().unwrap_or_else(|| self.id.replace(['-', '_'], ""))
    }

    /// Returns the realm of the institution's bank sessions, which OpenID Connect and SAML share.
    pub fn realm(&self) -> String {
        format!("bank.{}", self.id)
    }

    pub fn validate(&self) -> Result<(), Invalid> {
        text::check_name(&self.id).map_err(Invalid::at("id"))?;
        let fi_id = self.fi_id();
        if fi_id.is_empty() || !fi_id.chars().all(|c| c.is_ascii_alphanumeric()) {
            return Err(Invalid::new(
                "fi_id",
                format!("{} must be letters and digits, as in production", text::quoted(&fi_id)),
            ));
        }
        self.domain.as_deref().map_or(Ok(()), check_host_name).map_err(Invalid::at("domain"))
    }
}

pub fn check_host_name(host: &str) -> Result<(), String> {
    let is_label =
        |label: &str| !label.is_empty() && label.chars().all(|c| c.is_ascii_alphanumeric() || c == '-' || c == '_');
    if host.split('.').all(is_label) {
        return Ok(());
    }
    Err(format!(
        "{} must be a bare ASCII host name such as bank.localhost, with no scheme, port or path",
        text::quoted(host)
    ))
}
