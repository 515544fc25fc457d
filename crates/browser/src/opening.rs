//! How a tab comes to the site that it visits.

use schemars::JsonSchema;
use serde::Deserialize;

/// How the bank opens the app.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(rename = "CheckLaunch")]
#[allow(missing_docs, reason = "the words would go into the schema of the config")]
pub enum Launch {
    #[default]
    Tab,
    Frame,
    // A tab of a phone's size, which needs `browser`.
    Phone,
}

/// How a tab comes to the app.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Opening {
    /// The mock and the app count as one site, so that no rule about cookies or frames hides what a scenario tests.
    SameSite,
    /// From the bank's page, and the bank is another site.
    FromBank(Launch),
    /// In the bank's frame, with third-party cookies blocked as in Safari. Only a real browser has this.
    InStrictFrame,
}

/// Whose page a request comes from. A redirect does not change that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Initiator {
    /// A page of the bank.
    Bank,
    /// A page of the site that is visited.
    App,
}

impl Opening {
    /// Whether the app is shown in a frame of the bank's page.
    pub fn is_in_frame(self) -> bool {
        matches!(self, Self::FromBank(Launch::Frame) | Self::InStrictFrame)
    }
}
