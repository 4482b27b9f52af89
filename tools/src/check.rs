//! `vblank check`.

mod compare;
mod selection;

use std::collections::BTreeSet;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::ValueHint;
pub use compare::Comparison;
pub use selection::frames_in;
use selection::{FrameFile, Selection};
use vblank_harness::journal::Kind;
use vblank_harness::{Error, Settings, options, value, write_atomically};

use crate::launch::{self, Launcher, Run, Termination};
use crate::report::{Case, Grade, Report};
use crate::{Context, Result, note, prepare_folder, print, shell, status};

/// The bytes of pictures that a report may hold for failed frames and for matching ones, so that browsers can open it.
const FAILURE_BUDGET: usize = 48 << 20;
const MATCH_BUDGET: usize = 4 << 20;

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder of golden images
    #[arg(long, env = "VBLANK_GOLDEN", value_name = "DIR", value_hint = ValueHint::DirPath)]
    golden: PathBuf,
    /// Record the golden images instead of comparing with them
    #[arg(long)]
    update: bool,
    /// How far each colour channel may differ, from 0 to 255
    #[arg(long, env = "VBLANK_TOLERANCE", value_name = "LEVELS", default_value_t = 0)]
    #[arg(value_parser = |text: &str| value::number(text, 0..=u8::MAX), allow_negative_numbers = true)]
    tolerance: u8,
    /// Write junit.xml and index.html to this folder
    #[arg(long, env = "VBLANK_REPORT", value_name = "DIR", value_hint = ValueHint::DirPath)]
    report: Option<PathBuf>,
    /// Termination the application and fail after this long
    #[arg(long, env = "VBLANK_TIMEOUT", value_name = "SECONDS", default_value = "300")]
    #[arg(value_parser = value::seconds)]
    timeout: Duration,
    #[command(flatten)]
    launch: launch::Arguments,
}

pub fn run(arguments: &Arguments) -> Result<u8> {
    let settings = arguments.launch.settings()?;
    let golden = golden_frames(arguments, &settings)?;
    arguments.report.as_deref().map(prepare_folder).transpose()?;
    let selection = Selection::new(&settings, &golden, arguments.update)?;
    if selection.is_endless() {
        note("capturing until the application exits; --frames or --exit-after would end it sooner");
    }

    let mut launcher = Launcher::new(&arguments.launch)?;
    launcher.has_one_folder = !arguments.update && golden.iter().all(|frame| !frame.name.contains('/'));
    let captured = launcher.scratch("frames");
    let mut options = arguments.launch.options.clone();
    options.set(options::CAPTURE, &captured);
    selection.apply(&mut options);
    let run = launcher.run_supervised(&options, arguments.timeout)?;
    let _ = std::io::stderr().write_all(run.output.as_bytes());
    run.explain_unused_driver(&settings);
    if run.has(Kind::Device) && !run.has(Kind::Frame) {
        note(launch::no_frame(&settings));
    }
    run.mention_unused_faults(&settings);

    let actual = frames_in(&captured)?;
    if let Some(folder) = &settings.capture {
        actual.iter().try_for_each(|frame| copy(frame, &captured, folder))?;
    }
    let mut cases = vec![judge_run(run, &settings)];
    if !arguments.update {
        cases.extend(compare_all(arguments, &selection.expected(&golden, &actual), &captured)?);
    } else if !cases[0].is_bad() {
        cases.extend(update(&arguments.golden, &selection, &golden, &actual, &captured)?);
    }
    finish(arguments, cases)
}

fn golden_frames(arguments: &Arguments, settings: &Settings) -> Result<BTreeSet<FrameFile>> {
    let folder = &arguments.golden;
    let is_golden = |other: &Path| other.canonicalize().ok() == folder.canonicalize().ok();
    if arguments.update {
        prepare_folder(folder)?;
    } else if settings.capture.as_deref().is_some_and(is_golden) {
        return Err(Error("--capture would overwrite the golden images; --update records them".into()));
    }
    let frames = frames_in(folder)?;
    if frames.is_empty() && !arguments.update {
        let problem = if folder.exists() {
            "has no golden images such as frame-000001.png"
        } else {
            "does not exist, so it has no golden images"
        };
        return Err(Error(format!("{} {problem}; record them with --update", folder.display())));
    }
    Ok(frames)
}

