//! Puts serde's complaints about a value into the words of someone who writes TOML or JSON, and not Rust.

/// Returns plain words for a message such as ``invalid type: floating point `1.5`, expected u32``, if it is one.
pub(crate) fn wrong_value(message: &str) -> Option<String> {
    match message {
        "JSON number out of range" => return Some("the number would lose digits. Put it in quotes".into()),
        "invalid digit found in string" | "number too large to fit in target type" => {
            return Some("it must be a whole number from 0 up, and not a huge one".into());
        }
        "provided string was not `true` or `false`" => return Some("it must be true or false".into()),
        _ => {}
    }
    let rest = message.strip_prefix("invalid type: ").or(message.strip_prefix("invalid value: "))?;
    let (found, expected) = rest.rsplit_once(", expected ")?;
    Some(format!("it must be {}, not {}", plain_expected(expected), plain_found(found)))
}

fn plain_expected(expected: &str) -> &str {
    match expected {
        "u8" => "a whole number from 0 to 255",
        "u16" => "a whole number from 0 to 65535",
        "u32" => "a whole number from 0 to 4294967295",
        "u64" | "usize" => "a whole number from 0 up",
        "i32" | "i64" => "a whole number",
        "f32" | "f64" => "a number",
        "a boolean" => "true or false",
        "a string" | "path string" => "a string in quotes",
        "a sequence" => "a list",
        "a map" => "a table of keys and values",
        _ if expected.starts_with("struct ") => "a table of keys and values",
        _ => expected,
    }
}

fn plain_found(found: &str) -> String {
    if let Some(text) = found.strip_prefix("string ") {
        return format!("the text {text}");
    }
    match found {
        "sequence" => "a list".into(),
        "map" => "a table".into(),
        "unit value" => "null".into(),
        // A number or a boolean comes in backticks, after the name of its type.
        _ => found.split('`').nth(1).unwrap_or(found).into(),
    }
}
