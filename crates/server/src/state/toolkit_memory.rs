//! What the toolkit routes remember between requests.

use std::sync::Arc;

use mockidp_core::Object;
use mockidp_saml::ServiceProvider;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

#[derive(Default)]
pub struct ToolkitMemory(Mutex<Saved>);

#[derive(Clone, Default)]
pub struct Saved {
    /// The credentials of the last client that `POST /api/client` made.
    pub credentials: Option<Object>,
    pub auth: Option<AuthSetting>,
    pub saml: Option<Arc<ServiceProvider>>,
    /// Whichever of `auth` and `saml` was saved last.
    pub latest: Option<Setting>,
}

/// Where the user's app is, as the OIDC toolkit or the SAML toolkit was told.
#[derive(Clone)]
pub enum Setting {
    Auth(AuthSetting),
    Saml(Arc<ServiceProvider>),
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct AuthSetting {
    pub init_url: String,
    pub callback_host: String,
}

impl ToolkitMemory {
    pub fn saved(&self) -> Saved {
        self.0.lock().clone()
    }

    pub fn save_credentials(&self, credentials: Object) {
        self.0.lock().credentials = Some(credentials);
    }

    pub fn save_setting(&self, setting: Setting) {
        let mut saved = self.0.lock();
        match &setting {
            Setting::Auth(auth) => saved.auth = Some(auth.clone()),
            Setting::Saml(provider) => saved.saml = Some(provider.clone()),
        }
        saved.latest = Some(setting);
    }

    pub fn clear(&self) {
        *self.0.lock() = Saved::default();
    }
}
