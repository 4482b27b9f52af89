//! `vblank stress`.

mod poison;
mod scenario;

use std::path::PathBuf;
use std::time::Duration;

use clap::ValueHint;
use indicatif::{ProgressBar, ProgressStyle};
use scenario::{IN_FRAME_LOOP, Scenario};
use vblank_harness::journal::Kind;
use vblank_harness::{Error, Source, choice, options, value};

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
    let rows = chosen_scenarios(arguments, IN_FRAME_LOOP)?.len() as u64 + 1;
    let mut options = arguments.launch.options.clone();
    options.set_default(options::CLOCK, "free");
    options.set_default(options::EXIT_AFTER, FRAMES.to_string());
    let style = ProgressStyle::with_template("{bar:30} {pos}/{len} {elapsed} {wide_msg}").context("progress bar")?;
    let mut stress = Stress {
        arguments,
        launcher: Launcher::new(&arguments.launch)?,
        options,
        limit: arguments.timeout.unwrap_or(BASELINE_LIMIT),
        offscreen_frames: None,
        progress: ProgressBar::new(rows).with_style(style),
    };
    let cases = stress.run_all()?;
    stress.progress.finish_and_clear();

    let report = Report { kind: "stress", application: shell::join(&arguments.launch.application), cases };
    print(table(&report))?;
    if report.cases.len() > 1 && report.cases[1..].iter().all(|case| case.verdict == "not reached") {
        note("no fault was reached, so nothing was tested; check --xr, --only and --exit-after");
    }
    arguments.report.as_deref().map(|folder| report.write(folder)).transpose()?;
    Ok(report.status())
}

fn chosen_scenarios(arguments: &Arguments, occurrence: u32) -> Result<Vec<Scenario>> {
    let mut scenarios = if arguments.launch.xr { scenario::openxr() } else { scenario::vulkan(occurrence) };
    let matches = |scenario: &Scenario, text: &str| choice::fold(&scenario.name).contains(&choice::fold(text));
    if let Some(text) = arguments.only.iter().find(|text| !scenarios.iter().any(|scenario| matches(scenario, text))) {
        let names: Vec<_> = scenarios.iter().map(|scenario| scenario.name.as_str()).collect();
        let hint = if arguments.launch.xr { "" } else { "; the OpenXR rows need --xr" };
        return Err(Error(format!("--only: {text:?} is in none of: {}{hint}", names.join(", "))));
    }
    scenarios.retain(|scenario| arguments.only.is_empty() || arguments.only.iter().any(|text| matches(scenario, text)));
    Ok(scenarios)
}

/// What the runs of one application have in common.
struct Stress<'a> {
    arguments: &'a Arguments,
    launcher: Launcher<'a>,
    options: Options,
    limit: Duration,
    /// For an application that does not present: how many frames it makes undisturbed.
    offscreen_frames: Option<usize>,
    progress: ProgressBar,
}

impl Stress<'_> {
    fn run_all(&mut self) -> Result<Vec<Case>> {
        let mut baseline = self.run_baseline()?;
        if baseline.is_bad() && baseline.verdict != MISUSE {
            baseline.grade = Grade::Error;
            let output = baseline.output.trim_end();
            self.progress.suspend(|| note(format_args!("the application fails without any fault\n{output}")));
            return Ok(vec![baseline]);
        }
        self.limit = self.arguments.timeout.unwrap_or(MINIMUM_LIMIT + 4 * baseline.time);
        let is_short = self.offscreen_frames.is_some_and(|frames| frames < 2 * IN_FRAME_LOOP as usize);
        let mut scenarios = chosen_scenarios(self.arguments, if is_short { 1 } else { IN_FRAME_LOOP })?;
        if self.offscreen_frames.is_some() && self.arguments.only.is_empty() {
            scenarios.retain(|scenario| scenario.applies_offscreen);
        }
        self.progress.set_length(scenarios.len() as u64 + 1);
        let mut cases = vec![self.count(baseline)];
        for scenario in &scenarios {
            self.progress.set_message(scenario.name.clone());
            let case = if scenario.is_poisoned { self.run_poisoned(scenario)? } else { self.attempt(scenario)? };
            cases.push(self.count(case));
        }
        Ok(cases)
    }

    /// Runs the application undisturbed. If it uses a device and presents nothing, its readbacks become the frames.
    fn run_baseline(&mut self) -> Result<Case> {
        let mut run = self.launcher.run_supervised(&self.options, self.limit)?;
        let is_offscreen =
            run.has(Kind::Device) && !run.has(Kind::Frame) && !run.has(Kind::Swapchain) && !self.arguments.launch.xr;
        if is_offscreen && self.options.get(options::SOURCE).is_none() {
            self.progress.suspend(|| note("the application has no swapchain, so its readbacks count as frames"));
            self.options.set(options::SOURCE, Source::Readback.name());
            run = self.launcher.run_supervised(&self.options, self.limit)?;
        }
        let settings = self.options.settings()?;
        self.progress.suspend(|| run.explain_unused_driver(&settings));
        self.offscreen_frames = (settings.source == Source::Readback && run.has(Kind::Device)).then(|| run.frames());
        Ok(self.case(&Scenario::baseline(), run))
    }

    fn run_poisoned(&self, scenario: &Scenario) -> Result<Case> {
        poison::judge(|name, is_poisoned| {
            let (folder, mut options) = (self.launcher.scratch(name), self.options.clone());
            options.set(options::CAPTURE, &folder);
            options.set(options::POISON, if is_poisoned { "1" } else { "0" });
            // Capturing takes time that the undisturbed run did not need.
            let limit = self.arguments.timeout.unwrap_or(BASELINE_LIMIT.max(self.limit));
            Ok((folder, self.case(scenario, self.launcher.run_supervised(&options, limit)?)))
        })
    }

    fn attempt(&self, scenario: &Scenario) -> Result<Case> {
        Ok(self.case(scenario, self.launcher.run_supervised(&scenario.options(&self.options), self.limit)?))
    }

    fn case(&self, scenario: &Scenario, run: Run) -> Case {
        let command = Some(self.arguments.launch.command_line(&scenario.options(&self.options)));
        let case = judge(scenario, &run, self.offscreen_frames);
        Case { time: run.time, output: run.output, command, ..case }
    }

    fn count(&self, case: Case) -> Case {
        self.progress.inc(1);
        if self.progress.is_hidden() {
            // A CI log gets lines in place of the bar.
            let total = self.progress.length().unwrap_or(0);
            note(format_args!("[{}/{total}] {}: {}", self.progress.position(), case.name, case.verdict));
        }
        case
    }
}

const MISUSE: &str = "misuse";

fn judge(scenario: &Scenario, run: &Run, offscreen_frames: Option<usize>) -> Case {
    let case = |grade, verdict, detail: &str| Case::new(&scenario.name, grade, verdict, detail);
    let gave_up = if scenario.may_give_up { Grade::Passed } else { Grade::Failed };
    let fault = run.journal.iter().position(|event| event.kind == Kind::Fault && scenario.injects(&event.text));
    let drew_again = run.journal[fault.unwrap_or(0)..].iter().any(|event| event.kind == Kind::Frame);
    // A fault may come after the last readback, or to a program that only computes.
    let drew_again = drew_again || offscreen_frames.is_some_and(|frames| run.frames() >= frames);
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
    for case in report.cases.iter().filter(|case| case.is_bad() || case.verdict == poison::DOES_NOT_REPEAT) {
        text += &format!("{}: {}\n", case.name, case.detail);
    }
    text + &report.summary() + "\n"
}
