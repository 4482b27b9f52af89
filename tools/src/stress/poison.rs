//! The row that looks for uses of undefined contents: frames must not change under `--poison`.

use std::path::{Path, PathBuf};

use crate::Result;
use crate::check::{Comparison, frames_in};
use crate::report::{Case, Grade};

pub const DOES_NOT_REPEAT: &str = "does not repeat";

/// `capture` runs the application with or without poison, and gives the folder of its frames with the run's own case.
pub fn judge(mut capture: impl FnMut(&str, bool) -> Result<(PathBuf, Case)>) -> Result<Case> {
    let (plain, _) = capture("plain", false)?;
    let (poisoned, run) = capture("poisoned", true)?;
    let with = |grade, verdict, detail| Case { grade, verdict, detail, ..run.clone() };
    if run.is_bad() {
        return Ok(run);
    }
    if frames_in(&plain)?.is_empty() {
        return Ok(with(Grade::Skipped, "not reached", "the application made no frame to compare".into()));
    }
    let Some((comparison, difference)) = first_difference(&plain, &poisoned)? else {
        return Ok(with(Grade::Passed, "unchanged", String::new()));
    };
    // Poison repeats, so a difference between two like runs has another cause.
    for (first, name, is_poisoned) in [(&plain, "plain again", false), (&poisoned, "poisoned again", true)] {
        if let Some((_, difference)) = first_difference(first, &capture(name, is_poisoned)?.0)? {
            let detail = format!("the frames differ between like runs ({difference}); try --time frames");
            return Ok(with(Grade::Skipped, DOES_NOT_REPEAT, detail));
        }
    }
    let mut figures = comparison.figures(0);
    figures.iter_mut().zip(["Undisturbed", "Poisoned"]).for_each(|(figure, caption)| figure.caption = caption);
    Ok(Case { figures, ..with(Grade::Failed, "changed", format!("a frame shows undefined contents ({difference})")) })
}

fn first_difference(expected: &Path, actual: &Path) -> Result<Option<(Comparison, String)>> {
    for frame in frames_in(expected)?.union(&frames_in(actual)?) {
        let comparison = Comparison::load(&expected.join(&frame.name), &actual.join(&frame.name))?;
        let case = comparison.judge(&frame.name, 0);
        if case.is_bad() {
            let detail = if case.verdict == "differs" { &case.detail } else { "only one run made it" };
            return Ok(Some((comparison, format!("{}: {detail}", frame.name))));
        }
    }
    Ok(None)
}
