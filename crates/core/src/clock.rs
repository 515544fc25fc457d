use std::{
    sync::atomic::{AtomicI64, Ordering::Relaxed},
    time::{SystemTime, UNIX_EPOCH},
};

use crate::limits::SPAN_SECONDS;

/// The one source of time.
///
/// It has two faces. [`Clock::now`] decides what has expired and can be advanced. [`Clock::unix`] goes into messages
/// and stays real, so that the app's clock agrees with it.
#[derive(Default)]
pub struct Clock {
    advanced: AtomicI64,
}

/// A point on the timeline that can be advanced, in milliseconds. It never goes on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment(i64);

impl Clock {
    pub fn now(&self) -> Moment {
        Moment(self.unix_millis()).plus(self.advanced.load(Relaxed))
    }

    pub fn unix(&self) -> i64 {
        self.unix_millis() / 1000
    }

    pub fn unix_millis(&self) -> i64 {
        SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_millis() as i64)
    }

    /// Converts a moment to Unix time: the real time now, less the moment's age.
    pub fn unix_of(&self, moment: Moment) -> i64 {
        moment.plus(-self.advanced.load(Relaxed)).0 / 1000
    }

    pub fn today(&self) -> jiff::civil::Date {
        let now = jiff::Timestamp::from_second(self.unix()).unwrap_or_default();
        now.to_zoned_datetime(jiff::tz::TimeZone::UTC).date()
    }

    /// Makes everything that exists older. Returns the total so far.
    pub fn advance(&self, seconds: i64) -> i64 {
        let seconds = seconds.clamp(0, SPAN_SECONDS);
        self.advanced.fetch_add(seconds, Relaxed).saturating_add(seconds)
    }

    pub fn reset(&self) {
        self.advanced.store(0, Relaxed);
    }
}

impl Moment {
    #[must_use]
    pub fn plus(self, seconds: i64) -> Self {
        Self(self.0.saturating_add(seconds.saturating_mul(1000)))
    }

    /// Returns the seconds until a later moment, rounded up, or 0 if that has come.
    pub fn seconds_until(self, later: Self) -> i64 {
        later.0.saturating_sub(self.0).max(0).saturating_add(999) / 1000
    }

    pub fn millis_since(self, earlier: Self) -> i64 {
        self.0.saturating_sub(earlier.0)
    }

    pub fn seconds_since(self, earlier: Self) -> i64 {
        self.millis_since(earlier) / 1000
    }
}
