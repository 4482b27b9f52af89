//! Starting threads and processes.

use std::ffi::{c_int, c_void};
use std::sync::atomic::Ordering::Relaxed;

use crate::{hook, idle, random, threads, timers};

type Routine = unsafe extern "C-unwind" fn(*mut c_void) -> *mut c_void;

struct Start {
    routine: Routine,
    argument: *mut c_void,
    stream: u64,
}

unsafe extern "C-unwind" fn start(start: *mut c_void) -> *mut c_void {
    // SAFETY: `pthread_create` below made the box for this thread alone.
    let Start { routine, argument, stream } = *unsafe { Box::from_raw(start.cast::<Start>()) };
    random::use_stream(stream);
    // SAFETY: the application gave this routine and its argument.
    unsafe { routine(argument) }
}

hooks! {
    driver: hook::directly;

    fn pthread_create(thread: *mut libc::pthread_t, attributes: *const libc::pthread_attr_t, routine: Routine, argument: *mut c_void) -> c_int {
        threads::HAS_HELPERS.store(true, Relaxed);
        random::count_child();
        let boxed = Box::into_raw(Box::new(Start { routine, argument, stream: random::child_stream() }));
        let error = next(thread, attributes, start, boxed.cast());
        if error != 0 {
            drop(Box::from_raw(boxed));
        }
        error
    }

    fn fork() -> libc::pid_t {
        random::count_child();
        let child = next();
        if child == 0 {
            random::use_stream(random::child_stream());
            threads::reset();
            idle::reset();
            timers::reset();
        }
        child
    }
}
