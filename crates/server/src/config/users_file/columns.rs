//! What the columns of a CSV file mean: from a header to a key of the config, and from a cell to that key's value.

use mockidp_core::{Object, text};
use serde_json::{Value, json};

use super::dates::{self, Order};

const KEYS: [&str; 21] = [
    "id",
    "given_name",
    "middle_name",
    "family_name",
    "preferred_username",
    "email",
    "phone_number",
    "birthdate",
    "street_address",
    "locality",
    "region",
    "postal_code",
    "country",
    "address",
    "accounts",
    "user_type",
    "host_id",
    "password",
    "claims",
    "xml_data",
    "disabled",
];
const ADDRESS_KEYS: [&str; 5] = ["street_address", "locality", "region", "postal_code", "country"];
/// The keys whose values a spreadsheet may take for numbers.
const DIGIT_KEYS: [&str; 5] = ["id", "host_id", "phone_number", "postal_code", "accounts"];

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Column {
    /// One of [`KEYS`].
    Key(&'static str),
    Claim(String),
    Attribute(String),
    /// Its header starts with `#`.
    Skipped,
    /// Its header is empty, so its cells must be too.
    Unnamed,
}

impl Column {
    /// Returns the column that a header names, if it names one.
    pub fn named(header: &str) -> Option<Self> {
        if header.is_empty() {
            return Some(Self::Unnamed);
        }
        if header.starts_with('#') {
            return Some(Self::Skipped);
        }
        if let Some((table, name)) = header.split_once('.').filter(|(_, name)| !name.is_empty()) {
            match table.trim().to_lowercase().as_str() {
                "claims" | "claim" => return Some(Self::Claim(name.trim().to_owned())),
                "attributes" | "attribute" => return Some(Self::Attribute(name.trim().to_owned())),
                "address" => return text::same_key(name, &ADDRESS_KEYS).map(Self::Key),
                _ => {}
            }
        }
        let without_remark = header.split('(').next().unwrap_or(header);
        match text::same_key(without_remark, &KEYS)? {
            "address" => Some(Self::Key("street_address")),
            key => Some(Self::Key(key)),
        }
    }

    /// Says why a header names no column, and what to do.
    pub fn explain_unknown(header: &str) -> String {
        let guess = text::meant_key(header, &KEYS).map(|key| format!(" Did you mean `{key}`?")).unwrap_or_default();
        format!(
            "unknown column.{guess} To send it as a claim, call it {}; to skip it, start its header with #. \
             Valid here: {}, claims.NAME, attributes.NAME",
            text::quoted(&format!("claims.{}", header.to_lowercase().replace(' ', "_"))),
            KEYS.join(", ")
        )
    }

    pub fn holds_data(&self) -> bool {
        !matches!(self, Self::Skipped | Self::Unnamed)
    }

    /// Whether this column fills the field at `path` of a user's record.
    pub fn fills(&self, path: &[String]) -> bool {
        match (self, path) {
            (Self::Key(key), [table, field, ..]) if table == "address" => key == field,
            (Self::Key(key), [field, ..]) => key == field,
            (Self::Attribute(name), [table, field, ..]) => table == "attributes" && name == field,
            _ => false,
        }
    }

    /// Says why a cell, which is kept as it is, may not be what its author meant.
    pub fn doubt(&self, cell: &str) -> Option<&'static str> {
        if !self.holds_data() {
            return None;
        }
        if ["NULL", "null", "N/A", "n/a", "NaN", "nan", "\\N"].contains(&cell) {
            return Some("was kept as text. To leave a value out, leave its cell empty");
        }
        let is_address = cell.contains('@') && !cell.contains([' ', '<', ':', ',', ';']);
        if *self == Self::Key("email") && !is_address {
            return Some("is not a bare email address, and was kept as it is. Check that the row has all its cells");
        }
        None
    }

    /// Puts the value of a cell that is not empty into a user's record.
    pub fn fill(&self, record: &mut Value, cell: &str, order: Option<Order>) -> Result<(), String> {
        match self {
            Self::Key("claims") => {
                text::check_json(cell)?;
                let claims: Object =
                    serde_json::from_str(cell).map_err(|error| format!("it must be a JSON object: {error}"))?;
                for (name, value) in claims {
                    record["claims"][name] = value;
                }
            }
            Self::Key(key) if ADDRESS_KEYS.contains(key) => record["address"][key] = value_of(key, cell, order)?,
            Self::Key(key) => record[key] = value_of(key, cell, order)?,
            Self::Claim(name) => record["claims"][name] = claim(cell)?,
            Self::Attribute(name) if cell.starts_with("[\"") => record["attributes"][name] = json_in(cell)?,
            Self::Attribute(name) => record["attributes"][name] = cell.into(),
            Self::Skipped => {}
            Self::Unnamed => {
                return Err("this cell has no header. Name its column, or put quotes around a cell that holds the \
                            separator"
                    .into());
            }
        }
        Ok(())
    }
}

