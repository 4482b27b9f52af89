//! Starts an application on the driver, with a display, and finds out how it went.

mod display;
mod signals;

use std::ffi::{CStr, OsString};
use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek, SeekFrom};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use clap::ValueHint;
use clap::builder::BoolishValueParser;
use display::{Display, Server};
pub use signals::interruption;
use tempfile::TempDir;
use vblank_harness::journal::{self, Kind};
use vblank_harness::{Error, Settings};

use crate::options::Options;
use crate::{Context, Result, libraries, note, prepare_folder, shell};

/// How much of the end of an application's output is kept.
const OUTPUT_LIMIT: u64 = 256 << 10;
const POLL_PERIOD: Duration = Duration::from_millis(5);

/// What `run`, `check` and `stress` have in common.
#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    /// x11 or wayland starts a private Xvfb or Weston; none hides any display; auto is x11 unless one is set
    #[arg(long, env = "VBLANK_DISPLAY", value_name = "KIND", default_value = "auto")]
    display: Display,
    /// Also select vblank's OpenXR runtime
    #[arg(long, env = "VBLANK_XR", value_parser = BoolishValueParser::new())]
    pub xr: bool,
    #[command(flatten)]
    pub options: Options,
    /// The application and its arguments
    #[arg(required = true, trailing_var_arg = true, value_name = "APP", value_hint = ValueHint::CommandWithArguments)]
    pub application: Vec<OsString>,
}

impl Arguments {
    /// Checks the options, and that the files they ask for can be written.
    pub fn settings(&self) -> Result<Settings> {
        let settings = self.options.settings()?;
        let trace_folder = settings.trace.as_deref().and_then(Path::parent);
        settings.capture.as_deref().into_iter().chain(trace_folder).try_for_each(prepare_folder)?;
        Ok(settings)
    }

    /// The `vblank run` command that runs the application with `options`.
    pub fn command_line(&self, options: &Options) -> String {
        let mut words: Vec<OsString> = vec!["vblank".into(), "run".into()];
        words.extend(self.xr.then(|| "--xr".into()));
        if self.display != Display::Auto {
            words.extend(["--display".into(), self.display.name().into()]);
        }
        shell::join(words.iter().chain(&options.flags()).chain([&"--".into()]).chain(&self.application))
    }
}

/// How an application's run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Exited(u8),
    Signalled(i32),
    TimedOut(Duration),
}

impl From<ExitStatus> for End {
    fn from(status: ExitStatus) -> Self {
        status.signal().map_or(Self::Exited(status.code().unwrap_or(0) as u8), Self::Signalled)
    }
}

impl std::fmt::Display for End {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match *self {
            Self::Exited(status) => write!(f, "exited with status {status}"),
            Self::Signalled(signal) => write!(f, "was ended by {}", signals::name(signal)),
            Self::TimedOut(limit) => write!(f, "was still running after {:.1} s", limit.as_secs_f64()),
        }
    }
}

/// One finished run.
pub struct Run {
    pub end: End,
    pub time: Duration,
    /// What the libraries reported, oldest first.
    pub journal: Vec<(Kind, String)>,
    /// The end of standard output and error, if they were collected.
    pub output: String,
}

impl Run {
    /// The text of the first event of this kind.
    pub fn first(&self, kind: Kind) -> Option<&str> {
        self.journal.iter().find(|(found, _)| *found == kind).map(|(_, text)| text.as_str())
    }
}

/// A display and a scratch folder that serve any number of runs, and go away with this value.
pub struct Stage<'a> {
    arguments: &'a Arguments,
    selection: Vec<(String, OsString)>,
    server: Server,
    scratch: TempDir,
}

impl<'a> Stage<'a> {
    pub fn new(arguments: &'a Arguments) -> Result<Self> {
        let selection = libraries::selection(arguments.xr)?;
        signals::catch();
        let scratch = tempfile::Builder::new()
            .prefix("vblank-")
            .permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700))
            .tempdir()
            .context("cannot create a temporary folder")?;
        let needs_window = !arguments.xr || arguments.options.settings()?.mirror;
        let server = Server::start(arguments.display, needs_window, scratch.path())?;
        Ok(Self { arguments, selection, server, scratch })
    }

    /// A path in the scratch folder.
    pub fn scratch(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    /// Runs the application as if the user had started it: with this terminal and no time limit.
    pub fn run_attached(&self, options: &Options) -> Result<Run> {
        self.run(&mut self.command(options)?, |child| {
            let _forwarding = signals::Forwarding::to_process(child);
            child.wait().map(End::from)
        })
    }

    /// Runs the application in a process group of its own, collects its output, and ends it after `limit`.
    pub fn run_watched(&self, options: &Options, limit: Duration) -> Result<Run> {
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
        let run = self.run(&mut command, |child| wait_with_limit(child, limit))?;
        signals::check()?;
        Ok(Run { output: read_tail(&mut output).context("cannot read the application's output")?, ..run })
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
        File::create(self.scratch("journal")).context("cannot create a temporary file")?;
        command.env(journal::VARIABLE, self.scratch("journal"));
        Ok(command)
    }

    fn run(&self, command: &mut Command, wait: impl FnOnce(&mut Child) -> io::Result<End>) -> Result<Run> {
        signals::check()?;
        let start = Instant::now();
        let mut child = command.spawn().context(format_args!("cannot start {:?}", self.arguments.application[0]))?;
        let end = wait(&mut child).context("cannot wait for the application")?;
        let journal = journal::read(&self.scratch("journal")).context("cannot read the driver's reports")?;
        let run = Run { end, time: start.elapsed(), journal, output: String::new() };
        if run.first(Kind::Loaded).is_none() {
            self.name_missing_loaders();
        }
        Ok(run)
    }

    /// Said only afterwards, because an application may bring a loader of its own.
    fn name_missing_loaders(&self) {
        if !can_load(c"libvulkan.so.1") {
            note(missing("the Vulkan loader", "libvulkan1", "vulkan-loader"));
        }
        if self.arguments.xr && !can_load(c"libopenxr_loader.so.1") {
            note(missing("the OpenXR loader", "libopenxr-loader1", "openxr-libs"));
        }
    }
}

fn missing(what: &str, debian: &str, fedora: &str) -> Error {
    Error(format!("{what} is not installed: its package is {debian} on Debian and Ubuntu, {fedora} on Fedora"))
}

fn can_load(library: &CStr) -> bool {
    // SAFETY: the name is a C string, and the loaders' constructors are safe to run in any process.
    unsafe { !libc::dlopen(library.as_ptr(), libc::RTLD_LAZY).is_null() }
}

/// Waits for the leader of a process group, then ends whatever is left of the group.
fn wait_with_limit(child: &mut Child, limit: Duration) -> io::Result<End> {
    let start = Instant::now();
    let end = loop {
        match child.try_wait()? {
            Some(status) => break status.into(),
            None if start.elapsed() >= limit || interruption().is_some() => break End::TimedOut(limit),
            None => std::thread::sleep(POLL_PERIOD),
        }
    };
    signals::send_to_group(child, libc::SIGKILL);
    child.wait().map(|_| end)
}

fn read_tail(file: &mut File) -> io::Result<String> {
    let skipped = file.metadata()?.len().saturating_sub(OUTPUT_LIMIT);
    let mut bytes = if skipped > 0 { format!("[{skipped} bytes left out]\n").into_bytes() } else { Vec::new() };
    file.seek(SeekFrom::Start(skipped))?;
    file.take(OUTPUT_LIMIT).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
