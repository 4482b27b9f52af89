//! Sleeping.

use std::ffi::{c_int, c_uint};
use std::ptr::null_mut;

use libc::{clockid_t, timespec};

use crate::real::{self, MICROSECOND, Nanos, SECOND, from_timespec, to_timespec};
use crate::{clock, idle, wait};

/// Sleeps until `deadline`. If a signal cuts that short, sets `errno` and gives the time that is left.
fn sleep_until(deadline: Nanos) -> Option<Nanos> {
    let attempt = |duration| {
        // SAFETY: this is the function's signature, and it only reads the duration.
        let result =
            unsafe { next!(nanosleep(*const timespec, *mut timespec) -> c_int)(&to_timespec(duration), null_mut()) };
        (result != 0).then_some(())
    };
    wait::until(deadline, attempt).map(|()| (deadline - clock::now()).max(0))
}

/// As [`sleep_until`], with the result of `nanosleep`.
fn report(left: Option<Nanos>, out: Option<&mut timespec>) -> c_int {
    let Some(left) = left else { return 0 };
    if let Some(out) = out {
        *out = to_timespec(left);
    }
    -1
}

fn deadline_after(duration: Option<&timespec>) -> Option<Nanos> {
    wait::deadline_after(duration.and_then(from_timespec))
}

/// `clock_nanosleep`, with the result of `nanosleep`. `None` leaves the call to the system.
///
/// # Safety
/// Both pointers are null or valid.
pub unsafe fn on_clock(clock: clockid_t, flags: c_int, time: *const timespec, left: *mut timespec) -> Option<c_int> {
    clock::start_of(clock)?;
    // SAFETY: the pointers may be equal, so the first is done with before the second is used.
    unsafe {
        Some(match flags & libc::TIMER_ABSTIME {
            0 => report(sleep_until(deadline_after(time.as_ref())?), left.as_mut()),
            _ => report(sleep_until(clock::from_absolute(time.as_ref()?)?), None),
        })
    }
}

hooks! {
    driver: idle::in_driver;

    fn nanosleep(duration: *const timespec, left: *mut timespec) -> c_int {
        on_clock(libc::CLOCK_MONOTONIC, 0, duration, left).unwrap_or_else(|| next(duration, left))
    }

    fn thrd_sleep(duration: *const timespec, left: *mut timespec) -> c_int {
        on_clock(libc::CLOCK_MONOTONIC, 0, duration, left).unwrap_or_else(|| next(duration, left))
    }

    fn clock_nanosleep(clock: clockid_t, flags: c_int, time: *const timespec, left: *mut timespec) -> c_int {
        match on_clock(clock, flags, time, left) {
            Some(0) => 0,
            Some(_) => real::errno(),
            None => next(clock, flags, time, left),
        }
    }

    fn usleep(microseconds: c_uint) -> c_int {
        let deadline = wait::deadline_after(Some(Nanos::from(microseconds) * MICROSECOND));
        deadline.map_or_else(|| next(microseconds), |deadline| report(sleep_until(deadline), None))
    }

    fn sleep(seconds: c_uint) -> c_uint {
        let deadline = wait::deadline_after(Some(Nanos::from(seconds) * SECOND));
        deadline.map_or_else(|| next(seconds), |deadline| (sleep_until(deadline).unwrap_or(0) / SECOND) as c_uint)
    }
}
