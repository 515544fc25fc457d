//! The rows about callbacks that the app did not ask for.

pub mod login_csrf;
