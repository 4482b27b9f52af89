//! Whether anything is still working for the application: its other threads, its children, or a local server that it is
//! connected to, such as the display's. `/proc` says so, however long they have to wait for a processor.

use std::ffi::{CStr, c_int};
use std::fmt;
use std::io::Write;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};

use crate::real::{self, MICROSECOND, MILLISECOND, Nanos, SECOND};
use crate::{clock, threads};

/// How long a thread waits for the others before it takes one of them to be busy for ever.
const LIMIT: Nanos = 5 * SECOND;
/// Likewise, how many frames it lets another thread make.
const FRAME_LIMIT: u64 = 4;
/// Connections to servers are opened early, so they have low numbers.
const SERVER_DESCRIPTORS: std::ops::Range<c_int> = 3..32;

/// Set when a limit is reached, until the process is next seen to be idle.
static IS_NEVER_IDLE: AtomicBool = AtomicBool::new(false);
/// How many threads are asleep for each [`Purpose`].
static SLEEPERS: [AtomicU32; 6] = [const { AtomicU32::new(0) }; 6];

/// Why a thread sleeps although it has more to do. It counts as working for those with an earlier purpose, so threads that
/// wait for each other always go on in the same order.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Timeout,
    /// It has been woken, and waits for the rest of a batch of events. Other processes do not count.
    Events,
    ReadingOnMain,
    Reading,
    Frame,
    /// The driver sleeps only briefly, between looks at a server.
    Driver,
}

impl Purpose {
    pub fn during<T>(self, sleep: impl FnOnce() -> T) -> T {
        SLEEPERS[self as usize].fetch_add(1, SeqCst);
        let result = sleep();
        SLEEPERS[self as usize].fetch_sub(1, SeqCst);
        result
    }

    /// Waits until everything else is idle.
    pub fn wait(self) {
        self.during(|| {
            let mut wait = IdleWait::new(self);
            while !wait.is_over() {
                real::sleep(wait.pause());
            }
        });
    }
}

pub fn in_driver<T>(sleep: impl FnOnce() -> T) -> T {
    Purpose::Driver.during(sleep)
}

/// In a forked child, which has none of its parent's other threads.
pub fn reset() {
    SLEEPERS.iter().for_each(|count| count.store(0, SeqCst));
}

pub fn is_never_idle() -> bool {
    IS_NEVER_IDLE.load(SeqCst)
}

pub fn give_up() {
    IS_NEVER_IDLE.store(true, SeqCst);
}

/// One thread's wait for everything else to be idle.
pub struct IdleWait {
    start: Nanos,
    first_frame: u64,
    purpose: Purpose,
    /// If the last look found everything idle: the most processor time that the other threads had used before it.
    idle_since: Option<Nanos>,
}

impl IdleWait {
    pub fn new(purpose: Purpose) -> Self {
        Self { start: real::now(), first_frame: clock::frames(), purpose, idle_since: None }
    }

    /// Looks once. A look is not atomic, and can miss work that passes from one thread to another. So it takes two, with
    /// no other thread of the process having run in the meantime.
    pub fn is_over(&mut self) -> bool {
        let ([_, before], is_idle, [after, _]) = (time_of_others(), is_idle(self.purpose), time_of_others());
        let earlier = std::mem::replace(&mut self.idle_since, is_idle.then_some(before));
        if is_idle && earlier.is_some_and(|earlier| after <= earlier) {
            IS_NEVER_IDLE.store(false, SeqCst);
            return true;
        }
        if real::now() - self.start > LIMIT || clock::frames() - self.first_frame > FRAME_LIMIT {
            give_up();
        }
        (!is_idle || earlier.is_some()) && is_never_idle()
    }

    /// How long to leave before the next look.
    pub fn pause(&self) -> Nanos {
        if self.idle_since.is_some() {
            0
        } else {
            ((real::now() - self.start) / 4).clamp(100 * MICROSECOND, 4 * MILLISECOND)
        }
    }
}

/// The least and the most processor time that the process's other threads can have used.
fn time_of_others() -> [Nanos; 2] {
    let [own_before, all, own_after] =
        [libc::CLOCK_THREAD_CPUTIME_ID, libc::CLOCK_PROCESS_CPUTIME_ID, libc::CLOCK_THREAD_CPUTIME_ID]
            .map(real::read_clock);
    [all - own_after, all - own_before]
}

