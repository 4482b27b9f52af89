//! Child processes with a clean environment, a time limit and captured output.

use std::env;
use std::ffi::OsStr;
use std::fs::File;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use tempfile::TempDir;

use crate::waiting::patience;
use crate::{Driver, Finished, Running};

pub(crate) const REPLY_VARIABLE: &str = "CONFORMANCE_REPLY";

/// Variables that would let the user's desktop or settings reach a test.
const UNINHERITED_PREFIXES: [&str; 6] = ["VBLANK_", "VK_", "XR_", "DISPLAY", "WAYLAND_", "XDG_SESSION_TYPE"];

/// A server that programs can show windows on.
pub trait DisplayServer {
    /// The variables that lead a client to it.
    fn variables(&self) -> Vec<(&'static str, String)>;
}

/// A program to run. It has no display and no `VBLANK_` settings unless it is given them.
#[must_use = "a program does nothing until it is run"]
pub struct Program {
    command: Command,
    limit: Duration,
    merge_output: bool,
    folder: TempDir,
}

impl Program {
    /// A program on the driver under test.
    pub fn new(program: impl AsRef<OsStr>) -> Self {
        Self::without_driver(program).driver(&Driver::under_test())
    }

    /// A program with no driver selected.
    pub fn without_driver(program: impl AsRef<OsStr>) -> Self {
        let folder = tempfile::tempdir().expect("a temporary folder");
        let mut command = Command::new(program);
        for (name, _) in env::vars_os() {
            if UNINHERITED_PREFIXES.iter().any(|prefix| name.as_encoded_bytes().starts_with(prefix.as_bytes())) {
                command.env_remove(name);
            }
        }
        // Mesa's implicit layer would connect to display servers on its own.
        command.env("NODEVICE_SELECT", "1").env("XDG_RUNTIME_DIR", folder.path());
        command.env(REPLY_VARIABLE, folder.path().join("reply"));
        Self { command, limit: patience(), merge_output: false, folder }
    }

    pub fn driver(self, driver: &Driver) -> Self {
        self.env("VK_ICD_FILENAMES", driver.manifest())
    }

    pub fn on(self, server: &(impl DisplayServer + ?Sized)) -> Self {
        self.envs(server.variables())
    }

    pub fn arg(self, argument: impl AsRef<OsStr>) -> Self {
        self.args([argument])
    }

    pub fn args(mut self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        self.command.args(arguments);
        self
    }

    pub fn env(self, name: &str, value: impl AsRef<OsStr>) -> Self {
        self.envs([(name, value)])
    }

    pub fn envs(mut self, variables: impl IntoIterator<Item = (impl AsRef<OsStr>, impl AsRef<OsStr>)>) -> Self {
        self.command.envs(variables);
        self
    }

    /// Ends the arguments with `-- APPLICATION...`, for a program that starts another. The application's variables
    /// come along, except for its choice of driver.
    pub fn starting(self, application: Program) -> Self {
        let Program { command, .. } = &application;
        let is_own =
            |name: &OsStr| ["VK_ICD_FILENAMES", "XDG_RUNTIME_DIR", REPLY_VARIABLE].iter().any(|own| name == *own);
        let variables = command.get_envs().filter_map(|(name, value)| Some((name, value.filter(|_| !is_own(name))?)));
        self.arg("--").arg(command.get_program()).args(command.get_args()).envs(variables)
    }

    pub fn current_dir(mut self, folder: impl AsRef<Path>) -> Self {
        self.command.current_dir(folder);
        self
    }

    /// Replaces the time limit of two minutes.
    pub fn limit(mut self, limit: Duration) -> Self {
        self.limit = limit;
        self
    }

    /// Sends standard error to standard output, which keeps their order.
    pub fn merge_output(mut self) -> Self {
        self.merge_output = true;
        self
    }

    /// Passes on the user's own `VBLANK_` settings and choice of layers.
    pub fn inherit_settings(self) -> Self {
        let is_setting = |name: &[u8]| name.starts_with(b"VBLANK_") || name == b"VK_INSTANCE_LAYERS";
        self.envs(env::vars_os().filter(|(name, _)| is_setting(name.as_encoded_bytes())))
    }

    /// Starts the program in a process group of its own, with a standard input that stays open and empty.
    /// It gets SIGTERM when the calling thread ends, so that an interrupted run leaves nothing behind.
    #[track_caller]
    pub fn spawn(mut self) -> Running {
        let create = |name| File::create(self.folder.path().join(name)).expect("a writable temporary folder");
        create("reply");
        let stdout = create("stdout");
        let stderr = if self.merge_output { stdout.try_clone().expect("a free descriptor") } else { create("stderr") };
        self.command.stdin(Stdio::piped()).stdout(stdout).stderr(stderr).process_group(0);
        // SAFETY: the closure makes one system call, which is allowed between fork and exec.
        unsafe {
            self.command.pre_exec(|| {
                libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGTERM);
                Ok(())
            })
        };
        let words = [self.command.get_program()].into_iter().chain(self.command.get_args());
        let name = words.map(OsStr::to_string_lossy).collect::<Vec<_>>().join(" ");
        let started = Instant::now();
        match self.command.spawn() {
            Ok(child) => Running::new(name, child, started, self.limit, self.folder),
            Err(error) => panic!("cannot start `{name}`: {error} (`conformance/run --prepare` installs test tools)"),
        }
    }

    /// Runs the program to its end, whatever its status. Panics if it reaches the time limit.
    #[track_caller]
    pub fn run(self) -> Finished {
        self.spawn().wait()
    }

    /// Runs the program, and panics with its output unless its status is 0.
    #[track_caller]
    pub fn succeed(self) -> Finished {
        let finished = self.run();
        assert!(finished.status.success(), "{finished}");
        finished
    }
}
