//! Runs cases of the Vulkan Conformance Test Suite with the user's `deqp-vk`.

mod deqp;
mod expectations;
mod outcome;
mod report;
mod selection;

use std::collections::HashSet;
use std::error::Error;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Mutex;
use std::thread;
use std::time::Duration;

use clap::Parser;
use deqp::Deqp;
use expectations::Expectations;
use report::Report;
use vblank_conformance::Driver;

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

/// The most cases that one process runs. Starting a process is costly, since it builds the tree of each group it enters.
const BATCH_SIZE: usize = 1000;

/// Runs cases of the Vulkan CTS, carrying on after crashes and hangs.
///
/// VBLANK_ variables reach the driver. The status is 0 if every outcome was expected, 1 if not, and 2 on an error.
#[derive(Parser)]
#[command(name = "conformance/cts")]
struct Arguments {
    /// The deqp-vk executable
    deqp: PathBuf,
    #[command(flatten)]
    selection: selection::Selection,
    /// vblank, lavapipe, swiftshader, or the path of a manifest or a driver library
    #[arg(long, default_value = "vblank")]
    driver: String,
    /// How many processes run at once
    #[arg(long, short, default_value = "1")]
    jobs: NonZeroUsize,
    /// The seconds after which a case counts as hung
    #[arg(long, default_value_t = 60, value_name = "SECONDS")]
    timeout: u64,
    /// Gets a line for each case: name, outcome and message, separated by tabs
    #[arg(long, default_value = "target/cts-results.tsv", value_name = "FILE")]
    results: PathBuf,
    /// Keep the results file and run only the cases that it lacks
    #[arg(long)]
    resume: bool,
    /// Known failures [default: conformance/expectations.txt]
    #[arg(long, value_name = "FILE")]
    expectations: Option<PathBuf>,
    /// Count NotSupported as unexpected too
    #[arg(long)]
    require_pass: bool,
    /// How many parts of a name make a group in the table of counts
    #[arg(long, default_value_t = 1)]
    depth: usize,
    /// Keep the suite's own logs, with shaders and images, in this folder
    #[arg(long, value_name = "FOLDER")]
    logs: Option<PathBuf>,
    /// Further arguments for deqp-vk
    #[arg(last = true)]
    extra: Vec<String>,
}

fn main() -> ExitCode {
    match run(Arguments::parse()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}

/// Tells whether every outcome was expected.
fn run(arguments: Arguments) -> Result<bool> {
    let driver = Driver::named(&arguments.driver)?;
    let timeout = Duration::from_secs(arguments.timeout);
    let deqp = Deqp::new(&arguments.deqp, driver, timeout, arguments.logs.as_deref(), arguments.extra)?;
    let expectations = Expectations::load(arguments.expectations.as_deref(), arguments.require_pass)?;
    let cases = arguments.selection.cases(&deqp)?;
    let report = Report::open(&arguments.results, arguments.resume, &cases)?;

    let done: HashSet<String> = report.finished_cases();
    let pending: Vec<&str> = cases.iter().map(String::as_str).filter(|case| !done.contains(*case)).collect();
    let jobs = arguments.jobs.get();
    // With several jobs, smaller batches keep all of them busy to the end.
    let share = if jobs == 1 { pending.len() } else { pending.len().div_ceil(jobs * 4) };
    let batches = Mutex::new(pending.chunks(share.clamp(1, BATCH_SIZE)));
    let work = || -> Result<()> {
        loop {
            let Some(batch) = batches.lock().unwrap().next() else { return Ok(()) };
            deqp.run(batch, &mut |result| report.add(result))?;
        }
    };
    thread::scope(|scope| {
        let workers: Vec<_> = (0..jobs).map(|_| scope.spawn(work)).collect();
        workers.into_iter().try_for_each(|worker| worker.join().unwrap_or_else(|_| Err("a job panicked".into())))
    })?;
    Ok(report.summarize(arguments.depth, &expectations))
}

/// The first `depth` parts of a case's name after `dEQP-VK`, short of the case itself.
fn group(case: &str, depth: usize) -> &str {
    let end = case.match_indices('.').take(depth + 1).last().map_or(case.len(), |(index, _)| index);
    &case[..end]
}

/// Whether `name` matches `pattern`, in which `*` stands for any text.
fn matches(pattern: &str, name: &str) -> bool {
    let Some((head, tail)) = pattern.split_once('*') else { return pattern == name };
    name.strip_prefix(head)
        .is_some_and(|rest| tail.is_empty() || rest.char_indices().any(|(index, _)| matches(tail, &rest[index..])))
}
