//! The processors that the process may use.
//!
//! Linux keeps an affinity for each thread, and a new thread inherits its parent's. An application that pins one of its
//! threads does not mean to confine ours, so the process's affinity is taken to be the union over its threads.

use std::{fs, mem};

use libc::{cpu_set_t, pid_t};

fn of_thread(thread: pid_t) -> Option<cpu_set_t> {
    // SAFETY: all zeros is the empty set, and the size is that of the set.
    unsafe {
        let mut set = mem::zeroed();
        (libc::sched_getaffinity(thread, size_of::<cpu_set_t>(), &mut set) == 0).then_some(set)
    }
}

/// The process's affinity, if it is wider than the calling thread's.
pub fn of_process() -> Option<cpu_set_t> {
    let own = of_thread(0)?;
    // SAFETY: these only read the set and a system value.
    if unsafe { libc::c_long::from(libc::CPU_COUNT(&own)) >= libc::sysconf(libc::_SC_NPROCESSORS_ONLN) } {
        return None;
    }
    // Without /proc, the main thread stands for the process.
    let tasks = fs::read_dir("/proc/self/task").into_iter().flatten().flatten();
    let threads = tasks.filter_map(|task| task.file_name().to_str()?.parse().ok()).chain([std::process::id() as pid_t]);
    let mut union = own;
    for other in threads.filter_map(of_thread) {
        // SAFETY: each index is below the size of a set.
        unsafe {
            let members = (0..libc::CPU_SETSIZE as usize).filter(|&cpu| libc::CPU_ISSET(cpu, &other));
            members.for_each(|cpu| libc::CPU_SET(cpu, &mut union));
        }
    }
    // SAFETY: this only reads both sets.
    (!unsafe { libc::CPU_EQUAL(&union, &own) }).then_some(union)
}

/// Gives the calling thread this affinity. If the system refuses, the thread keeps the one that it has.
pub fn adopt(set: &cpu_set_t) {
    // SAFETY: the size is that of the set.
    unsafe { libc::sched_setaffinity(0, size_of::<cpu_set_t>(), set) };
}
