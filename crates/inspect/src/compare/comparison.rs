//! The differences that have been found so far.

use std::fmt::Display;

use mockidp_core::{Object, object, scenario::merge};
use serde_json::{Value, json};

use crate::{
    mask::{may_identify, type_of},
    report::Difference,
};

/// No provider differs in more ways than this. The bound keeps a crafted file from taking long.
const MOST_DIFFERENCES: usize = 500;

#[derive(Default)]
pub struct Comparison {
    pub differences: Vec<Difference>,
    /// Tables at the top of the config.
    pub config: Object,
    /// The keys of the provider's own table in the config.
    pub settings: Object,
    /// The faults of a scenario, one for each point.
    pub faults: Vec<Value>,
}

impl Comparison {
    /// Notes a difference, if the two are not alike. Returns whether it is a new one.
    pub fn differs(&mut self, what: &str, real: impl Display, mock: impl Display) -> bool {
        let difference = Difference { what: what.to_owned(), real: real.to_string(), mock: mock.to_string() };
        let is_new = difference.real != difference.mock
            && self.differences.len() < MOST_DIFFERENCES
            && !self.differences.contains(&difference);
        if is_new {
            self.differences.push(difference);
        }
        is_new
    }

    /// Notes a field that only one of the two sends, or that they send as different types.
    pub fn field_differs(&mut self, what: &str, real: Option<&Value>, mock: Option<&Value>) -> bool {
        self.differs(what, real.map_or("absent", type_of), mock.map_or("absent", type_of))
    }

    /// Adds keys to the provider's table in the config.
    pub fn configure(&mut self, keys: Object) {
        for (name, value) in keys {
            merge(self.settings.entry(name).or_insert(Value::Null), value);
        }
    }

    /// Returns the scenario's fault at a point.
    pub fn fault_at(&mut self, point: &str) -> &mut Value {
        let index = self.faults.iter().position(|fault| fault["at"] == point).unwrap_or(self.faults.len());
        if index == self.faults.len() {
            self.faults.push(object! { "at": point }.into());
        }
        &mut self.faults[index]
    }

    /// Has the scenario send a made-up value of a field's type, or leave out a field that the provider does not send.
    pub fn imitate_field(&mut self, point: &str, name: &str, real: Option<&Value>) {
        match real {
            Some(Value::Null) => {}
            Some(value) => self.fault_at(point)["set"][name] = made_up(value),
            None => match &mut self.fault_at(point)["remove"] {
                Value::Array(names) => names.push(name.into()),
                none => *none = json!([name]),
            },
        }
    }
}

/// Returns a value of the same type and structure that says nothing about anyone.
fn made_up(value: &Value) -> Value {
    match value {
        Value::Null | Value::String(_) => "example".into(),
        Value::Bool(_) => false.into(),
        Value::Number(_) => 0.into(),
        Value::Array(items) => json!([made_up(items.first().unwrap_or(&Value::Null))]),
        Value::Object(fields) => {
            // A map may have an account or an address as its key.
            let key =
                |name: &str| if may_identify(name) || name.contains(' ') { "example".into() } else { name.to_owned() };
            Value::Object(fields.iter().map(|(name, field)| (key(name), made_up(field))).collect())
        }
    }
}
