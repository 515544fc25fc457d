//! Reads a birth date as people and spreadsheets write it. A date that could be two days is never guessed.

use jiff::civil::Date;
use mockidp_core::{Clock, text};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// Which comes first in a date such as 03/04/1990.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    DayFirst,
    MonthFirst,
}

/// What a written date can mean.
#[derive(Clone, Copy)]
pub enum Reading {
    /// One day, whatever the order.
    Certain(Date),
    /// One day, since it is a date in only one order, as 15/01/1990 is.
    OnlyIn(Order, Date),
    Either {
        day_first: Date,
        month_first: Date,
    },
}

impl Order {
    pub fn pattern(self) -> &'static str {
        match self {
            Self::DayFirst => "DD/MM/YYYY",
            Self::MonthFirst => "MM/DD/YYYY",
        }
    }
}

/// Returns the day that `written` means in a column whose order may be known.
pub fn day(written: &str, order: Option<Order>) -> Result<Date, String> {
    let shown = || text::quoted(written);
    match (read(written)?, order) {
        (Reading::OnlyIn(own, _), Some(order)) if own != order => {
            Err(format!("{} is not a day written {}", shown(), order.pattern()))
        }
        (Reading::Certain(date) | Reading::OnlyIn(_, date), _) => Ok(date),
        (Reading::Either { day_first, .. }, Some(Order::DayFirst)) => Ok(day_first),
        (Reading::Either { month_first, .. }, Some(Order::MonthFirst)) => Ok(month_first),
        (Reading::Either { day_first, month_first }, None) => Err(format!(
            "{} is ambiguous: it may be {day_first} or {month_first}. Write it YYYY-MM-DD, or in a CSV file end the \
             column's header with (DD/MM/YYYY) or (MM/DD/YYYY)",
            shown()
        )),
    }
}

pub fn read(written: &str) -> Result<Reading, String> {
    let no_day = || format!("{} is not a day. Write it YYYY-MM-DD, such as 1990-01-15", text::quoted(written));
    let lower = written.to_ascii_lowercase();
    let (numbers, month) = parts(without_time(&lower)?).ok_or_else(no_day)?;
    let reading = match (numbers.as_slice(), month) {
        ([year, day], Some(month)) if year.len() == 4 => date(full_year(year)?, month, day).map(Reading::Certain),
        ([day, year], Some(month)) => date(full_year(year)?, month, day).map(Reading::Certain),
        ([year, month, day], None) if year.len() == 4 => in_digits(full_year(year)?, month, day).map(Reading::Certain),
        ([first, second, year], None) => in_either_order(full_year(year)?, first, second),
        ([packed], None) if packed.len() == 8 && (packed.starts_with("19") || packed.starts_with("20")) => {
            in_digits(full_year(&packed[..4])?, &packed[4..6], &packed[6..]).map(Reading::Certain)
        }
        ([serial], None) if serial.len() == 5 => {
            return Err(format!(
                "{} looks like a spreadsheet's number for a day, whose meaning depends on the workbook. Format the \
                 column as a date, and save again",
                text::quoted(written)
            ));
        }
        _ => None,
    };
    reading.ok_or_else(no_day)
}

/// Cuts off a time of day, as in `1990-01-15T00:00:00Z` or `1/15/1990 12:00 AM`.
fn without_time(written: &str) -> Result<&str, String> {
    let Some((before, after)) = written.split_once(':') else { return Ok(written) };
    let day = before.trim_end_matches(|c: char| c.is_ascii_digit());
    // An export in UTC turns a local midnight into the evening before.
    if after.ends_with('z') && &before[day.len()..] != "00" {
        return Err(format!(
            "{} is a moment in UTC, whose day depends on the time zone. Write the day alone, as YYYY-MM-DD",
            text::quoted(&written.to_ascii_uppercase())
        ));
    }
    Ok(day.strip_suffix('t').unwrap_or(day))
}

/// Splits a date into its runs of digits and the month that it names. Any other word makes it no date.
fn parts(written: &str) -> Option<(Vec<&str>, Option<i8>)> {
    let numbers = written.split(|c: char| !c.is_ascii_digit()).filter(|run| !run.is_empty()).collect();
    let mut month = None;
    for word in written.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()) {
        let is_short_for = |name: &&str| word.len() >= 3 && name.starts_with(word);
        if ["st", "nd", "rd", "th", "of"].contains(&word) || WEEKDAYS.iter().any(is_short_for) {
            continue;
        }
        let (number, _) = (1..).zip(MONTHS).find(|(_, name)| is_short_for(name))?;
        if month.replace(number).is_some() {
            return None;
        }
    }
    Some((numbers, month))
}

/// A year of two digits is in the 1900s if it can be neither a day nor a birth in this century.
fn full_year(digits: &str) -> Result<i16, String> {
    match (digits.len(), digits.parse::<i16>()) {
        (4, Ok(year)) => Ok(year),
        (2, Ok(year)) if year > 31 && 2000 + year > Clock::default().today().year() => Ok(1900 + year),
        _ => Err(format!("the year {} is ambiguous. Write all four digits, as in 1990-01-15", text::quoted(digits))),
    }
}

fn in_either_order(year: i16, first: &str, second: &str) -> Option<Reading> {
    match (in_digits(year, second, first), in_digits(year, first, second)) {
        (Some(day_first), Some(month_first)) if day_first == month_first => Some(Reading::Certain(day_first)),
        (Some(day_first), Some(month_first)) => Some(Reading::Either { day_first, month_first }),
        (Some(date), None) => Some(Reading::OnlyIn(Order::DayFirst, date)),
        (None, Some(date)) => Some(Reading::OnlyIn(Order::MonthFirst, date)),
        (None, None) => None,
    }
}

fn in_digits(year: i16, month: &str, day: &str) -> Option<Date> {
    date(year, month.parse().ok()?, day)
}

fn date(year: i16, month: i8, day: &str) -> Option<Date> {
    Date::new(year, month, day.parse().ok()?).ok()
}
