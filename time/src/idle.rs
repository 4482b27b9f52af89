//! Whether anything is still working for the application: its other threads, its children, or a local server that it is
//! connected to, such as the display's. `/proc` says so, however long they have to wait for a processor.

use std::cell::Cell;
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
/// How many threads count as working although they may be asleep.
static WORKING: AtomicU32 = AtomicU32::new(0);

thread_local! {
    /// This thread's share of [`WORKING`].
    static OWN_WORK: Cell<u32> = const { Cell::new(0) };
}

/// Counts this thread as working while it sleeps in the middle of something, as the driver does between looks at a server.
pub fn as_work<T>(sleep: impl FnOnce() -> T) -> T {
    WORKING.fetch_add(1, SeqCst);
    OWN_WORK.set(OWN_WORK.get() + 1);
    let result = sleep();
    OWN_WORK.set(OWN_WORK.get() - 1);
    WORKING.fetch_sub(1, SeqCst);
    result
}

/// In a forked child, which has none of the driver's threads.
pub fn reset() {
    WORKING.store(0, SeqCst);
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
    was_idle: bool,
}

impl IdleWait {
    pub fn new() -> Self {
        Self { start: real::now(), first_frame: clock::frames(), was_idle: false }
    }

    /// Looks once. A look is not atomic, and can miss work that passes from one thread to another, so it takes two.
    pub fn is_over(&mut self) -> bool {
        let is_idle = is_idle();
        if std::mem::replace(&mut self.was_idle, is_idle) && is_idle {
            IS_NEVER_IDLE.store(false, SeqCst);
            return true;
        }
        if real::now() - self.start > LIMIT || clock::frames() - self.first_frame > FRAME_LIMIT {
            give_up();
        }
        !is_idle && is_never_idle()
    }

    /// How long to leave before the next look.
    pub fn pause(&self) -> Nanos {
        if self.was_idle { 0 } else { ((real::now() - self.start) / 4).clamp(100 * MICROSECOND, 4 * MILLISECOND) }
    }

    pub fn finish(mut self) {
        while !self.is_over() {
            real::sleep(self.pause());
        }
    }
}

pub fn is_idle() -> bool {
    let is_working = || has_running_thread(std::process::id() as libc::pid_t, true) || has_running_server();
    real::keeping_errno(|| WORKING.load(SeqCst) == OWN_WORK.get() && !is_working())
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
