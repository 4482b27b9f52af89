//! Started programs, which never outlive their owner, and what they did.

use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ChildStdin, ExitStatus};
use std::time::{Duration, Instant};
use std::{fmt, fs, mem};

use tempfile::TempDir;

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
    /// `folder` has the files that take the child's output.
    pub(crate) fn new(name: String, mut child: Child, started: Instant, limit: Duration, folder: TempDir) -> Self {
        // SAFETY: the call takes no pointers.
        let descriptor = unsafe { libc::syscall(libc::SYS_pidfd_open, child.id(), 0) };
        // SAFETY: a result that is not negative is a new descriptor, which nothing else owns.
        let exit = (descriptor >= 0).then(|| unsafe { OwnedFd::from_raw_fd(descriptor as i32) });
        Self { name, id: child.id(), exit, stdin: child.stdin.take(), reaped: false, started, limit, folder }
    }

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
