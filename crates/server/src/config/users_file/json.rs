//! Reads users from JSON: a list, `{"users": […]}`, or one object after another as in JSON Lines.

use mockidp_core::{Invalid, Object, text};
use serde_json::{Deserializer, Value};

use super::{Import, dates};

/// A title above a CSV header may start with a bracket too, as in `[Draft] Test users`.
pub fn is_json(text: &str) -> bool {
    let text = text.trim_start();
    match text.strip_prefix('[').map(str::trim_start) {
        Some(rest) => !rest.starts_with(char::is_alphabetic),
        None => {
            text.starts_with('{') || text.starts_with("//") || text.starts_with("/*") || text.starts_with("```json")
        }
    }
}

pub fn read(text: &str, import: &mut Import<'_>) -> Result<(), String> {
    text::check_json(text)?;
    let mut number = 0;
    for document in Deserializer::from_str(text).into_iter::<Value>() {
        let document = document.map_err(|error| explain(&error, text))?;
        for entry in entries(document) {
            number += 1;
            let Value::Object(mut record) = entry else {
                return Err(format!("user {number}: it must be an object such as {{\"id\": \"kim\"}}"));
            };
            let id = record.get("id").and_then(Value::as_str).map(|id| format!(" ({})", text::quoted(id)));
            tidy(&mut record)
                .and_then(|()| import.add(record))
                .map_err(|invalid| format!("user {number}{}: {invalid}", id.unwrap_or_default()))?;
        }
    }
    Ok(())
}

fn entries(mut document: Value) -> Vec<Value> {
    if document.as_object().is_some_and(|object| object.len() == 1 && object.contains_key("users")) {
        document = document["users"].take();
    }
    match document {
        Value::Array(entries) => entries,
        single => vec![single],
    }
}

/// Brings what exports write into the config's shape: nulls, whole numbers for text, and other spellings of a date.
fn tidy(record: &mut Object) -> Result<(), Invalid> {
    record.retain(|_, value| !value.is_null());
    for (key, value) in record.iter_mut() {
        match (key.as_str(), value) {
            ("id" | "host_id" | "phone_number" | "password", value) => number_to_text(value),
            ("address", Value::Object(address)) => address.values_mut().for_each(number_to_text),
            ("accounts", Value::Array(accounts)) => {
                accounts.iter_mut().filter_map(|account| account.get_mut("number")).for_each(number_to_text);
            }
            ("birthdate", Value::String(written)) if !written.trim().is_empty() => {
                *written = dates::day(written.trim(), None).map_err(Invalid::at("birthdate"))?.to_string();
            }
            _ => {}
        }
    }
    Ok(())
}

fn number_to_text(value: &mut Value) {
    if value.is_u64() {
        *value = value.to_string().into();
    }
}

/// Adds the fix to the parser's message, for the slips that come of typing and pasting.
fn explain(error: &serde_json::Error, text: &str) -> String {
    let line = text.lines().nth(error.line().saturating_sub(1)).unwrap_or("");
    let from_fault = line.get(error.column().saturating_sub(1)..).unwrap_or("");
    let fix = match from_fault.chars().next() {
        _ if error.is_eof() => "The file is cut short",
        Some('/' | '#') => "JSON has no comments: remove this one",
        Some(']' | '}') if error.to_string().starts_with("trailing comma") => "Remove the comma before it",
        Some('`') => "Remove the Markdown code fence",
        Some('\'' | '“' | '”') => "Put text in straight double quotes",
        Some('0'..='9') => "Put digits that start with 0 in quotes",
        _ if line.contains(['“', '”']) => "Put text in straight double quotes",
        _ => "Mend it there",
    };
    format!("it is not JSON: {error}. {fix}")
}
