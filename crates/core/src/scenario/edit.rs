//! The verbs that change fields. Each returns what it did, or why it could do nothing.

use serde_json::Value;

use crate::{Object, iso_time, limits, plain, text};

const PLACEHOLDERS: [&str; 4] = ["value", "n", "today", "other_fi_id"];

pub(super) type Change = Result<String, String>;

/// Lays `patch` over `target`: tables merge, and anything else replaces.
pub fn merge(target: &mut Value, patch: Value) {
    match (target, patch) {
        (Value::Object(target), Value::Object(patch)) => {
            for (name, value) in patch {
                merge(target.entry(name).or_insert(Value::Null), value);
            }
        }
        (target, patch) => *target = patch,
    }
}

pub(super) fn set(object: &mut Object, name: &str, value: &Value, variables: &[(&str, String)]) -> Change {
    let (parent, key) = parent_of(object, name);
    let old = parent.get(key).cloned();
    let mut new = value.clone();
    for (variable, text) in variables {
        fill(&mut new, variable, text);
    }
    let old_text = old.as_ref().map(plain).unwrap_or_default();
    if new.to_string().matches("${value}").count().saturating_mul(old_text.len()) > limits::REPEATED_BYTES {
        return Err(too_large(name));
    }
    fill(&mut new, "value", &old_text);
    let shown = brief(&new);
    merge(parent.entry(key).or_insert(Value::Null), new);
    Ok(match old {
        Some(old) => format!("set {name} to {shown} (was {})", brief(&old)),
        None => format!("added {name} = {shown}"),
    })
}

pub(super) fn remove(object: &mut Object, name: &str) -> Change {
    if name == "*" {
        let names: Vec<_> = std::mem::take(object).into_iter().map(|(name, _)| name).collect();
        return if names.is_empty() {
            Err("there is nothing to remove".into())
        } else {
            Ok(format!("removed {}", names.join(", ")))
        };
    }
    let (parent, key) = parent_of(object, name);
    parent.shift_remove(key).map(|_| format!("removed {name}")).ok_or_else(|| format!("there is no {name} to remove"))
}

pub(super) fn shift(object: &mut Object, name: &str, seconds: i64) -> Change {
    let (parent, key) = parent_of(object, name);
    let value = parent.get_mut(key).ok_or_else(|| format!("there is no {name} to shift"))?;
    let shifted = match &*value {
        Value::Number(number) => number.as_i64().map(|number| number.saturating_add(seconds).into()),
        Value::String(day) if day.len() == 10 => {
            shifted_time(&format!("{day}T00:00:00Z"), seconds).and_then(|time| Some(time.get(..10)?.into()))
        }
        Value::String(time) => shifted_time(time, seconds).map(Value::from),
        _ => None,
    };
    *value = shifted.ok_or_else(|| format!("{name} is neither a whole number nor a time, so it cannot be shifted"))?;
    Ok(format!("shifted {name} by {seconds:+} s"))
}

pub(super) fn repeat(object: &mut Object, name: &str, count: u32) -> Change {
    let (parent, key) = parent_of(object, name);
    let value = parent.get_mut(key).ok_or_else(|| format!("there is no {name} to repeat"))?;
    if value.to_string().len().saturating_mul(count as usize) > limits::REPEATED_BYTES {
        return Err(too_large(name));
    }
    let copies = (1..=count).map(|n| {
        let mut copy = value.clone();
        fill(&mut copy, "n", &n.to_string());
        copy
    });
    *value = match &*value {
        Value::String(_) => copies.map(|copy| plain(&copy)).collect::<String>().into(),
        Value::Array(_) => copies.flat_map(|copy| copy.as_array().cloned().unwrap_or_default()).collect(),
        _ => return Err(format!("{name} is neither text nor a list, so it cannot be repeated")),
    };
    Ok(format!("repeated {name} {count} times"))
}

pub(super) fn check_placeholders(text: &str) -> Result<(), String> {
    let mut names = text.split("${").skip(1).filter_map(|rest| rest.split_once('}')).map(|(name, _)| name);
    let is_misspelt =
        |name: &&str| name.chars().all(|c| c.is_ascii_lowercase() || c == '_') && !PLACEHOLDERS.contains(name);
    names.find(is_misspelt).map_or(Ok(()), |name| Err(text::unknown("placeholder", name, PLACEHOLDERS)))
}

/// Follows `a.b` into a nested table, unless a field has that very name, as claims named by URL do.
fn parent_of<'a, 'n>(object: &'a mut Object, name: &'n str) -> (&'a mut Object, &'n str) {
    match name.split_once('.') {
        Some((head, rest)) if !object.contains_key(name) && object.get(head).is_some_and(Value::is_object) => {
            parent_of(object[head].as_object_mut().expect("just seen to be a table"), rest)
        }
        _ => (object, name),
    }
}

fn fill(value: &mut Value, variable: &str, replacement: &str) {
    match value {
        Value::String(text) => *text = text.replace(&format!("${{{variable}}}"), replacement),
        Value::Array(items) => items.iter_mut().for_each(|item| fill(item, variable, replacement)),
        Value::Object(fields) => fields.values_mut().for_each(|field| fill(field, variable, replacement)),
        _ => {}
    }
}

fn shifted_time(time: &str, seconds: i64) -> Option<String> {
    Some(iso_time(time.parse::<jiff::Timestamp>().ok()?.as_second().checked_add(seconds)?))
}

fn brief(value: &Value) -> String {
    text::shortened(&value.to_string(), 120)
}

fn too_large(name: &str) -> String {
    format!("{name} would grow past {} MiB", limits::REPEATED_BYTES >> 20)
}
