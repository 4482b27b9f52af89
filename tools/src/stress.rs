//! `vblank stress`.

mod scenario;

use std::path::PathBuf;
use std::time::Duration;

use clap::ValueHint;
use indicatif::{ProgressBar, ProgressStyle};
use scenario::Scenario;
use vblank_harness::journal::Kind;
use vblank_harness::{Error, choice, options, value};

use crate::launch::{self, Launcher, Run, Termination};
use crate::options::Options;
use crate::report::{Case, Grade, Report};
use crate::{Context, Result, note, prepare_folder, print, shell, status};

/// Enough for an application to settle, meet the fault, and show that it draws again.
const FRAMES: u64 = 20;
const BASELINE_LIMIT: Duration = Duration::from_secs(120);
/// A run counts as hung after this, plus a few times what the run without faults took.
const MINIMUM_LIMIT: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
pub struct Arguments {
    /// Run only the rows whose name contains this text; may be repeated
    #[arg(long, value_name = "TEXT")]
    only: Vec<String>,
    /// Write junit.xml and index.html to this folder
    #[arg(long, env = "VBLANK_REPORT", value_name = "DIR", value_hint = ValueHint::DirPath)]
    report: Option<PathBuf>,
    /// When a run counts as hung (default: 5 seconds plus 4 times the run without faults)
    #[arg(long, env = "VBLANK_TIMEOUT", value_name = "SECONDS", value_parser = value::seconds)]
    timeout: Option<Duration>,
    #[command(flatten)]
    launch: launch::Arguments,
}

pub fn run(arguments: &Arguments) -> Result<u8> {
    arguments.launch.settings()?;
    arguments.report.as_deref().map(prepare_folder).transpose()?;
    let scenarios = chosen_scenarios(arguments)?;
    let mut base = arguments.launch.options.clone();
    base.set_default(options::CLOCK, "free");
    base.set_default(options::EXIT_AFTER, FRAMES.to_string());

    let launcher = Launcher::new(&arguments.launch)?;
    let style = ProgressStyle::with_template("{bar:30} {pos}/{len} {elapsed} {wide_msg}").context("progress bar")?;
    let progress = ProgressBar::new(scenarios.len() as u64 + 1).with_style(style);
    let attempt = |scenario: &Scenario, limit| attempt(arguments, &launcher, &base, scenario, limit, &progress);
    let mut baseline = attempt(&Scenario::baseline(), arguments.timeout.unwrap_or(BASELINE_LIMIT))?;
    let cases = if baseline.is_bad() && baseline.verdict != MISUSE {
        baseline.grade = Grade::Error;
        progress
            .suspend(|| note(format_args!("the application fails without any fault\n{}", baseline.output.trim_end())));
        vec![baseline]
    } else {
        let limit = arguments.timeout.unwrap_or(MINIMUM_LIMIT + 4 * baseline.time);
        let rest = scenarios.iter().map(|scenario| attempt(scenario, limit));
        std::iter::once(Ok(baseline)).chain(rest).collect::<Result<_>>()?
    };
    progress.finish_and_clear();

    let report = Report { kind: "stress", application: shell::join(&arguments.launch.application), cases };
    print(table(&report))?;
    if report.cases.len() > 1 && report.cases[1..].iter().all(|case| case.grade == Grade::Skipped) {
        note("no fault was reached, so nothing was tested; check --xr, --only and --exit-after");
    }
    arguments.report.as_deref().map(|folder| report.write(folder)).transpose()?;
    Ok(report.status())
}

fn chosen_scenarios(arguments: &Arguments) -> Result<Vec<Scenario>> {
    let mut scenarios = if arguments.launch.xr { scenario::openxr() } else { scenario::vulkan() };
    let matches = |scenario: &Scenario, text: &str| choice::fold(&scenario.name).contains(&choice::fold(text));
    if let Some(text) = arguments.only.iter().find(|text| !scenarios.iter().any(|scenario| matches(scenario, text))) {
        let names: Vec<_> = scenarios.iter().map(|scenario| scenario.name.as_str()).collect();
        let hint = if arguments.launch.xr { "" } else { "; the OpenXR rows need --xr" };
        return Err(Error(format!("--only: {text:?} is in none of: {}{hint}", names.join(", "))));
    }
    scenarios.retain(|scenario| arguments.only.is_empty() || arguments.only.iter().any(|text| matches(scenario, text)));
    Ok(scenarios)
}

