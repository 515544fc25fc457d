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

/// Whether a browser draws a tab. With `Off`, pages get no animation frames and no word of what is in view.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Drawing {
    /// The tab is drawn as in a window.
    On,
    /// The tab is not drawn, and costs the browser a third as much.
    Off,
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

impl Opening {
    /// Whether the app is shown in a frame of the bank's page.
    pub fn is_in_frame(self) -> bool {
        matches!(self, Self::FromBank(Launch::Frame) | Self::InStrictFrame)
    }
}
