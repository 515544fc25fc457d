//! The rows about what the app takes at its callback, and where it sends the browser from there.

pub mod asked_bank;
pub mod code_hash;
pub mod doctype;
pub mod guessable_state;
pub mod login_csrf;
pub mod near_miss;
pub mod open_redirect;
pub mod reload_callback;
pub mod replay_forms;
mod saml_post;
pub mod state_twice;
pub mod two_tabs;

use mockidp_api::Severity;
use mockidp_report::{Round, RowInfo};

/// The values that the rows of this group which only warn have in common.
const CALLBACK_WARNING: RowInfo<'_> = RowInfo {
    group: "Callback",
    severity: Severity::Hardening,
    advisory: true,
    round: Round::Independent,
    ..RowInfo::USUAL
};
