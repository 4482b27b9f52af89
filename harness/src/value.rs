//! Numbers and switches as users type them, with any spaces around them and in any letter case.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::time::Duration;

use crate::{Error, choice};

/// Whether a flag or variable with this text counts as unset.
pub fn is_blank(text: &std::ffi::OsStr) -> bool {
    text.to_string_lossy().trim().is_empty()
}

pub fn number<T: FromStr + PartialOrd + Display>(text: &str, range: RangeInclusive<T>) -> Result<T, Error> {
    let value = text.trim().parse().ok().filter(|value| range.contains(value));
    value.ok_or_else(|| Error(format!("{:?} is not a number from {} to {}", text.trim(), range.start(), range.end())))
}

pub(crate) fn without_unit<'a>(text: &'a str, unit: &str) -> &'a str {
    match text.split_at_checked(text.len().saturating_sub(unit.len())) {
        Some((value, suffix)) if suffix.eq_ignore_ascii_case(unit) && !value.is_empty() => value,
        _ => text,
    }
}

/// Reads a time limit such as `30`, `0.5` or `30s`.
pub fn seconds(text: &str) -> Result<Duration, Error> {
    number(without_unit(text.trim(), "s"), 0.001..=1e9).map(Duration::from_secs_f64)
}

/// Reads up to four numbers with dots between them. Those that are left out are 0.
pub(crate) fn version(text: &str) -> Result<[u8; 4], Error> {
    let numbers: Option<Vec<u8>> = text.split('.').map(|part| part.trim().parse().ok()).collect();
    match numbers.filter(|numbers| numbers.len() <= 4) {
        Some(numbers) => Ok(std::array::from_fn(|index| numbers.get(index).copied().unwrap_or(0))),
        None => Err(Error(format!("{text:?} is not a version such as 1.4.0.0, with numbers up to 255"))),
    }
}

pub fn switch(text: &str) -> Result<bool, Error> {
    let on = ["1", "true", "yes", "on"].map(|name| (name, true));
    let off = ["0", "false", "no", "off"].map(|name| (name, false));
    choice::pick(text, on.into_iter().chain(off))
}
