use mockidp_core::{Invalid, Object, json_keys, text};
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::Problem;

/// Reads a JSON object, whatever the content type says. No body counts as an empty object.
pub fn read_json<T: DeserializeOwned>(body: &[u8]) -> Result<T, Problem> {
    let text = text::decode(body).map_err(|cause| Problem::bad_request(format!("the body cannot be read: {cause}")))?;
    let parsed = if text.trim().is_empty() { Ok(Object::new()) } else { serde_json::from_str(&text) };
    let object = parsed.map_err(|error| {
        let cause = if error.is_data() { "it is another kind of JSON value".into() } else { error.to_string() };
        Problem::bad_request(format!("the body is not a JSON object: {cause}"))
    })?;
    // The shape is checked first, since its errors name their field.
    let value = from_value(object.into())?;
    text::check_json_numbers(&text).map_err(Problem::bad_request)?;
    if let Err(repeat) = json_keys::check_unique(&text) {
        tracing::warn!("the last value counts, since in a request's body {repeat}");
    }
    Ok(value)
}

/// Reads a JSON list of objects, whatever the content type says.
pub fn read_json_list<T: DeserializeOwned>(body: &[u8]) -> Result<Vec<T>, Problem> {
    let text = text::decode(body).map_err(|cause| Problem::bad_request(format!("the body cannot be read: {cause}")))?;
    let objects: Vec<Object> = serde_json::from_str(&text).map_err(|error| {
        let cause = if error.is_data() { "it has another shape".into() } else { error.to_string() };
        Problem::bad_request(format!("the body is not a JSON list of objects, such as [{{\"id\": \"kim\"}}]: {cause}"))
    })?;
    text::check_json(&text).map_err(Problem::bad_request)?;
    Ok(from_value(objects.into())?)
}

pub fn from_value<T: DeserializeOwned>(value: Value) -> Result<T, Invalid> {
    serde_path_to_error::deserialize(value).map_err(at_its_path)
}

pub fn at_its_path<E: ToString>(error: serde_path_to_error::Error<E>) -> Invalid {
    let path = error.path().iter().map(|segment| segment.to_string().trim_matches(['[', ']']).to_owned()).collect();
    Invalid { path, cause: Invalid::explain(&error.inner().to_string()) }
}

pub fn pretty(value: &Value) -> String {
    format!("{value:#}\n")
}