/// The case that stands for the run as a whole.
fn judge_run(run: Run, settings: &Settings) -> Case {
    let misuse = run.first(Kind::Misuse).filter(|_| settings.strict);
    let (grade, verdict, detail) = match (run.first(Kind::Failure), misuse) {
        (Some(failure), _) => (Grade::Error, "error", failure.to_owned()),
        (_, Some(misuse)) => (Grade::Failed, "misuse", misuse.to_owned()),
        _ if run.end == Termination::Exited(status::SUCCESS) => (Grade::Passed, "ran", run.end.to_string()),
        _ => (Grade::Error, "error", run.end.to_string()),
    };
    Case { time: run.time, output: run.output, ..Case::new("application", grade, verdict, detail) }
}

fn compare_all(arguments: &Arguments, frames: &BTreeSet<FrameFile>, captured: &Path) -> Result<Vec<Case>> {
    let (mut failure_budget, mut match_budget) = (FAILURE_BUDGET, MATCH_BUDGET);
    let cases = frames.iter().map(|FrameFile { name, .. }| {
        launch::check_interruption()?;
        let comparison = match Comparison::load(&arguments.golden.join(name), &captured.join(name)) {
            Ok(comparison) => comparison,
            Err(error) => return Ok(Case::new(name, Grade::Error, "error", error.0)),
        };
        let mut case = comparison.judge(name, arguments.tolerance);
        let budget = if case.is_bad() { &mut failure_budget } else { &mut match_budget };
        if arguments.report.is_some() && *budget > 0 {
            case.figures = comparison.figures(arguments.tolerance);
            *budget = budget.saturating_sub(case.figures.iter().flat_map(|figure| &figure.png).map(Vec::len).sum());
        }
        Ok(case)
    });
    cases.collect()
}

/// Records the captured frames, unless one that was asked for is missing: then the folder stays as it was.
fn update(
    folder: &Path,
    selection: &Selection,
    golden: &BTreeSet<FrameFile>,
    actual: &BTreeSet<FrameFile>,
    captured: &Path,
) -> Result<Vec<Case>> {
    let missing = selection.missing(actual);
    if !missing.is_empty() {
        return Ok(missing.iter().map(|frame| compare::missing(&frame.name)).collect());
    }
    let mut cases = Vec::new();
    for frame in actual {
        copy(frame, captured, folder)?;
        cases.push(Case::new(&frame.name, Grade::Passed, "recorded", ""));
    }
    for stale in golden.difference(actual).filter(|frame| selection.includes(frame.number)) {
        let path = folder.join(&stale.name);
        fs::remove_file(&path).context(format_args!("cannot remove {}", path.display()))?;
        note(format_args!("removed {}: the application no longer makes it", path.display()));
        if let Some(subfolder) = path.parent().filter(|&parent| parent != folder) {
            // This fails while it holds anything else.
            let _ = fs::remove_dir(subfolder);
        }
    }
    Ok(cases)
}

fn copy(frame: &FrameFile, from: &Path, to: &Path) -> Result<()> {
    write_atomically(&to.join(&frame.name), &fs::read(from.join(&frame.name)).context(&frame.name)?)
}

fn finish(arguments: &Arguments, cases: Vec<Case>) -> Result<u8> {
    let report = Report { kind: "check", application: shell::join(&arguments.launch.application), cases };
    for case in report.cases.iter().filter(|case| case.is_bad()) {
        print(format!("{}: {}: {}\n", case.name, case.verdict, case.detail))?;
    }
    let frames = &report.cases[1..];
    let (good, golden) = (frames.iter().filter(|case| !case.is_bad()).count(), arguments.golden.display());
    print(match arguments.update {
        true if good == 0 => format!("nothing was recorded, and {golden} is unchanged\n"),
        true => format!("recorded {good} of {} frames in {golden}\n", frames.len()),
        false => format!("{good} of {} frames match {golden}\n", frames.len()),
    })?;
    arguments.report.as_deref().map(|folder| report.write(folder)).transpose()?;
    Ok(report.status())
}
