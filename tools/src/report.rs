//! The results of `check` and `stress` as files: JUnit XML for CI servers and one HTML page for people.

mod html;
mod junit;

use std::path::Path;
use std::time::Duration;

use vblank_harness::write_atomically;

use crate::{Context, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grade {
    Passed,
    /// The case did not apply.
    Skipped,
    Failed,
    /// The case could not be judged.
    Error,
}

/// A frame of `check` or a run of `stress`.
#[derive(Clone)]
pub struct Case {
    pub name: String,
    pub grade: Grade,
    /// A word or two.
    pub verdict: &'static str,
    pub detail: String,
    pub time: Duration,
    /// The command that repeats the case.
    pub command: Option<String>,
    pub output: String,
    pub figures: Vec<Figure>,
}

#[derive(Clone)]
pub struct Figure {
    pub caption: &'static str,
    /// `None` leaves a gap, so that the columns stay in place.
    pub png: Option<Vec<u8>>,
}

impl Case {
    pub fn new(name: impl Into<String>, grade: Grade, verdict: &'static str, detail: impl Into<String>) -> Self {
        let (name, detail) = (name.into(), detail.into());
        Self {
            name,
            grade,
            verdict,
            detail,
            time: Duration::ZERO,
            command: None,
            output: String::new(),
            figures: vec![],
        }
    }

    pub fn is_bad(&self) -> bool {
        matches!(self.grade, Grade::Failed | Grade::Error)
    }
}

pub struct Report {
    /// The subcommand.
    pub kind: &'static str,
    pub application: String,
    pub cases: Vec<Case>,
}

impl Report {
    fn count(&self, grade: Grade) -> usize {
        self.cases.iter().filter(|case| case.grade == grade).count()
    }

    /// Like `2 failed, 10 passed`.
    pub fn summary(&self) -> String {
        let grades = [
            (Grade::Error, "in error"),
            (Grade::Failed, "failed"),
            (Grade::Passed, "passed"),
            (Grade::Skipped, "skipped"),
        ];
        let counts = grades.into_iter().map(|(grade, word)| (self.count(grade), word)).filter(|&(count, _)| count > 0);
        counts.map(|(count, word)| format!("{count} {word}")).collect::<Vec<_>>().join(", ")
    }

    /// The command's exit status.
    pub fn status(&self) -> u8 {
        match (self.count(Grade::Error), self.count(Grade::Failed)) {
            (0, 0) => crate::status::SUCCESS,
            (0, _) => crate::status::FAILURE,
            _ => crate::status::ERROR,
        }
    }

    /// Writes `junit.xml` and `index.html`.
    pub fn write(&self, folder: &Path) -> Result<()> {
        write_atomically(&folder.join("junit.xml"), &junit::render(self).context("junit.xml")?)?;
        write_atomically(&folder.join("index.html"), html::render(self).as_bytes())?;
        crate::note(format_args!("the report is {}", folder.join("index.html").display()));
        Ok(())
    }
}

/// Replaces the characters that XML forbids even as references (XML 1.0, section 2.2).
fn printable(text: &str) -> String {
    let is_forbidden = |c| matches!(c, '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}') && !matches!(c, '\t' | '\n' | '\r');
    text.replace(is_forbidden, "\u{fffd}")
}
