//! The moment at which a message is judged, and periods of validity.

use jiff::Timestamp;
use mockidp_core::{iso_time, text::quoted};

use crate::report::Item;

/// The difference between two clocks that most apps allow.
const USUAL_LEEWAY: i64 = 60;
const DAY: i64 = 86_400;
/// Banks take weeks to change a certificate.
const NOTICE_FOR_CERTIFICATES: i64 = 30 * DAY;

/// Reads a time with its zone, or Unix seconds.
///
/// # Errors
///
/// Says which forms can be read.
pub fn parse_time(written: &str) -> Result<i64, String> {
    let time = match written.parse::<i64>() {
        Ok(seconds) => Timestamp::from_second(seconds),
        Err(_) => written.parse(),
    };
    time.map(Timestamp::as_second).map_err(|_| {
        format!("{} is not a time with its zone. Write it as 2026-01-31T09:30:00Z, or in Unix seconds", quoted(written))
    })
}

/// When a message is judged.
#[derive(Clone, Copy)]
pub struct Moment {
    pub unix: i64,
    pub source: Source,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Clock,
    Flag,
    /// The time of the request in a HAR file.
    Recording,
}

impl Moment {
    /// Judges the period of a token or an assertion.
    pub fn check_period(self, item: &mut Item, name: &'static str, start: Option<i64>, end: i64) {
        if end <= self.unix {
            let fix = match start {
                Some(start) if self.source == Source::Clock => {
                    format!("If it was saved earlier, give the time of the sign-in, such as --at {}.", iso_time(start))
                }
                _ => "Use it as soon as it arrives, and check the clock of the machine that does.".into(),
            };
            return item.fail(name, format!("it expired {}", self.tell(end)), fix);
        }
        match start.filter(|start| *start > self.unix) {
            None => item.pass(name, format!("it expires {}", self.tell(end))),
            Some(start) if start.saturating_sub(self.unix) <= USUAL_LEEWAY => {
                item.warn(name, format!("it begins {}", self.tell(start)), "Allow a minute between the two clocks.");
            }
            Some(start) => {
                let fix = "Check the clock and the time zone on both sides.";
                item.fail(name, format!("it begins only {}", self.tell(start)), fix);
            }
        }
    }

    /// Says what is wrong with the dates of a certificate, and whether the certificate is out of date already.
    pub fn doubt_of_certificate(self, start: i64, end: i64) -> Option<(String, bool)> {
        if end < self.unix {
            Some((format!("the certificate expired {}", self.tell(end)), true))
        } else if start > self.unix {
            Some((format!("the certificate begins only {}", self.tell(start)), true))
        } else if end.saturating_sub(self.unix) < NOTICE_FOR_CERTIFICATES {
            Some((format!("the certificate ends soon: {}", self.tell(end)), false))
        } else {
            None
        }
    }

    /// Returns words such as `4 minutes before --at (2026-01-31T09:26:00Z)`.
    pub fn tell(self, time: i64) -> String {
        let relation = match (self.source, time <= self.unix) {
            (Source::Clock, true) => "ago",
            (Source::Clock, false) => "from now",
            (Source::Flag, true) => "before --at",
            (Source::Flag, false) => "after --at",
            (Source::Recording, true) => "before it was recorded",
            (Source::Recording, false) => "after it was recorded",
        };
        let date = Timestamp::from_second(time).map_or_else(|_| time.to_string(), |time| time.to_string());
        format!("{} {relation} ({date})", span(time.abs_diff(self.unix)))
    }
}

/// Rounds to the largest unit of which there are two.
fn span(seconds: u64) -> String {
    let units = [(DAY.unsigned_abs(), "days"), (3600, "hours"), (60, "minutes")];
    match units.into_iter().find(|(size, _)| seconds >= 2 * size) {
        Some((size, unit)) => format!("{} {unit}", seconds.saturating_add(size / 2) / size),
        None => format!("{seconds} s"),
    }
}
