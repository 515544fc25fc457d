//! Finds a key that stands twice in a JSON object. The parser would keep its last value and say nothing.

use std::{collections::HashSet, fmt};

use mockidp_text::quoted;
use serde::{
    Deserialize, Deserializer,
    de::{Error, MapAccess, SeqAccess, Visitor},
};

/// Takes any number of JSON values. Text that is not JSON is left for its reader to refuse.
pub fn check_unique(json: &str) -> Result<(), String> {
    match serde_json::Deserializer::from_str(json).into_iter::<UniqueKeys>().find_map(Result::err) {
        Some(error) if error.is_data() => Err(format!("{error}. Keep one of them")),
        _ => Ok(()),
    }
}

/// Any value in which no object repeats a key.
struct UniqueKeys;

impl<'de> Deserialize<'de> for UniqueKeys {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self)
    }
}

impl<'de> Visitor<'de> for UniqueKeys {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("any value")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self, A::Error> {
        let mut seen = HashSet::new();
        while let Some(key) = map.next_key::<String>()? {
            if let Some(key) = seen.replace(key) {
                return Err(Error::custom(format!("the key {} is given a second time", quoted(&key))));
            }
            map.next_value::<Self>()?;
        }
        Ok(self)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Self, A::Error> {
        while items.next_element::<Self>()?.is_some() {}
        Ok(self)
    }

    fn visit_str<E>(self, _: &str) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_bool<E>(self, _: bool) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_i64<E>(self, _: i64) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_u64<E>(self, _: u64) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_f64<E>(self, _: f64) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_unit<E>(self) -> Result<Self, E> {
        Ok(self)
    }
}

#[cfg(test)]
mod tests {
    use super::check_unique;

    #[test]
    fn only_a_key_of_the_same_object_is_a_repeat() {
        assert_eq!(check_unique(r#"{"a": {"a": [1, -1, 0.5, null, true, "a"]}} {"a": 1}"#), Ok(()));
        assert_eq!(check_unique("{broken"), Ok(()));
        let error = check_unique("{}\n[{\"b\": {\"a\": 1, \"\\u0061\": 2}}]").unwrap_err();
        assert!(error.starts_with("the key \"a\" is given a second time at line 2"), "{error}");
    }
}
