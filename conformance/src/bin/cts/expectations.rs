//! Known failures. A listed case that passes is unexpected too, so that the list changes with the fix.

use std::fs;
use std::path::Path;

use crate::outcome::{CaseResult, Outcome};
use crate::{Result, matches};

pub struct Expectations {
    known: Vec<(String, Outcome)>,
    require_pass: bool,
}

impl Expectations {
    pub fn load(path: Option<&Path>, require_pass: bool) -> Result<Self> {
        let text = match path {
            Some(path) => fs::read_to_string(path).map_err(|error| format!("{}: {error}", path.display()))?,
            None => include_str!("../../../expectations.txt").into(),
        };
        let mut known = Vec::new();
        for (number, line) in (1..).zip(text.lines()) {
            let words: Vec<_> = line.split_whitespace().take_while(|word| !word.starts_with('#')).collect();
            match (&words[..], words.get(1).and_then(|name| Outcome::parse(name))) {
                ([], _) => {}
                (&[pattern, _], Some(outcome)) => known.push((pattern.into(), outcome)),
                _ => {
                    return Err(
                        format!("expectations, line {number}: give a case and one of {:?}", Outcome::ALL).into()
                    );
                }
            }
        }
        Ok(Self { known, require_pass })
    }

    /// What the case should have given, if it gave something else.
    pub fn violated_by(&self, result: &CaseResult) -> Option<Outcome> {
        match (self.known.iter().find(|(pattern, _)| matches(pattern, &result.case)), result.outcome) {
            (Some(&(_, expected)), outcome) => (outcome != expected).then_some(expected),
            (None, Outcome::Pass | Outcome::Warning) => None,
            (None, Outcome::NotSupported) if !self.require_pass => None,
            (None, _) => Some(Outcome::Pass),
        }
    }
}
