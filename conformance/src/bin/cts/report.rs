//! The results file, the progress display and the closing summary.

use std::collections::{BTreeMap, HashSet};
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use indicatif::{ProgressBar, ProgressStyle};

use crate::expectations::Expectations;
use crate::outcome::{CaseResult, Outcome};
use crate::{Result, group};

/// The summary names this many unexpected cases. The results file has them all.
const SHOWN: usize = 40;

pub struct Report {
    path: PathBuf,
    file: File,
    results: Mutex<Vec<CaseResult>>,
    progress: ProgressBar,
}

impl Report {
    /// `cases` are sorted. With `resume`, their results in the file count as finished.
    pub fn open(path: &Path, resume: bool, cases: &[String]) -> Result<Self> {
        let in_context = |error| format!("{}: {error}", path.display());
        fs::create_dir_all(path.parent().unwrap_or(path)).map_err(in_context)?;
        let file = File::options().create(true).append(true).open(path).map_err(in_context)?;
        let earlier = if resume { fs::read_to_string(path).map_err(in_context)? } else { String::new() };
        // An interrupted run may have left half a line.
        let earlier = &earlier[..earlier.rfind('\n').map_or(0, |index| index + 1)];
        file.set_len(earlier.len() as u64).map_err(in_context)?;
        let mut results: Vec<_> = earlier.lines().filter_map(CaseResult::parse).collect();
        results.retain(|result| cases.binary_search(&result.case).is_ok());

        let style = ProgressStyle::with_template("{wide_bar} {pos}/{len}, {eta} left, {msg}")?;
        let progress = ProgressBar::new(cases.len() as u64).with_style(style).with_position(results.len() as u64);
        Ok(Self { path: path.into(), file, results: Mutex::new(results), progress })
    }

    pub fn finished_cases(&self) -> HashSet<String> {
        self.results.lock().unwrap().iter().map(|result| result.case.clone()).collect()
    }

    pub fn add(&self, result: CaseResult) -> Result<()> {
        let mut results = self.results.lock().unwrap();
        (&self.file).write_all(format!("{result}\n").as_bytes())?;
        self.progress.set_message(group(&result.case, 1).to_owned());
        self.progress.inc(1);
        results.push(result);
        // A log file gets no bar, so it gets a line for each tenth.
        let (done, total) = (self.progress.position(), self.progress.length().unwrap_or(0));
        if self.progress.is_hidden() && done % (total / 10).max(100) == 0 {
            eprintln!("{done}/{total} cases in {} s", self.progress.elapsed().as_secs());
        }
        Ok(())
    }

    /// Prints the unexpected cases and a Markdown table of counts, and tells whether every outcome was expected.
    pub fn summarize(self, depth: usize, expectations: &Expectations) -> bool {
        self.progress.finish_and_clear();
        let mut results = self.results.into_inner().unwrap();
        results.sort_by(|a, b| a.case.cmp(&b.case));
        let unexpected: Vec<_> =
            results.iter().filter_map(|result| Some((result, expectations.violated_by(result)?))).collect();
        for (result, expected) in unexpected.iter().take(SHOWN) {
            println!("{}: {}, expected {expected}: {:.200}", result.case, result.outcome, result.message);
        }
        print_counts(&results, depth);
        println!("\n{} of {} outcomes are unexpected; see {}", unexpected.len(), results.len(), self.path.display());
        unexpected.is_empty()
    }
}

fn print_counts(results: &[CaseResult], depth: usize) {
    let mut groups: BTreeMap<&str, Vec<Outcome>> = BTreeMap::new();
    for result in results {
        groups.entry(group(&result.case, depth).trim_start_matches("dEQP-VK.")).or_default().push(result.outcome);
    }
    let all: Vec<_> = results.iter().map(|result| result.outcome).collect();
    let columns: Vec<_> = Outcome::ALL.into_iter().filter(|outcome| all.contains(outcome)).collect();
    let width = groups.keys().map(|name| name.len()).fold("Group".len(), usize::max);
    let print_row = |name: &str, cell: &dyn Fn(Outcome) -> String| {
        let cells: String = columns.iter().map(|&outcome| format!(" {:>12} |", cell(outcome))).collect();
        println!("| {name:width$} |{cells}");
    };
    println!();
    print_row("Group", &|outcome| outcome.to_string());
    print_row("---", &|_| "---:".into());
    for (name, outcomes) in groups.into_iter().chain([("All", all.clone())]) {
        print_row(name, &|column| outcomes.iter().filter(|&&outcome| outcome == column).count().to_string());
    }
}
