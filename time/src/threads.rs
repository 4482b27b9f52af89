//! The *frame threads*, whose waits move virtual time: the main thread, the one that created the latest device, and the
//! one that made the latest frame.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicI64, Ordering::SeqCst};

use crate::real::{self, NEVER, Nanos};

#[derive(Clone, Copy)]
pub enum Role {
    Main,
    Creator,
    Presenter,
}

struct Holder {
    /// 0 while there is none.
    thread: AtomicI32,
    /// The end of the timed wait that the thread is in.
    deadline: AtomicI64,
}

static ROLES: [Holder; 3] = [const { Holder { thread: AtomicI32::new(0), deadline: AtomicI64::new(NEVER) } }; 3];

/// Whether the application has started a thread.
pub static HAS_HELPERS: AtomicBool = AtomicBool::new(false);

thread_local! {
    static ID: Cell<libc::pid_t> = const { Cell::new(0) };
}

/// The kernel's number for this thread.
pub fn id() -> libc::pid_t {
    if ID.get() == 0 {
        // SAFETY: the call takes no arguments.
        ID.set(unsafe { real::syscall(libc::SYS_gettid, [0; 6]) } as libc::pid_t);
        if ID.get() as u32 == std::process::id() {
            take(Role::Main);
        }
    }
    ID.get()
}

pub fn take(role: Role) {
    ROLES[role as usize].thread.store(id(), SeqCst);
    ROLES[role as usize].deadline.store(NEVER, SeqCst);
}

fn own_roles() -> impl Iterator<Item = &'static Holder> {
    let id = id();
    ROLES.iter().filter(move |holder| holder.thread.load(SeqCst) == id)
}

pub fn is_main() -> bool {
    id() == ROLES[Role::Main as usize].thread.load(SeqCst)
}

pub fn is_frame_thread() -> bool {
    own_roles().next().is_some()
}

/// Whether frames may come from another thread at any moment.
pub fn another_may_present() -> bool {
    let thread = |role: Role| ROLES[role as usize].thread.load(SeqCst);
    thread(Role::Creator) != 0 && thread(Role::Presenter) != id()
}

/// Says until when this thread waits, or that it does not with [`NEVER`].
pub fn set_deadline(deadline: Nanos) {
    own_roles().for_each(|holder| holder.deadline.store(deadline, SeqCst));
}

/// The first deadline of the other frame threads. Time must not pass it, so that waits end in order.
pub fn deadline_of_others() -> Nanos {
    let others = ROLES.iter().filter(|holder| holder.thread.load(SeqCst) != id());
    // A thread that was cancelled in its wait has left its deadline behind.
    let is_alive = |holder: &&Holder| {
        let arguments = [std::process::id() as usize, holder.thread.load(SeqCst) as usize, 0, 0, 0, 0];
        // SAFETY: `tgkill` takes no pointers, and with signal 0 sends nothing.
        real::keeping_errno(|| unsafe { real::syscall(libc::SYS_tgkill, arguments) } == 0)
    };
    let waiting = others.filter(|holder| holder.deadline.load(SeqCst) != NEVER).filter(is_alive);
    waiting.map(|holder| holder.deadline.load(SeqCst)).min().unwrap_or(NEVER)
}

/// In a forked child, whose only thread this is.
pub fn reset() {
    for holder in &ROLES {
        holder.thread.store(0, SeqCst);
        holder.deadline.store(NEVER, SeqCst);
    }
    ID.set(0);
}
