//! Lists of frame and call numbers.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::Error;

/// A set of numbers from 1, written as `1,10-12,100-`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ranges(Vec<RangeInclusive<u64>>);

impl Ranges {
    pub fn contains(&self, number: u64) -> bool {
        self.0.iter().any(|range| range.contains(&number))
    }

    /// The ranges as written. One with no end runs to `u64::MAX`.
    pub fn parts(&self) -> &[RangeInclusive<u64>] {
        &self.0
    }

    /// The highest number, unless the set has no end.
    pub fn last(&self) -> Option<u64> {
        self.0.iter().map(|range| *range.end()).max().filter(|&last| last != u64::MAX)
    }
}

impl FromStr for Ranges {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let parts = text.trim().trim_end_matches(',').split(',').map(|part| {
            parse_range(part).ok_or_else(|| {
                Error(format!("{:?} is not a number from 1, or a range such as 10-12 or 10-", part.trim()))
            })
        });
        parts.collect::<Result<_, _>>().map(Self)
    }
}

/// Reads `5`, `5-10` or `5-`.
pub(crate) fn parse_range(text: &str) -> Option<RangeInclusive<u64>> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let first = first.trim().parse().ok()?;
    let last = if last.trim().is_empty() { u64::MAX } else { last.trim().parse().ok()? };
    (1 <= first && first <= last).then_some(first..=last)
}

impl FromIterator<u64> for Ranges {
    /// Joins runs of consecutive numbers.
    fn from_iter<I: IntoIterator<Item = u64>>(numbers: I) -> Self {
        let mut parts: Vec<RangeInclusive<u64>> = Vec::new();
        for number in numbers {
            match parts.last_mut() {
                Some(last) if last.contains(&number) => {}
                Some(last) if number.checked_sub(1) == Some(*last.end()) => *last = *last.start()..=number,
                _ => parts.push(number..=number),
            }
        }
        Self(parts)
    }
}

impl fmt::Display for Ranges {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let parts = self.0.iter().map(|part| match (*part.start(), *part.end()) {
            (first, last) if first == last => first.to_string(),
            (first, u64::MAX) => format!("{first}-"),
            (first, last) => format!("{first}-{last}"),
        });
        f.write_str(&parts.collect::<Vec<_>>().join(","))
    }
}
