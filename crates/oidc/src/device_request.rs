//! What the mock keeps while a device waits for its user (RFC 8628).

use std::sync::{Arc, OnceLock};

use mockidp_core::{
    Flow, Moment,
    weight::{self, Weigh, Weight},
};
use mockidp_keys::random;
use parking_lot::Mutex;

/// These letters spell no words, and none is easily taken for another (section 6.1).
const USER_CODE_LETTERS: &[u8] = b"BCDFGHJKLMNPQRSTVWXZ";

pub(crate) struct DeviceRequest {
    pub flow: Arc<Flow>,
    pub device_code: String,
    /// As the device shows it, such as `WDJB-MJHT`.
    pub user_code: String,
    pub client_id: String,
    pub scope: String,
    pub audiences: Vec<String>,
    pub acr: Option<String>,
    pub last_poll: Mutex<Option<Moment>>,
    pub decision: OnceLock<Decision>,
}

pub(crate) enum Decision {
    /// The user agreed, and this code stands for their grant. The code never leaves the mock. It makes the rules for
    /// codes apply: one use, revocation, and a scenario's faults.
    Granted { code: String },
    /// The device gets this OAuth error.
    Denied { error: String },
}

pub(crate) fn new_user_code() -> String {
    let half = || random::spell(&random::bytes::<4>(), USER_CODE_LETTERS);
    format!("{}-{}", half(), half())
}

/// Returns the key under which a user code is kept. Case, spaces and punctuation do not count (section 6.1).
pub(crate) fn user_code_key(provider: &str, typed: &str) -> String {
    let letters: String = typed.chars().filter(|c| c.is_alphanumeric()).collect();
    format!("{provider} {}", letters.to_ascii_uppercase())
}

impl Weigh for DeviceRequest {
    fn weight(&self) -> Weight {
        let decided =
            self.decision.get().map(|(Decision::Granted { code: text } | Decision::Denied { error: text })| text);
        let texts = [&self.device_code, &self.user_code, &self.client_id, &self.scope]
            .into_iter()
            .chain(&self.audiences)
            .chain(&self.acr)
            .chain(decided);
        self.flow.weight().plus(size_of::<Self>() + weight::of_texts(texts))
    }
}
