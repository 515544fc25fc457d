//! The list of the check's own rows. Selection and the manual's tables both come from it.
//!
//! Each row is one file, with its words (`ROW`), the steps that it takes (`play`), a pure function from what was seen to
//! a finding (`judge`), and that function's tests. The scenarios of the mock are rows too, and share one such file.

mod accounts;
pub mod aspect;
mod callback;
mod launch;
#[cfg(test)]
mod manual;
pub mod scenario;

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
];

/// The rows for SAML. The bank sends no email address, and a launch is by its nature a sign-in that the browser did not
/// begin, so the rows about those are missing.
pub const SAML: &[AppRow] = &[
    accounts::two_users::SAML_ROW,
    accounts::same_id_at_two_banks::ROW,
    launch::in_tab::SAML_ROW,
    launch::in_frame::SAML_ROW,
    launch::keep_alive::ROW,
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
