use std::fmt;

use schemars::JsonSchema;
use serde::{
    Deserialize, Deserializer, Serialize,
    de::{Error, SeqAccess, Visitor, value::SeqAccessDeserializer},
};

use crate::limits::DELAY_SECONDS;

/// A wait in seconds, or `[LEAST, MOST]` for a wait that is drawn for each request.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum Delay {
    Fixed(#[schemars(range(min = 0, max = 120))] f64),
    Range(#[schemars(inner(range(min = 0, max = 120)))] [f64; 2]),
}

impl Delay {
    /// Returns the shortest and the longest wait.
    pub(crate) fn bounds(self) -> [f64; 2] {
        match self {
            Self::Fixed(seconds) => [seconds, seconds],
            Self::Range(bounds) => bounds,
        }
    }

    pub(super) fn validate(self) -> Result<(), String> {
        let [least, most] = self.bounds();
        if ![least, most].iter().all(|seconds| (0.0..=DELAY_SECONDS).contains(seconds)) {
            return Err(format!("it must be from 0 to {DELAY_SECONDS} seconds"));
        }
        if least > most {
            return Err(format!("the least comes first. Write [{most}, {least}]"));
        }
        Ok(())
    }

    /// Returns the wait for a draw from 0 to 1. One from a range is rounded to milliseconds.
    pub(super) fn seconds(self, draw: impl FnOnce() -> f64) -> f64 {
        match self {
            Self::Fixed(seconds) => seconds,
            Self::Range([least, most]) => (((least + (most - least) * draw()) * 1e3).round() / 1e3).clamp(least, most),
        }
    }
}

/// Serde's untagged form would only say that no variant matched.
impl<'de> Deserialize<'de> for Delay {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(DelayVisitor)
    }
}

struct DelayVisitor;

impl<'de> Visitor<'de> for DelayVisitor {
    type Value = Delay;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("seconds, or a range of seconds such as [0.1, 2]")
    }

    fn visit_f64<E: Error>(self, seconds: f64) -> Result<Delay, E> {
        Ok(Delay::Fixed(seconds))
    }

    fn visit_i64<E: Error>(self, seconds: i64) -> Result<Delay, E> {
        Ok(Delay::Fixed(seconds as f64))
    }

    fn visit_u64<E: Error>(self, seconds: u64) -> Result<Delay, E> {
        Ok(Delay::Fixed(seconds as f64))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Delay, A::Error> {
        let bounds = Vec::<f64>::deserialize(SeqAccessDeserializer::new(items))?;
        let wrong_length = |_| A::Error::custom("a range has two numbers, the least and the most, such as [0.1, 2]");
        bounds.try_into().map(Delay::Range).map_err(wrong_length)
    }
}
