//! The verbs that change fields. Each returns what it did, or why it could do nothing.

use mockidp_api::Verb;
use serde_json::Value;

use super::Fault;
use crate::{Object, iso_time, limits, plain, text};

/// The fields that hold a time: first a JWT's, then a SAML assertion's.
const TIMES: [&str; 10] = [
    "iat",
    "nbf",
    "exp",
    "auth_time",
    "issue_instant",
    "authn_instant",
    "not_before",
    "not_on_or_after",
    "confirm_before",
    "session_not_on_or_after",
];

pub(crate) type Change = Result<String, Miss>;

pub(crate) enum Miss {
    /// The field is not there. Providers and scopes differ in their fields, so this is reported only if the whole fault
    /// changes nothing.
    Absent(String),
    /// The field has the wanted value already. This is reported only if the fault does nothing else at all.
    Needless(String),
    Unfit(String),
}

/// How many more bytes `${value}` and `repeat` may add to one message.
pub(crate) struct Room(usize);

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

/// Applies a fault's `expired`, `set`, `remove`, `shift` and `repeat`, in that order.
pub(crate) fn apply(
    fault: &Fault,
    object: &mut Object,
    variables: &[(&str, String)],
    room: &mut Room,
) -> Vec<(Verb, Change)> {
    let mut changes = Vec::new();
    if let Some(ago) = fault.expired {
        changes.push((Verb::Expired, expire(object, ago.into())));
    }
    for (name, value) in &fault.set {
        changes.push((Verb::Set, set(object, name, value, variables, room)));
    }
    for name in &fault.remove {
        changes.push((Verb::Remove, remove(object, name)));
    }
    for (name, seconds) in &fault.shift {
        let change = match seconds {
            0 => Err(Miss::Needless(format!("0 seconds do not move {name}"))),
            _ => shift(object, name, *seconds),
        };
        changes.push((Verb::Shift, change));
    }
    for (name, count) in &fault.repeat {
        changes.push((Verb::Repeat, repeat(object, name, *count, room)));
    }
    changes
}

pub(crate) fn set(
    object: &mut Object,
    name: &str,
    value: &Value,
    variables: &[(&str, String)],
    room: &mut Room,
) -> Change {
    let (parent, key) = parent_of(object, name);
    let old = parent.get(key).cloned();
    let mut new = value.clone();
    for (variable, text) in variables {
        fill(&mut new, variable, text);
    }
    let old_text = old.as_ref().map(plain).unwrap_or_default();
    room.take(name, new.to_string().matches("${value}").count(), old_text.len())?;
    fill(&mut new, "value", &old_text);
    let shown = brief(&new);
    merge(parent.entry(key).or_insert(Value::Null), new);
    match old {
        Some(old) if parent.get(key) == Some(&old) => Err(Miss::Needless(format!("{name} is {shown} already"))),
        Some(old) => Ok(format!("set {name} to {shown} (was {})", brief(&old))),
        None => Ok(format!("added {name} = {shown}")),
    }
}

pub(crate) fn remove(object: &mut Object, name: &str) -> Change {
    if name == "*" {
        let names: Vec<_> = std::mem::take(object).into_iter().map(|(name, _)| name).collect();
        return if names.is_empty() {
            Err(Miss::Absent("there is nothing to remove".into()))
        } else {
            Ok(format!("removed {}", names.join(", ")))
        };
    }
    let (parent, key) = parent_of(object, name);
    parent.shift_remove(key).map(|_| format!("removed {name}")).ok_or_else(|| absent(name, "remove"))
}

pub(crate) fn shift(object: &mut Object, name: &str, seconds: i64) -> Change {
    let (parent, key) = parent_of(object, name);
    let value = parent.get_mut(key).ok_or_else(|| absent(name, "shift"))?;
    let shifted = match &*value {
        Value::Number(number) => number.as_i64().map(|number| number.saturating_add(seconds).into()),
        Value::String(day) if day.len() == 10 => {
            shifted_time(&format!("{day}T00:00:00Z"), seconds).and_then(|time| Some(time.get(..10)?.into()))
        }
        Value::String(time) => shifted_time(time, seconds).map(Value::from),
        _ => None,
    };
    *value = shifted
        .ok_or_else(|| Miss::Unfit(format!("{name} is neither a whole number nor a time, so it cannot be shifted")))?;
    Ok(format!("shifted {name} by {seconds:+} s"))
}

/// Moves every time in a JWT or a SAML assertion back by its lifetime, and then by `ago` seconds more.
pub(crate) fn expire(object: &mut Object, ago: i64) -> Change {
    let unix = |name: &str| match object.get(name)? {
        Value::String(time) => Some(time.parse::<jiff::Timestamp>().ok()?.as_second()),
        other => other.as_i64(),
    };
    let (Some(start), Some(end)) = (unix("iat").or(unix("issue_instant")), unix("exp").or(unix("not_on_or_after")))
    else {
        return Err(Miss::Unfit("the message has no time of issue or no time of expiry".into()));
    };
    let seconds = start.saturating_sub(end).saturating_sub(ago);
    for name in TIMES {
        if object.contains_key(name) {
            shift(object, name, seconds)?;
        }
    }
    Ok(format!("shifted every time by {seconds:+} s, so that it expired {ago} s ago"))
}

pub(crate) fn repeat(object: &mut Object, name: &str, count: u32, room: &mut Room) -> Change {
    let (parent, key) = parent_of(object, name);
    let value = parent.get_mut(key).ok_or_else(|| absent(name, "repeat"))?;
    if !value.is_string() && !value.is_array() {
        return Err(Miss::Unfit(format!("{name} is neither text nor a list, so it cannot be repeated")));
    }
    room.take(name, count as usize, value.to_string().len())?;
    let copies = (1..=count).map(|n| {
        let mut copy = value.clone();
        fill(&mut copy, "n", &n.to_string());
        copy
    });
    *value = if value.is_string() {
        copies.map(|copy| plain(&copy)).collect::<String>().into()
    } else {
        copies.flat_map(|copy| copy.as_array().cloned().unwrap_or_default()).collect()
    };
    Ok(format!("repeated {name} {count} times"))
}

impl Room {
    pub fn new() -> Self {
        Self(limits::REPEATED_BYTES)
    }

    fn take(&mut self, name: &str, copies: usize, bytes: usize) -> Result<(), Miss> {
        let too_large = || format!("with {name}, the message would grow past {} MiB", limits::REPEATED_BYTES >> 20);
        self.0 = self.0.checked_sub(copies.saturating_mul(bytes)).ok_or_else(|| Miss::Unfit(too_large()))?;
        Ok(())
    }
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
    let shifted = time.parse::<jiff::Timestamp>().ok()?.as_second().checked_add(seconds)?;
    jiff::Timestamp::from_second(shifted).is_ok().then(|| iso_time(shifted))
}

fn brief(value: &Value) -> String {
    text::shortened(&value.to_string(), 120)
}

fn absent(name: &str, verb: &str) -> Miss {
    Miss::Absent(format!("there is no {name} to {verb}"))
}