fn attempt(
    arguments: &Arguments,
    launcher: &Launcher,
    base: &Options,
    scenario: &Scenario,
    limit: Duration,
    progress: &ProgressBar,
) -> Result<Case> {
    progress.set_message(scenario.name.clone());
    let options = scenario.options(base);
    let run = launcher.run_supervised(&options, limit)?;
    let case = judge(scenario, &run);
    if !run.has(Kind::Frame) && scenario.is_baseline() {
        progress.suspend(|| run.explain_idleness());
    }
    progress.inc(1);
    if progress.is_hidden() {
        // A CI log gets lines in place of the bar.
        let total = progress.length().unwrap_or(0);
        note(format_args!("[{}/{total}] {}: {}", progress.position(), scenario.name, case.verdict));
    }
    Ok(Case { time: run.time, output: run.output, command: Some(arguments.launch.command_line(&options)), ..case })
}

const MISUSE: &str = "misuse";

fn judge(scenario: &Scenario, run: &Run) -> Case {
    let case = |grade, verdict, detail: &str| Case::new(&scenario.name, grade, verdict, detail);
    let gave_up = if scenario.may_give_up { Grade::Passed } else { Grade::Failed };
    let fault = run.journal.iter().position(|event| event.kind == Kind::Fault && scenario.injects(&event.text));
    let drew_again = run.journal[fault.unwrap_or(0)..].iter().any(|event| event.kind == Kind::Frame);
    let last_line =
        run.output.lines().rev().map(str::trim).find(|line| !line.is_empty() && !line.starts_with("vblank:"));
    let end = match last_line {
        Some(line) => format!("{}; its last line was {:?}", run.end, line.chars().take(160).collect::<String>()),
        None => run.end.to_string(),
    };
    if let Some(failure) = run.first(Kind::Failure) {
        return case(Grade::Error, "error", failure);
    }
    if let Some(misuse) = run.first(Kind::Misuse) {
        return case(Grade::Failed, MISUSE, misuse);
    }
    match run.end {
        Termination::TimedOut(_) => case(Grade::Failed, "hung", &end),
        // A shell reports its child's signal as 128 plus the number.
        Termination::Signalled(_) | Termination::Exited(129..=159) => case(Grade::Failed, "crashed", &end),
        Termination::Exited(status::SUCCESS) if scenario.fault.is_some() && fault.is_none() => {
            case(Grade::Skipped, "not reached", "the application made no call that this fault applies to")
        }
        Termination::Exited(status::SUCCESS) if drew_again => case(Grade::Passed, "recovered", ""),
        Termination::Exited(status::SUCCESS) if !run.has(Kind::Frame) => {
            case(gave_up, "stopped", "exited with status 0 and presented no frame")
        }
        Termination::Exited(status::SUCCESS) => {
            case(gave_up, "stopped", "exited with status 0 and presented no further frame")
        }
        Termination::Exited(_) => case(gave_up, "exited with an error", &end),
    }
}

fn table(report: &Report) -> String {
    let width = report.cases.iter().map(|case| case.name.len()).max().unwrap_or(0);
    let row = |mark: &str, name: &str, verdict: &str, command: &str| {
        format!("{mark:<4}  {name:<width$}  {verdict:<20}  {command}\n")
    };
    let mut text = row("", "SCENARIO", "RESULT", "COMMAND");
    for case in &report.cases {
        let mark = if case.is_bad() { "FAIL" } else { "ok" };
        text += &row(mark, &case.name, case.verdict, case.command.as_deref().unwrap_or(""));
    }
    text += "\n";
    for case in report.cases.iter().filter(|case| case.is_bad()) {
        text += &format!("{}: {}\n", case.name, case.detail);
    }
    text + &report.summary() + "\n"
}