/// Returns the order that a header such as `Born (DD/MM/YYYY)` states.
pub fn stated_order(header: &str) -> Option<Order> {
    let (_, remark) = header.split_once('(')?;
    let mut letters: Vec<char> = remark.to_lowercase().chars().filter(|c| c.is_alphabetic()).collect();
    letters.dedup();
    match letters.as_slice() {
        ['d', 'm', 'y'] => Some(Order::DayFirst),
        ['m', 'd', 'y'] => Some(Order::MonthFirst),
        _ => None,
    }
}

fn value_of(key: &str, cell: &str, order: Option<Order>) -> Result<Value, String> {
    if DIGIT_KEYS.contains(&key) && is_rounded_number(cell) {
        return Err(format!(
            "{} is a long number that a spreadsheet has rounded. Format the column as text, and enter it again",
            text::quoted(cell)
        ));
    }
    if DIGIT_KEYS.contains(&key) && cell.strip_suffix(".0").is_some_and(|whole| whole.parse::<u64>().is_ok()) {
        return Err(format!(
            "{} was saved as a number, which drops leading zeros. Export the column as text",
            text::quoted(cell)
        ));
    }
    if key != "password" && is_formula_error(cell) {
        return Err(format!("{} is the error of a spreadsheet's formula. Mend the cell", text::quoted(cell)));
    }
    if cell.contains('\n') && !["street_address", "accounts", "xml_data"].contains(&key) {
        return Err("the cell runs over several lines. Remove the line break, or close the quote that opens it".into());
    }
    Ok(match key {
        "birthdate" => dates::day(cell, order)?.to_string().into(),
        "user_type" => cell.to_lowercase().into(),
        "accounts" => accounts(cell)?,
        "disabled" => yes_or_no(cell)?.into(),
        _ => cell.into(),
    })
}

fn yes_or_no(cell: &str) -> Result<bool, String> {
    match cell.to_lowercase().as_str() {
        "true" | "yes" | "y" | "1" => Ok(true),
        "false" | "no" | "n" | "0" => Ok(false),
        _ => Err(format!("{} must be true or false, yes or no, or 1 or 0", text::quoted(cell))),
    }
}

/// Reads `Checking: 4444; Savings: 5555`, or a JSON list.
fn accounts(cell: &str) -> Result<Value, String> {
    if cell.starts_with('[') {
        return json_in(cell);
    }
    let mut accounts = Vec::new();
    for entry in cell.split([';', '|', '\n']).map(str::trim).filter(|entry| !entry.is_empty()) {
        let (nickname, number) = entry.rsplit_once(':').unwrap_or(("Account", entry));
        let (nickname, number) = (nickname.trim(), number.trim());
        let is_number = number.contains(|c: char| c.is_ascii_digit()) && !number.contains([',', ' ']);
        if !is_number || nickname.contains(':') {
            return Err(format!("write {} as in \"Checking: 4444; Savings: 5555\"", text::quoted(entry)));
        }
        accounts.push(json!({ "nickname": nickname, "number": number }));
    }
    Ok(accounts.into())
}

/// A number stays text, so that it keeps its leading zeros and all its digits.
fn claim(cell: &str) -> Result<Value, String> {
    if cell.starts_with(['[', '{']) {
        return json_in(cell);
    }
    Ok(cell.to_ascii_lowercase().parse::<bool>().map_or_else(|_| cell.into(), Value::Bool))
}

fn json_in(cell: &str) -> Result<Value, String> {
    text::check_json(cell)?;
    serde_json::from_str(cell).map_err(|error| format!("it starts like JSON, and is not: {error}"))
}

/// Whether a cell is like `1.23457E+13`.
fn is_rounded_number(cell: &str) -> bool {
    (cell.contains("E+") || cell.contains("e+")) && cell.replace(',', ".").parse::<f64>().is_ok()
}

fn is_formula_error(cell: &str) -> bool {
    ["#N/A", "#NAME?", "#REF!", "#VALUE!", "#DIV/0!", "#NUM!", "#NULL!", "#ERROR!"].contains(&cell)
}
