//! Reading the time.

use std::ffi::{c_int, c_void};

use libc::{CLOCK_REALTIME, clockid_t, time_t, timespec, timeval};

use crate::real::{MICROSECOND, to_timespec};
use crate::{clock, hook, reading};

pub fn read(clock: clockid_t) -> Option<timespec> {
    clock::start_of(clock).map(|start| to_timespec(start + reading::read()))
}

/// ISO C's name for `CLOCK_REALTIME`.
const TIME_UTC: c_int = 1;

hooks! {
    driver: hook::directly;

    fn clock_gettime(clock: clockid_t, out: *mut timespec) -> c_int {
        let Some((time, out)) = read(clock).zip(out.as_mut()) else { return next(clock, out) };
        *out = time;
        0
    }

    fn gettimeofday(out: *mut timeval, zone: *mut c_void) -> c_int {
        let result = next(out, zone);
        if let Some((time, out)) = read(CLOCK_REALTIME).zip(out.as_mut()) {
            *out = timeval { tv_sec: time.tv_sec, tv_usec: time.tv_nsec / MICROSECOND };
        }
        result
    }

    fn time(out: *mut time_t) -> time_t {
        let seconds = read(CLOCK_REALTIME).map_or(0, |time| time.tv_sec);
        if let Some(out) = out.as_mut() {
            *out = seconds;
        }
        seconds
    }

    fn timespec_get(out: *mut timespec, base: c_int) -> c_int {
        let Some(time) = read(CLOCK_REALTIME).filter(|_| base == TIME_UTC) else { return next(out, base) };
        *out = time;
        base
    }

    fn clock() -> libc::clock_t {
        reading::read() / MICROSECOND
    }
}
