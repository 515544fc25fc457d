use std::{fmt, path::Path};

use serde::{Deserialize, Deserializer, de::DeserializeOwned};
use serde_json::Value;
use toml::de::{DeTable, DeValue};

use crate::{Object, parser_words, text};

const SECRET_WORDS: [&str; 5] = ["secret", "password", "admin", "seed", "PRIVATE KEY"];

/// A TOML file that can point at its own lines when something in it is wrong.
#[derive(Clone, Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
}

/// A value that parsed but cannot be used: where it is, and why.
#[derive(Debug, PartialEq, Eq)]
pub struct Invalid {
    pub path: Vec<String>,
    pub cause: String,
}

/// `file:line: cause`, with the line shown below.
#[derive(Debug)]
pub struct SourceError(pub String);

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self { name: name.into(), text: text.into() }
    }

    pub fn read(path: &Path) -> Result<Self, SourceError> {
        Ok(Self::new(path.display().to_string(), text::read_file(path).map_err(SourceError)?))
    }

    pub fn parse<T: DeserializeOwned>(&self) -> Result<T, SourceError> {
        toml::from_str(&self.text).map_err(|error| {
            let span = error.span().unwrap_or(0..0);
            let written = self.text.get(span.clone()).unwrap_or("");
            let cause = explain_toml(error.message(), written, self.line_at(span.start).1);
            self.error_at(span.start, &cause)
        })
    }

    /// Points at the deepest part of the value's path that the file spells out.
    pub fn locate(&self, invalid: &Invalid) -> SourceError {
        let mut offset = 0;
        if let Ok(table) = DeTable::parse(&self.text) {
            let mut value = &DeValue::Table(table.into_inner());
            for segment in &invalid.path {
                let by_index = segment.parse::<usize>().ok().and_then(|index| value.get(index));
                let Some(next) = by_index.or_else(|| value.get(segment.as_str())) else { break };
                (offset, value) = (next.span().start, next.get_ref());
            }
        }
        self.error_at(offset, &invalid.to_string())
    }

    fn line_at(&self, offset: usize) -> (usize, &str) {
        let index = self.text.bytes().take(offset).filter(|byte| *byte == b'\n').count();
        (index + 1, self.text.lines().nth(index).unwrap_or(""))
    }

    fn error_at(&self, offset: usize, cause: &str) -> SourceError {
        let (number, line) = self.line_at(offset);
        // A line that may hold a secret is not shown, because the message goes to logs and to the console.
        let line = match line.split_once('=') {
            Some((key, _)) if SECRET_WORDS.iter().any(|word| line.contains(word)) => format!("{key}= …"),
            _ => text::shortened(line, 160),
        };
        SourceError(format!(
            "{}:{number}: {}\n  {number} | {}",
            self.name,
            text::printable(cause),
            text::printable(line.trim())
        ))
    }
}

/// Adds the fix to the parser's message, for the slips that come of typing and pasting.
fn explain_toml(message: &str, written: &str, line: &str) -> String {
    let (is_about_type, bare) = (message.starts_with("invalid type"), written.trim_matches(['"', '\'']));
    let is_syntax = !["unknown", "invalid type", "invalid value", "missing field", "JSON number", "\""]
        .iter()
        .any(|start| message.starts_with(start));
    if is_about_type && message.ends_with("expected a string") && !written.contains(['[', '{']) {
        format!("{written} must be text. Put it in quotes: \"{written}\"")
    } else if is_about_type && message.ends_with("expected a sequence") && bare != written {
        "it must be a list. Put it in brackets: [\"…\"]".into()
    } else if is_about_type && bare != written && (bare.parse::<f64>().is_ok() || bare.parse::<bool>().is_ok()) {
        format!("{}. Take the quotes off", Invalid::explain(message))
    } else if message == "invalid type: map, expected a sequence" && line.trim_start().starts_with('[') {
        let name = line.split(['[', ']']).find(|part| !part.trim().is_empty()).unwrap_or("");
        format!("it is a list, so each entry begins with [[{}]]", name.trim())
    } else if !is_syntax {
        Invalid::explain(message)
    } else if line.starts_with("```") {
        "this is a Markdown code fence. Remove it, and the one that closes it".into()
    } else if line.contains('\\') && (message.contains("escape") || message.contains("unicode")) {
        "a backslash in double quotes starts an escape. Write a Windows path in 'single quotes' or with /".into()
    } else if line.contains(['“', '”', '‘', '’']) {
        format!("{message}. If the curly quotes are meant to enclose text, use straight ones")
    } else if line.contains(|c: char| c.is_whitespace() && !c.is_ascii()) {
        format!("{message}. The line has a no-break or other special space: type plain ones")
    } else if message.contains("leading zero") || message.contains("invalid radix") {
        format!("{message}. If it is text, put it in quotes")
    } else {
        message.to_owned()
    }
}

impl Invalid {
    pub fn new(field: impl ToString, cause: impl Into<String>) -> Self {
        Self { path: vec![field.to_string()], cause: cause.into() }
    }

    /// For `map_err`: blames a field for a cause.
    pub fn at(field: impl ToString) -> impl FnOnce(String) -> Self {
        move |cause| Self::new(field, cause)
    }

    #[must_use]
    pub fn within(mut self, parent: impl ToString) -> Self {
        self.path.insert(0, parent.to_string());
        self
    }

    /// Rewrites serde's message in plain words. One about an unknown key or value leads with the nearest valid one.
    pub fn explain(message: &str) -> String {
        let kind = match message {
            _ if message.starts_with("unknown field") => "key",
            _ if message.starts_with("unknown variant") => "value",
            _ => return parser_words::wrong_value(message).unwrap_or_else(|| message.to_owned()),
        };
        let mut names = message.split('`').skip(1).step_by(2);
        let (Some(given), valid) = (names.next(), names.collect::<Vec<_>>()) else { return message.to_owned() };
        match text::meant_key(given, &valid) {
            Some(nearest) => {
                format!("unknown {kind} `{given}`. Did you mean `{nearest}`? Valid here: {}", valid.join(", "))
            }
            None if valid.is_empty() => message.to_owned(),
            None => format!("unknown {kind} `{given}`. Valid here: {}", valid.join(", ")),
        }
    }
}

impl fmt::Display for Invalid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.path.join("."), self.cause)
    }
}

impl fmt::Display for SourceError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for SourceError {}

/// For `deserialize_with`: free-form values, in which a TOML date becomes its text.
pub fn json_object<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Object, D::Error> {
    let mut object = Object::deserialize(deserializer)?;
    object.values_mut().for_each(dates_to_text);
    Ok(object)
}

pub(crate) fn dates_to_text(value: &mut Value) {
    match value {
        Value::Object(object) => match object.remove("$__toml_private_datetime") {
            Some(date) => *value = date,
            None => object.values_mut().for_each(dates_to_text),
        },
        Value::Array(items) => items.iter_mut().for_each(dates_to_text),
        _ => {}
    }
}
