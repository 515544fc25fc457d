//! `customers/current` and `accounts` of Plaid Core Exchange.

use mockidp_core::{Object, directory::Account, object};
use serde_json::{Value, json};

use crate::{ledger::Grant, refusal::Refusal};

/// `path` is the request's. One that ends in `/accounts` lists those, and any other describes the customer.
pub(crate) fn get(grant: &Grant, path: &str, item: Option<&str>) -> Result<Object, Refusal> {
    let path = path.trim_end_matches('/');
    match item {
        Some(item) if path.strip_suffix(item).is_some_and(|parent| parent.ends_with("/accounts/")) => {
            Err(Refusal::NoAccountDetails)
        }
        Some(item) => Err(Refusal::NoSuchUser(item.to_owned())),
        None if path.ends_with("/accounts") => Ok(object! { "accounts": accounts(grant) }),
        None => Ok(object! { "customerId": grant.subject }),
    }
}

fn accounts(grant: &Grant) -> Vec<Value> {
    let all = grant.user.iter().flat_map(|user| &user.accounts);
    all.enumerate().map(|(index, account)| describe(account, &format!("{}-{}", grant.subject, index + 1))).collect()
}

/// An account's id must not give its number away, and only the last four characters of that are shown.
fn describe(account: &Account, id: &str) -> Value {
    let hidden = account.number.chars().count().saturating_sub(4);
    let is_savings = account.nickname.to_lowercase().contains("saving");
    json!({
        "accountCategory": "DEPOSIT_ACCOUNT",
        "accountId": id,
        "accountType": if is_savings { "SAVINGS" } else { "CHECKING" },
        "accountNumberDisplay": account.number.chars().skip(hidden).collect::<String>(),
        "productName": account.nickname,
        "nickname": account.nickname,
        "status": "OPEN",
        "currency": { "currencyCode": "USD" },
    })
}
