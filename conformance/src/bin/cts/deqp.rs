//! Driving `deqp-vk` processes and reading their output.

use std::collections::BTreeSet;
use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use vblank_conformance::{Driver, Program, Weston, Xvfb, product};

use crate::Result;
use crate::outcome::{CaseResult, Outcome};

const CASE_START: &str = "\nTest case '";

/// Building the tree of a large group takes this long at most.
const START_LIMIT: Duration = Duration::from_secs(600);

pub struct Deqp {
    executable: PathBuf,
    driver: Driver,
    timeout: Duration,
    logs: Option<PathBuf>,
    extra: Vec<String>,
    processes: AtomicUsize,
}

impl Deqp {
    pub fn new(
        path: &Path,
        driver: Driver,
        timeout: Duration,
        logs: Option<&Path>,
        extra: Vec<String>,
    ) -> Result<Self> {
        let executable = fs::canonicalize(path).map_err(|error| format!("{}: {error}", path.display()))?;
        let logs = logs.map(|folder| fs::create_dir_all(folder).and_then(|()| fs::canonicalize(folder))).transpose()?;
        Ok(Self { executable, driver, timeout, logs, extra, processes: AtomicUsize::new(0) })
    }

    fn program(&self) -> Program {
        // The suite finds its data files relative to its working folder.
        let folder = self.executable.parent().expect("a file has a folder");
        let program = Program::without_driver(&self.executable).driver(&self.driver).inherit_settings();
        let program = program.current_dir(folder).merge_output().arg("--deqp-shadercache=disable").args(&self.extra);
        let number = self.processes.fetch_add(1, Ordering::Relaxed);
        match &self.logs {
            Some(logs) => program.arg(format!("--deqp-log-filename={}/{number}.qpa", logs.display())),
            None => program
                .args(["--deqp-log-filename=/dev/null", "--deqp-log-flush=disable"])
                .args(["--deqp-log-images=disable", "--deqp-log-shader-sources=disable"]),
        }
    }

    /// The cases that are `name` or under it. Large groups are slow to list, so the answer is kept between runs.
    pub fn enumerate(&self, name: &str) -> Result<Vec<String>> {
        let key = format!("{} {:?} {name}", self.executable.display(), fs::metadata(&self.executable)?.modified()?);
        let list = product::cached(&key, "txt", |path| {
            let listing =
                self.program().arg("--deqp-runmode=stdout-caselist").arg(format!("--deqp-case={name},{name}.*"));
            let output = listing.limit(START_LIMIT).succeed().stdout;
            let cases: Vec<_> = output.lines().filter_map(|line| line.strip_prefix("TEST: ")).collect();
            fs::write(path, cases.join("\n")).expect("a writable build folder");
        });
        let cases: Vec<_> = fs::read_to_string(list)?.lines().map(String::from).collect();
        if cases.is_empty() { Err(format!("deqp-vk has no case under {name}").into()) } else { Ok(cases) }
    }

    /// Reports every one of `cases`, starting a new process whenever one crashes, hangs or gives up.
    pub fn run(&self, cases: &[&str], report: &mut dyn FnMut(CaseResult) -> Result<()>) -> Result<()> {
        let mut pending = BTreeSet::from_iter(cases.iter().copied());
        while !pending.is_empty() {
            let batch = Vec::from_iter(pending.iter().copied());
            self.run_once(&batch, &mut |result| if pending.remove(&*result.case) { report(result) } else { Ok(()) })?;
            if pending.len() == batch.len() {
                return batch.iter().try_for_each(|case| report(CaseResult::new(case, Outcome::Missing, "")));
            }
        }
        Ok(())
    }

    fn run_once(&self, cases: &[&str], report: &mut dyn FnMut(CaseResult) -> Result<()>) -> Result<()> {
        let list = tempfile::NamedTempFile::new()?;
        fs::write(&list, cases.join("\n") + "\n")?;
        let mut program = self.program().arg(format!("--deqp-caselist-file={}", list.path().display()));
        let needs = |platform| cases.iter().any(|case| case.contains(platform));
        let xvfb = (needs(".wsi.xcb.") || needs(".wsi.xlib.")).then(|| Xvfb::with("1920x1200x24", &[]));
        let weston = needs(".wsi.wayland.").then(Weston::start);
        if let Some(server) = &xvfb {
            program = program.on(server);
        }
        if let Some(server) = &weston {
            program = program.on(server);
        }

        // A case is reported when the next one starts, so that a crash while cleaning up after it counts against it.
        let process = program.spawn();
        let (mut reported, mut length, mut last_progress) = (0, 0, Instant::now());
        loop {
            let exited = process.exits_within(Duration::from_millis(500));
            let output = process.stdout();
            let sections: Vec<_> = output.split(CASE_START).skip(1).collect();
            if sections.len() > length {
                (length, last_progress) = (sections.len(), Instant::now());
            }
            while reported + 1 < sections.len() {
                report(read_case(sections[reported]).unwrap_or_else(|unfinished| unfinished))?;
                reported += 1;
            }
            let last = sections.last().map(|section| read_case(section));
            let limit = if let Some(Err(_)) = last { self.timeout } else { self.timeout * 2 };
            if !exited && last_progress.elapsed() < if last.is_some() { limit } else { START_LIMIT } {
                continue;
            }
            let status = process.stop().status;
            let (outcome, why) = if exited {
                (Outcome::Crash, status.to_string())
            } else {
                (Outcome::Hang, format!("no result in {limit:?}"))
            };
            return match last {
                None if output.contains("Test run totals") => Ok(()),
                None => Err(format!("deqp-vk ran no case ({why}):\n{output}").into()),
                Some(Ok(result)) if exited && status.signal().is_none() => report(result),
                Some(Ok(result) | Err(result)) => {
                    report(CaseResult::new(&result.case, outcome, &format!("{why}; {}", result.message)))
                }
            };
        }
    }
}

/// Reads the output of one case, from just after [`CASE_START`]. A case with no verdict is the error.
fn read_case(section: &str) -> std::result::Result<CaseResult, CaseResult> {
    let (case, rest) = section.split_once("'..").unwrap_or((section, ""));
    let rest = rest.split("\nDONE!").next().unwrap_or(rest);
    let verdict = rest.match_indices("\n  ").find_map(|(index, _)| {
        let (name, reason) = rest[index + 3..].split_once(" (")?;
        Some((Outcome::parse(name)?, reason.trim_end().trim_end_matches(')'), &rest[..index]))
    });
    let (outcome, reason, log) = verdict.ok_or_else(|| CaseResult::new(case, Outcome::Crash, rest))?;
    Ok(CaseResult::new(case, outcome, &format!("{reason} {log}")))
}
