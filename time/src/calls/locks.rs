//! Waiting for locks, semaphores, condition variables, threads and messages, all until an absolute time.

use std::ffi::{c_char, c_int, c_uint, c_void};
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use libc::{
    CLOCK_MONOTONIC, ETIMEDOUT, clockid_t, pthread_cond_t, pthread_mutex_t, pthread_rwlock_t, pthread_t, sem_t,
    timespec,
};

use crate::{clock, hook, real, wait};

/// Waits with attempts that take a deadline on the real `CLOCK_MONOTONIC` and return an error number. A deadline that is
/// invalid or never comes goes to `unchanged`.
fn until(
    deadline: Option<&timespec>,
    mut attempt: impl FnMut(&timespec) -> c_int,
    unchanged: impl FnOnce() -> c_int,
) -> c_int {
    let Some(deadline) = deadline.and_then(clock::from_absolute) else { return unchanged() };
    wait::until(deadline, |duration| Some(attempt(&real::after(duration))).filter(|&error| error != ETIMEDOUT))
        .unwrap_or(ETIMEDOUT)
}

/// Counts the signals of this condition variable, and of any others whose addresses hash alike.
fn signals(condition: *mut pthread_cond_t) -> &'static AtomicU32 {
    static COUNTS: [AtomicU32; 1021] = [const { AtomicU32::new(0) }; 1021];
    &COUNTS[condition.addr() % COUNTS.len()]
}

/// # Safety
/// The arguments are those of `pthread_cond_timedwait`.
unsafe fn wait_for_signal(
    condition: *mut pthread_cond_t,
    mutex: *mut pthread_mutex_t,
    deadline: *const timespec,
    unchanged: impl FnOnce() -> c_int,
) -> c_int {
    let seen = signals(condition).load(SeqCst);
    // SAFETY: this is the function's signature, and each attempt starts and ends with the mutex held.
    unsafe {
        let wait = next!(
            pthread_cond_clockwait(*mut pthread_cond_t, *mut pthread_mutex_t, clockid_t, *const timespec) -> c_int
        );
        // A signal between two attempts wakes nobody.
        let attempt = |limit: &_| match wait(condition, mutex, CLOCK_MONOTONIC, limit) {
            ETIMEDOUT if signals(condition).load(SeqCst) != seen => 0,
            result => result,
        };
        until(deadline.as_ref(), attempt, unchanged)
    }
}

/// # Safety
/// The arguments are those of `sem_timedwait`.
unsafe fn wait_for_semaphore(
    semaphore: *mut sem_t,
    deadline: *const timespec,
    unchanged: impl FnOnce() -> c_int,
) -> c_int {
    let error_of = |result| if result == 0 { 0 } else { real::errno() };
    // SAFETY: this is the function's signature.
    let error = unsafe {
        let wait = next!(sem_clockwait(*mut sem_t, clockid_t, *const timespec) -> c_int);
        until(deadline.as_ref(), |limit| error_of(wait(semaphore, CLOCK_MONOTONIC, limit)), || error_of(unchanged()))
    };
    if error == 0 {
        return 0;
    }
    real::set_errno(error);
    -1
}

/// Replaces a function that waits until a time of `CLOCK_REALTIME`, and its form that takes a clock.
macro_rules! both_forms {
    ($($timed:ident, $clocked:ident($($argument:ident: $parameter:ty),*);)*) => {$(
        hooks! {
            driver: hook::directly;

            fn $timed($($argument: $parameter,)* deadline: *const timespec) -> c_int {
                let wait = next!($clocked($($parameter,)* clockid_t, *const timespec) -> c_int);
                until(deadline.as_ref(), |limit| wait($($argument,)* CLOCK_MONOTONIC, limit), || next($($argument,)* deadline))
            }

            fn $clocked($($argument: $parameter,)* clock: clockid_t, deadline: *const timespec) -> c_int {
                until(deadline.as_ref(), |limit| next($($argument,)* CLOCK_MONOTONIC, limit), || next($($argument,)* clock, deadline))
            }
        }
    )*};
}

both_forms! {
    pthread_mutex_timedlock, pthread_mutex_clocklock(mutex: *mut pthread_mutex_t);
    pthread_rwlock_timedrdlock, pthread_rwlock_clockrdlock(lock: *mut pthread_rwlock_t);
    pthread_rwlock_timedwrlock, pthread_rwlock_clockwrlock(lock: *mut pthread_rwlock_t);
    pthread_timedjoin_np, pthread_clockjoin_np(thread: pthread_t, result: *mut *mut c_void);
}

/// Replaces a function so that it waits in real time, for as long as its deadline is away.
macro_rules! in_real_time {
    ($($name:ident($($argument:ident: $parameter:ty),*) -> $result:ty;)*) => {
        hooks! {
            driver: hook::directly;
            $(fn $name($($argument: $parameter,)* deadline: *const timespec) -> $result {
                let moved = deadline.as_ref().map(clock::to_real);
                next($($argument,)* moved.as_ref().map_or(deadline, std::ptr::from_ref))
            })*
        }
    };
}

in_real_time! {
    cnd_timedwait(condition: *mut c_void, mutex: *mut c_void) -> c_int;
    mtx_timedlock(mutex: *mut c_void) -> c_int;
    mq_timedsend(queue: c_int, message: *const c_char, length: usize, priority: c_uint) -> c_int;
    mq_timedreceive(queue: c_int, message: *mut c_char, length: usize, priority: *mut c_uint) -> isize;
}

hooks! {
    driver: hook::directly;

    fn pthread_cond_signal(condition: *mut pthread_cond_t) -> c_int {
        signals(condition).fetch_add(1, SeqCst);
        next(condition)
    }

    fn pthread_cond_broadcast(condition: *mut pthread_cond_t) -> c_int {
        signals(condition).fetch_add(1, SeqCst);
        next(condition)
    }

    fn pthread_cond_timedwait(condition: *mut pthread_cond_t, mutex: *mut pthread_mutex_t, deadline: *const timespec) -> c_int {
        wait_for_signal(condition, mutex, deadline, || next(condition, mutex, deadline))
    }

    fn pthread_cond_clockwait(condition: *mut pthread_cond_t, mutex: *mut pthread_mutex_t, clock: clockid_t, deadline: *const timespec) -> c_int {
        wait_for_signal(condition, mutex, deadline, || next(condition, mutex, clock, deadline))
    }

    fn sem_timedwait(semaphore: *mut sem_t, deadline: *const timespec) -> c_int {
        wait_for_semaphore(semaphore, deadline, || next(semaphore, deadline))
    }

    fn sem_clockwait(semaphore: *mut sem_t, clock: clockid_t, deadline: *const timespec) -> c_int {
        wait_for_semaphore(semaphore, deadline, || next(semaphore, clock, deadline))
    }
}
