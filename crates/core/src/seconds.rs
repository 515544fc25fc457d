use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, de::Error};

use crate::limits::SPAN_SECONDS;

/// A span of time in seconds, up to 200 years.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(transparent)]
#[schemars(inline)]
pub struct Seconds(#[schemars(range(min = 0, max = SPAN_SECONDS))] i64);

impl Seconds {
    pub const fn new(seconds: u32) -> Self {
        Self(seconds as i64)
    }
}

impl From<Seconds> for i64 {
    fn from(seconds: Seconds) -> Self {
        seconds.0
    }
}

impl<'de> Deserialize<'de> for Seconds {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let seconds = i64::deserialize(deserializer)?;
        if !(0..=SPAN_SECONDS).contains(&seconds) {
            return Err(D::Error::custom(format!("{seconds} is not from 0 to {SPAN_SECONDS} seconds (200 years)")));
        }
        Ok(Self(seconds))
    }
}
