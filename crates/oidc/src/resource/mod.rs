//! The vendors' own APIs, one module each.

pub(crate) mod fdx_customer;
pub(crate) mod institution_users;
