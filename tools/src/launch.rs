//! Starts an application on the driver, with a display, and finds out how it went.

mod arguments;
mod display;
mod outcome;
mod packages;
mod program;
mod signals;

use std::ffi::{OsStr, OsString};
use std::fs::{self, File, Permissions};
use std::io::{self, IsTerminal, Read, Seek, SeekFrom};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

pub use arguments::Arguments;
use display::Server;
pub use outcome::{Run, Termination, no_frame};
pub use signals::{check as check_interruption, interruption, pass_on_interrupt};
use tempfile::TempDir;
use vblank_harness::journal::{self, Kind};
use vblank_harness::{Error, Time};

use crate::options::Options;
use crate::{Context, Result, libraries, note};

/// How much of the end of an application's output is kept.
const OUTPUT_LIMIT: u64 = 256 << 10;
const POLL_PERIOD: Duration = Duration::from_millis(5);

/// A display and a scratch folder that serve any number of runs, and go away with this value.
pub struct Launcher<'a> {
    arguments: &'a Arguments,
    selection: Vec<(String, OsString)>,
    server: Server,
    scratch: TempDir,
    /// Whether all processes capture into one folder.
    pub has_one_folder: bool,
}

impl<'a> Launcher<'a> {
    pub fn new(arguments: &'a Arguments) -> Result<Self> {
        let settings = arguments.options.settings()?;
        let selection = libraries::selection(arguments.xr, settings.time)?;
        if settings.time == Time::Frames && program::is_static(&arguments.application[0]) {
            note("--time frames has no effect on a statically linked program, only on dynamic ones that it starts");
        }
        signals::catch();
        let scratch = tempfile::Builder::new()
            .prefix("vblank-")
            .permissions(Permissions::from_mode(0o700))
            .tempdir()
            .context("cannot create a temporary folder")?;
        let needs_window = !arguments.xr || settings.mirror;
        let server = Server::start(arguments.display, needs_window, scratch.path())?;
        Ok(Self { arguments, selection, server, scratch, has_one_folder: false })
    }

    /// A path in the scratch folder.
    pub fn scratch(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    /// Runs the application as if the user had started it: with this terminal and no time limit.
    pub fn run_attached(&self, options: &Options) -> Result<Run> {
        self.run(&mut self.command(options)?, options, |child| {
            let _forwarding = signals::Forwarding::to_process(child);
            child.wait().map(Termination::from)
        })
    }

    /// Runs the application in a process group of its own, collects its output, and ends it after `limit`.
    pub fn run_supervised(&self, options: &Options, limit: Duration) -> Result<Run> {
        let mut output = tempfile::tempfile_in(self.scratch.path()).context("cannot create a temporary file")?;
        let stream = || output.try_clone().context("cannot collect the application's output");
        let mut command = self.command(options)?;
        command.process_group(0).stdout(stream()?).stderr(stream()?);
        if self.arguments.xr {
            // OpenXR samples quit at the end of their input, so theirs stays open.
            command.stdin(Stdio::piped());
        } else if io::stdin().is_terminal() {
            command.stdin(Stdio::null());
        }
        let mut left_processes = false;
        let run = self.run(&mut command, options, |child| {
            let end = wait_with_limit(child, limit)?;
            left_processes = signals::send_to_group(child, libc::SIGKILL);
            child.wait().map(|_| end)
        })?;
        signals::check()?;
        let output = read_tail(&mut output).context("cannot read the application's output")?;
        Ok(Run { output, left_processes, ..run })
    }

    fn command(&self, options: &Options) -> Result<Command> {
        let mut command = Command::new(&self.arguments.application[0]);
        command.args(&self.arguments.application[1..]).envs(self.selection.iter().cloned()).envs(options.variables());
        // These would add other drivers or filter ours out.
        for name in ["VK_ADD_DRIVER_FILES", "VK_LOADER_DRIVERS_SELECT", "VK_LOADER_DRIVERS_DISABLE"] {
            command.env_remove(name);
        }
        self.server.apply(&mut command);
        signals::end_with_parent(&mut command, libc::SIGKILL);
        let journal = if self.has_one_folder { journal::line(Kind::OneFolder, "") } else { String::new() };
        fs::write(self.scratch("journal"), journal).context("cannot create a temporary file")?;
        command.env(journal::VARIABLE, self.scratch("journal"));
        Ok(command)
    }

    fn run(
        &self,
        command: &mut Command,
        options: &Options,
        wait: impl FnOnce(&mut Child) -> io::Result<Termination>,
    ) -> Result<Run> {
        signals::check()?;
        let start = Instant::now();
        let mut child = command.spawn().map_err(|error| cannot_start(command.get_program(), &error))?;
        let end = wait(&mut child).context("cannot wait for the application")?;
        let journal = journal::read(&self.scratch("journal")).context("cannot read the driver's reports")?;
        let run = Run { end, time: start.elapsed(), journal, output: String::new(), left_processes: false };
        if !run.has(Kind::Loaded) {
            packages::name_missing_loaders(self.arguments.xr);
        }
        options.settings()?.capture.map(|folder| separate_first_process(&run, &folder)).transpose()?;
        Ok(run)
    }
}

/// If several processes made frames, gives the first one a subfolder like the others.
fn separate_first_process(run: &Run, folder: &Path) -> Result<()> {
    let texts = |kind| run.journal.iter().filter(move |event| event.kind == kind).map(|event| &event.text);
    let [first, _, ..] = texts(Kind::Process).collect::<Vec<_>>()[..] else { return Ok(()) };
    let subfolder = folder.join(first);
    for name in texts(Kind::Captured).filter(|name| folder.join(name).is_file()) {
        let moved = fs::create_dir_all(&subfolder).and_then(|()| fs::rename(folder.join(name), subfolder.join(name)));
        moved.context(format_args!("cannot move {name} to {}", subfolder.display()))?;
    }
    Ok(())
}

fn cannot_start(program: &OsStr, error: &io::Error) -> Error {
    let is_shell_text = error.kind() == io::ErrorKind::NotFound && program.to_string_lossy().contains([' ', '=']);
    let hint = if is_shell_text { ". No shell reads it: pass separate words, or use `env` or `sh -c`" } else { "" };
    Error(format!("cannot start {program:?}: {error}{hint}"))
}

/// Leaves the child running at the limit, or after an interruption.
fn wait_with_limit(child: &mut Child, limit: Duration) -> io::Result<Termination> {
    let start = Instant::now();
    loop {
        match child.try_wait()? {
            Some(status) => return Ok(status.into()),
            None if start.elapsed() >= limit || interruption().is_some() => return Ok(Termination::TimedOut(limit)),
            None => std::thread::sleep(POLL_PERIOD),
        }
    }
}

fn read_tail(file: &mut File) -> io::Result<String> {
    let skipped = file.metadata()?.len().saturating_sub(OUTPUT_LIMIT);
    let mut bytes = if skipped > 0 { format!("[{skipped} bytes left out]\n").into_bytes() } else { Vec::new() };
    file.seek(SeekFrom::Start(skipped))?;
    file.take(OUTPUT_LIMIT).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
