//! The list of the check's own rows. Selection and the manual's tables both come from it.
//!
//! Each row is one file, with its words (`ROW`), the steps that it takes (`play`), a pure function from what was seen to
//! a finding (`judge`), and that function's tests. The scenarios of the mock are rows too, and share one such file.

mod accounts;
pub mod aspect;
mod callback;
mod data;
mod launch;
#[cfg(test)]
mod manual;
pub mod scenario;
mod session;

use futures_util::future::BoxFuture;
use mockidp_report::{Finding, RowInfo};

use crate::{Stopped, aspect::BackEnd, stage::Stage};

/// The rows for an app that signs in with OpenID Connect, in the order in which they are played.
pub const OIDC: &[AppRow] = &[
    accounts::two_users::ROW,
    accounts::same_email::ROW,
    accounts::changed_email::ROW,
    accounts::other_institution::ROW,
    launch::in_tab::ROW,
    launch::in_frame::ROW,
    callback::login_csrf::ROW,
    session::next_customer::ROW,
    session::planted_session::ROW,
    session::guessable_session::ROW,
    session::two_at_once::ROW,
    session::refresh::ROW,
    session::sign_out::ROW,
    session::sign_out_copy::ROW,
    session::end_session::ROW,
    session::provider_logout::ROW,
    session::provider_logout::BROKEN_ROW,
    session::session_cookie::ROW,
    session::cached_page::ROW,
    accounts::near_twins::ROW,
    callback::two_tabs::ROW,
    callback::reload_callback::ROW,
    callback::state_twice::ROW,
    callback::guessable_state::ROW,
    callback::near_miss::ISSUER,
    callback::near_miss::AUDIENCE,
    callback::near_miss::NONCE,
    callback::near_miss::STATE,
    callback::code_hash::ROW,
    callback::asked_bank::ROW,
    callback::open_redirect::ROW,
    data::markup::ROW,
    data::punctuation::ROW,
    data::secret_leak::ROW,
    data::token_leak::ROW,
    data::discovery::ROW,
];

/// The rows for SAML. The bank sends no email address, and a launch is by its nature a sign-in that the browser did not
/// begin, so the rows about those are missing.
pub const SAML: &[AppRow] = &[
    accounts::two_users::SAML_ROW,
    accounts::same_id_at_two_banks::ROW,
    launch::in_tab::SAML_ROW,
    launch::in_frame::SAML_ROW,
    launch::keep_alive::ROW,
    session::next_customer::SAML_ROW,
    session::planted_session::SAML_ROW,
    session::guessable_session::SAML_ROW,
    session::sign_out::SAML_ROW,
    session::sign_out_copy::SAML_ROW,
    session::session_cookie::SAML_ROW,
    session::cached_page::SAML_ROW,
    accounts::near_twins::SAML_ROW,
    callback::reload_callback::SAML_ROW,
    callback::replay_forms::ROW,
    callback::near_miss::SAML_ISSUER,
    callback::near_miss::SAML_AUDIENCE,
    callback::near_miss::SAML_RECIPIENT,
    callback::doctype::ROW,
    callback::open_redirect::SAML_ROW,
    data::markup::SAML_ROW,
    data::punctuation::SAML_ROW,
    data::bank_accounts::ROW,
];

/// The rows for the back end of an Aspect.
pub const ASPECT: &[AspectRow] = &[
    aspect::preflight::ROW,
    aspect::time_limit::ROW,
    aspect::made_up_code::ROW,
    aspect::code_twice::ROW,
    aspect::session_token::ROW,
    aspect::token_leak::ROW,
];

/// A row that takes several sign-ins, or a way of signing in that no scenario can describe.
pub struct OwnRow<Grade> {
    pub info: RowInfo<'static>,
    /// What the app must do, as the manual says it.
    #[cfg_attr(not(test), expect(dead_code, reason = "a test writes the manual's tables"))]
    pub duty: &'static str,
    pub needs: &'static [Need],
    /// Plays the row, and judges what was seen.
    pub grade: Grade,
}

pub type AppRow = OwnRow<for<'a> fn(&'a Stage<'a>) -> BoxFuture<'a, Result<Finding, Stopped>>>;
pub type AspectRow = OwnRow<for<'a> fn(&'a BackEnd<'a>) -> BoxFuture<'a, Result<Finding, Stopped>>>;

/// Something that a row cannot do without.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    /// The run must first learn how the app's pages show whose account they are.
    Identity,
    /// The row is left out for a provider that has no institutions.
    Institutions,
    /// The row is skipped without a probe URL, since it asks for the probe apart from any sign-in.
    Probe,
    /// The row is about a rule or a flow of this provider's, and is left out for the others.
    Vendor(&'static str),
}

/// What most rows about a whole visit need. They sign in as newcomers, so that they leave other rows' sessions alone.
const WHOLE_VISIT: &[Need] = &[Need::Identity, Need::Probe];

impl AppRow {
    /// Returns the same row under the name that it has for SAML.
    const fn named(self, name: &'static str) -> Self {
        Self { info: RowInfo { name, ..self.info }, ..self }
    }
}

fn sign_in_failed() -> Finding {
    Finding::inconclusive("A valid sign-in that this row builds on did not work.")
}

fn account_unseen() -> Finding {
    Finding::inconclusive(
        "The probe does not show whose account this is. Show the user's id there, or name the account with --identity.",
    )
}

fn newcomers_refused() -> Finding {
    Finding::inconclusive(
        "The app did not sign in a user whom it had never seen, so this could not be tried. \
         Let it make accounts at sign-in, and give --signed-in-text that is the same for everyone.",
    )
}