pub fn is_idle(purpose: Purpose) -> bool {
    let has_sleeper = || SLEEPERS[purpose as usize + 1..].iter().any(|count| count.load(SeqCst) > 0);
    let with_others = purpose != Purpose::Events;
    let is_running =
        || has_running_thread(std::process::id() as libc::pid_t, with_others) || with_others && has_running_server();
    // A thread may go to sleep for its purpose in the middle of the look.
    real::keeping_errno(|| !(has_sleeper() || is_running() || has_sleeper()))
}

fn has_running_thread(process: libc::pid_t, with_children: bool) -> bool {
    let Some(tasks) = ProcFile::open(format_args!("{process}/task")) else { return false };
    let has_running_child = |thread| {
        let mut buffer = [0; 256];
        let list = ProcFile::open(format_args!("{process}/task/{thread}/children"));
        let children = list.map_or(&[][..], |list| list.read(libc::SYS_read, &mut buffer));
        children.split(|&byte| byte == b' ').filter_map(number).any(|child| has_running_thread(child, false))
    };
    let mut buffer = [0; 1024];
    loop {
        // Each `linux_dirent64` has its length at byte 16 and its name at byte 19.
        let mut entries = tasks.read(libc::SYS_getdents64, &mut buffer);
        if entries.is_empty() {
            return false;
        }
        while let Some(&[low, high]) = entries.get(16..18) {
            let (entry, rest) = entries.split_at(u16::from_ne_bytes([low, high]).into());
            entries = rest;
            let Some(thread) = CStr::from_bytes_until_nul(&entry[19..]).ok().and_then(|name| number(name.to_bytes()))
            else {
                continue;
            };
            let is_own = thread == threads::id();
            if !is_own && is_running(process, thread)
                || with_children && (is_own || thread == process) && has_running_child(thread)
            {
                return true;
            }
        }
    }
}

fn number(text: &[u8]) -> Option<libc::pid_t> {
    str::from_utf8(text).ok()?.parse().ok()
}

/// Whether a thread is running, ready to run or waiting for a disk. Its state follows its name, by proc_pid_stat(5).
fn is_running(process: libc::pid_t, thread: libc::pid_t) -> bool {
    let mut buffer = [0; 64];
    let file = ProcFile::open(format_args!("{process}/task/{thread}/stat"));
    let text = file.map_or(&[][..], |file| file.read(libc::SYS_read, &mut buffer));
    matches!(text.rsplit(|&byte| byte == b')').next(), Some([b' ', b'R' | b'D', ..]))
}

fn has_running_server() -> bool {
    let own = std::process::id() as libc::pid_t;
    SERVER_DESCRIPTORS.into_iter().any(|descriptor| {
        let (mut peer, mut size) =
            (libc::ucred { pid: 0, uid: 0, gid: 0 }, size_of::<libc::ucred>() as libc::socklen_t);
        // SAFETY: `peer` has the size that is given.
        unsafe { libc::getsockopt(descriptor, libc::SOL_SOCKET, libc::SO_PEERCRED, (&raw mut peer).cast(), &mut size) };
        peer.pid > 0 && peer.pid != own && is_running(peer.pid, peer.pid)
    })
}

/// A file or folder below `/proc`, used through calls that are no cancellation points.
struct ProcFile(usize);

impl ProcFile {
    fn open(name: fmt::Arguments) -> Option<Self> {
        let mut path = [0; 64];
        write!(&mut path[..63], "/proc/{name}").ok()?;
        let arguments = [libc::AT_FDCWD as usize, path.as_ptr() as usize, libc::O_CLOEXEC as usize, 0, 0, 0];
        // SAFETY: the path ends in a null byte.
        usize::try_from(unsafe { real::syscall(libc::SYS_openat, arguments) }).ok().map(Self)
    }

    /// Makes a call like `read`, and returns what it filled.
    fn read<'a>(&self, call: std::ffi::c_long, buffer: &'a mut [u8]) -> &'a [u8] {
        // SAFETY: `read` and `getdents64` write at most the buffer's length.
        let length = unsafe { real::syscall(call, [self.0, buffer.as_mut_ptr() as usize, buffer.len(), 0, 0, 0]) };
        &buffer[..length.max(0) as usize]
    }
}

impl Drop for ProcFile {
    fn drop(&mut self) {
        // SAFETY: the descriptor is this value's own.
        unsafe { real::syscall(libc::SYS_close, [self.0, 0, 0, 0, 0, 0]) };
    }
}
