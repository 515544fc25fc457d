//! `customers/current` of Plaid Core Exchange.

use mockidp_core::{Object, object};

use crate::{ledger::Grant, refusal::Refusal};

pub(crate) fn get(grant: &Grant, item: Option<&str>) -> Result<Object, Refusal> {
    match item {
        Some(item) => Err(Refusal::NoSuchUser(item.to_owned())),
        None => Ok(object! { "customerId": grant.subject }),
    }
}
