//! The C library's `syscall`, which is how Rust, GLib and Qt wait on futexes.

use std::ffi::{c_int, c_long};

use libc::{FUTEX_CLOCK_REALTIME, timespec};

use super::{clocks, sleeps};
use crate::{clock, hook, random, real, wait};

/// A futex wait with a time limit. `None` leaves the call to the system.
///
/// # Safety
/// The arguments are those of futex(2).
unsafe fn futex([address, operation, value, limit, _, bits]: [usize; 6]) -> Option<c_long> {
    let operation = operation as c_int;
    // SAFETY: both waits take null or a `timespec`.
    let limit = || unsafe { (limit as *const timespec).as_ref() };
    let (deadline, bits) = match operation & libc::FUTEX_CMD_MASK {
        libc::FUTEX_WAIT => (wait::deadline_after(real::from_timespec(limit()?))?, u32::MAX as usize),
        libc::FUTEX_WAIT_BITSET => (clock::from_absolute(limit()?)?, bits),
        _ => return None,
    };
    let operation = (operation & !libc::FUTEX_CMD_MASK & !FUTEX_CLOCK_REALTIME | libc::FUTEX_WAIT_BITSET) as usize;
    // A change between two attempts is not lost, since the kernel compares the word with `value` each time.
    let attempt = |duration| {
        let limit = real::after(duration);
        // SAFETY: only the limit differs from the application's call.
        let result =
            unsafe { real::syscall(libc::SYS_futex, [address, operation, value, &raw const limit as usize, 0, bits]) };
        (result == 0 || real::errno() != libc::ETIMEDOUT).then_some(result)
    };
    Some(wait::until(deadline, attempt).unwrap_or_else(|| {
        real::set_errno(libc::ETIMEDOUT);
        -1
    }))
}

hooks! {
    driver: hook::directly;

    fn syscall(number: c_long, a: usize, b: usize, c: usize, d: usize, e: usize, f: usize) -> c_long {
        let replaced = match number {
            libc::SYS_futex => futex([a, b, c, d, e, f]),
            libc::SYS_nanosleep => sleeps::on_clock(libc::CLOCK_MONOTONIC, 0, a as _, b as _).map(c_long::from),
            libc::SYS_clock_nanosleep => sleeps::on_clock(a as _, b as _, c as _, d as _).map(c_long::from),
            libc::SYS_clock_gettime if b != 0 => clocks::read(a as _).map(|time| (b as *mut timespec).write(time)).map(|()| 0),
            libc::SYS_getrandom if a != 0 => {
                random::fill(a as _, b);
                Some(b as c_long)
            }
            _ => None,
        };
        replaced.unwrap_or_else(|| next(number, a, b, c, d, e, f))
    }
}
