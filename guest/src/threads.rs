//! Starts a library's threads so that they cannot harm the process: they take none of its signals, and do not start
//! where the C library would abort for lack of memory.

use std::num::NonZeroUsize;
use std::sync::{Arc, Barrier};
use std::thread::{self, Builder, JoinHandle};
use std::{io, mem, panic, ptr};

use crate::{affinity, heap};

/// Room for what the C library allocates on a new thread, such as its thread-local variables.
const START_UP_SIZE: usize = 1 << 20;

/// What a kind of thread needs.
#[derive(Clone, Copy)]
pub struct Threads {
    pub stack_size: usize,
    /// Each thread calls this first, while there is known to be memory.
    pub prepare: fn(),
}

impl Threads {
    pub const PLAIN: Self = Self { stack_size: 2 << 20, prepare: || {} };

    /// Starts a thread with the process's affinity, and returns once it is prepared.
    pub fn spawn(self, name: &str, body: impl FnOnce() + Send + 'static) -> io::Result<JoinHandle<()>> {
        let prepared = Arc::new(Barrier::new(2));
        let theirs = Arc::clone(&prepared);
        let affinity = affinity::of_process();
        let body = move || {
            affinity.iter().for_each(affinity::adopt);
            (self.prepare)();
            theirs.wait();
            body();
        };
        let builder = self.builder(name)?;
        let thread = without_signals(|| builder.spawn(body))?;
        prepared.wait();
        Ok(thread)
    }

    /// Runs `body` on a new thread while the caller waits, and passes on its panic.
    pub fn run<T: Send>(self, name: &str, body: impl FnOnce() -> T + Send) -> io::Result<T> {
        let body = || {
            (self.prepare)();
            body()
        };
        let builder = self.builder(name)?;
        thread::scope(|scope| {
            let thread = without_signals(|| builder.spawn_scoped(scope, body))?;
            Ok(thread.join().unwrap_or_else(|payload| panic::resume_unwind(payload)))
        })
    }

    fn builder(self, name: &str) -> io::Result<Builder> {
        if !heap::can_map(self.stack_size + START_UP_SIZE) {
            return Err(io::ErrorKind::OutOfMemory.into());
        }
        Ok(Builder::new().name(name.into()).stack_size(self.stack_size))
    }
}

/// How many threads the process can run at once, by its affinity and its cgroup's quota.
pub fn parallelism() -> usize {
    let count = || thread::available_parallelism().map_or(1, NonZeroUsize::get);
    // The standard library looks at the affinity of the thread that asks.
    let on_wider_thread = |set| {
        Threads::PLAIN.run("vblank-count", || {
            affinity::adopt(&set);
            count()
        })
    };
    affinity::of_process().and_then(|set| on_wider_thread(set).ok()).unwrap_or_else(count)
}

/// Runs `spawn` so that the threads it starts take no signal, since a thread inherits its parent's mask. That also makes
/// a write to a dead server an error in place of a `SIGPIPE`.
fn without_signals<T>(spawn: impl FnOnce() -> T) -> T {
    // SAFETY: all zeros is a valid signal set, and the caller's mask is put back.
    unsafe {
        let (mut blocked, mut before) = (mem::zeroed(), mem::zeroed());
        libc::sigfillset(&mut blocked);
        // Blocking the signals of faults would keep them from the application's crash reporter.
        for fault in [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE, libc::SIGTRAP, libc::SIGSYS] {
            libc::sigdelset(&mut blocked, fault);
        }
        libc::pthread_sigmask(libc::SIG_BLOCK, &blocked, &mut before);
        let spawned = spawn();
        libc::pthread_sigmask(libc::SIG_SETMASK, &before, ptr::null_mut());
        spawned
    }
}
