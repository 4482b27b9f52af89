//! Child processes with a clean environment, a time limit and captured output, which never outlive their owner.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{ChildStdin, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};
use std::{env, fmt, mem, thread};

use tempfile::TempDir;

use crate::Driver;

pub(crate) const REPLY_VARIABLE: &str = "CONFORMANCE_REPLY";

/// Only a hang should reach this limit, however loaded the machine is.
const PATIENCE: Duration = Duration::from_secs(120);

/// Variables that would let the user's desktop or settings reach a test.
const UNINHERITED_PREFIXES: [&str; 6] = ["VBLANK_", "VK_", "XR_", "DISPLAY", "WAYLAND_", "XDG_SESSION_TYPE"];

/// A server that programs can show windows on.
pub trait DisplayServer {
    /// The variables that lead a client to it.
    fn variables(&self) -> Vec<(&'static str, String)>;
}

/// Waits until `condition` holds, and panics with `what` if it never does.
#[track_caller]
pub fn eventually(what: &str, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < PATIENCE / 2, "gave up waiting until {what}");
        thread::sleep((start.elapsed() / 4).clamp(Duration::from_millis(5), Duration::from_millis(500)));
    }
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
        Self { command, limit: PATIENCE, merge_output: false, folder }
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
        let mut child = match self.command.spawn() {
            Ok(child) => child,
            Err(error) => panic!("cannot start `{name}`: {error} (`conformance/run --prepare` installs test tools)"),
        };
        // SAFETY: the call takes no pointers.
        let descriptor = unsafe { libc::syscall(libc::SYS_pidfd_open, child.id(), 0) };
        Running {
            name,
            id: child.id(),
            // SAFETY: a result that is not negative is a new descriptor, which nothing else owns.
            exit: (descriptor >= 0).then(|| unsafe { OwnedFd::from_raw_fd(descriptor as i32) }),
            stdin: child.stdin.take(),
            reaped: false,
            started,
            limit: self.limit,
            folder: self.folder,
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

/// A started program. Dropping it ends its process group.
pub struct Running {
    name: String,
    id: u32,
    /// Readable once the process has exited. Older kernels have none, and are polled.
    exit: Option<OwnedFd>,
    stdin: Option<ChildStdin>,
    reaped: bool,
    started: Instant,
    limit: Duration,
    folder: TempDir,
}

impl Running {
    pub fn id(&self) -> u32 {
        self.id
    }

    /// The program's standard input, which ends when this is dropped.
    pub fn take_stdin(&mut self) -> ChildStdin {
        self.stdin.take().expect("standard input is taken once")
    }

    /// What the program has printed so far.
    pub fn stdout(&self) -> String {
        String::from_utf8_lossy(&self.read("stdout")).into_owned()
    }

    pub fn stderr(&self) -> String {
        String::from_utf8_lossy(&self.read("stderr")).into_owned()
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.folder.path().join(name)).unwrap_or_default()
    }

    /// Sends a signal to the program alone.
    pub fn signal(&self, signal: i32) {
        // SAFETY: the call takes no pointers, and the id is ours until the process is reaped.
        unsafe { libc::kill(self.id as i32, signal) };
    }

    /// Panics with the program's output if it has ended.
    #[track_caller]
    pub fn assert_alive(&self) {
        assert!(!self.has_exited(), "`{}` ended early\n{}\n{}", self.name, self.stdout(), self.stderr());
    }

    pub fn has_exited(&self) -> bool {
        // SAFETY: all zeroes is a valid `siginfo_t`, and the call writes only to it.
        unsafe {
            let mut info: libc::siginfo_t = mem::zeroed();
            libc::waitid(libc::P_PID, self.id, &mut info, libc::WEXITED | libc::WNOHANG | libc::WNOWAIT);
            info.si_pid() != 0
        }
    }

    /// Waits up to `time` for the program to end, and tells whether it has.
    pub fn exits_within(&self, time: Duration) -> bool {
        let start = Instant::now();
        while !self.has_exited() {
            let Some(left) = time.checked_sub(start.elapsed()) else { return false };
            let (fd, pause) = self.exit.as_ref().map_or((-1, 2), |exit| (exit.as_raw_fd(), 1000));
            let mut request = libc::pollfd { fd, events: libc::POLLIN, revents: 0 };
            // SAFETY: `request` is one valid entry.
            unsafe { libc::poll(&mut request, 1, (left.as_millis() + 1).min(pause) as i32) };
        }
        true
    }

    /// Waits for the program's end. Panics if it reaches the time limit.
    #[track_caller]
    pub fn wait(self) -> Finished {
        let limit = self.limit;
        let in_time = self.exits_within(limit.saturating_sub(self.started.elapsed()));
        let finished = self.stop();
        assert!(in_time, "still running after {limit:?}: {finished}");
        finished
    }

    /// Ends the program now, if it is still running.
    pub fn stop(mut self) -> Finished {
        let elapsed = self.started.elapsed();
        let (status, usage) = self.reap();
        let duration = |time: libc::timeval| Duration::new(time.tv_sec as u64, time.tv_usec as u32 * 1000);
        Finished {
            name: mem::take(&mut self.name),
            status,
            stdout: self.stdout(),
            stderr: self.stderr(),
            reply: self.read("reply"),
            elapsed,
            cpu_time: duration(usage.ru_utime) + duration(usage.ru_stime),
        }
    }

    fn reap(&mut self) -> (ExitStatus, libc::rusage) {
        // SIGTERM comes first so that servers remove their sockets.
        self.signal(libc::SIGTERM);
        self.exits_within(Duration::from_secs(2));
        self.reaped = true;
        let mut status = 0;
        // SAFETY: the group's id stays ours until its leader is reaped here; all zeroes is a valid `rusage`.
        unsafe {
            libc::kill(-(self.id as i32), libc::SIGKILL);
            let mut usage = mem::zeroed();
            libc::wait4(self.id as i32, &mut status, 0, &mut usage);
            (ExitStatus::from_raw(status), usage)
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if !self.reaped {
            self.reap();
        }
    }
}

/// What a program did. It displays as its command line, status and output.
pub struct Finished {
    name: String,
    pub status: ExitStatus,
    pub stdout: String,
    pub stderr: String,
    /// What it passed to [`reply`](crate::reply).
    pub reply: Vec<u8>,
    pub elapsed: Duration,
    pub cpu_time: Duration,
}

impl fmt::Display for Finished {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, status, stdout, stderr, .. } = self;
        write!(formatter, "`{name}`: {status}\n--- stdout\n{stdout}\n--- stderr\n{stderr}")
    }
}
