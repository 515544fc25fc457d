//! The rows about what the app does with the data that it is given: what it shows, and what it keeps to itself.

pub mod bank_accounts;
pub mod discovery;
pub mod markup;
pub mod punctuation;
pub mod secret_leak;
pub mod token_leak;

use mockidp_report::{Round, RowInfo};

const DATA_ROW: RowInfo<'_> = RowInfo { group: "Data", round: Round::Independent, ..RowInfo::USUAL };
