//! Waiting for descriptors, and timers.

use std::ffi::{c_int, c_void};
use std::ptr::null;
use std::sync::atomic::Ordering;

use libc::{epoll_event, fd_set, itimerspec, nfds_t, pollfd, sigset_t, timespec, timeval};

use super::entropy;
use crate::real::{MICROSECOND, MILLISECOND, NEVER, Nanos, SECOND, from_timespec, to_timespec};
use crate::{clock, hook, idle, threads, timers, wait};

/// Waits for up to `duration`, or [`NEVER`] for no limit, with attempts that return a count as `poll` does. `None` leaves
/// the call to the system.
fn wait_for(duration: Option<Nanos>, mut attempt: impl FnMut(&timespec) -> c_int) -> Option<c_int> {
    let deadline = wait::deadline_after(duration);
    let has_timer = || threads::is_frame_thread() && timers::next_deadline() != NEVER;
    (deadline.is_some() || duration == Some(NEVER) && has_timer()).then(|| {
        wait::for_descriptors(deadline, |duration| Some(attempt(&to_timespec(duration))).filter(|&count| count != 0))
            .unwrap_or(0)
    })
}

/// Passes on the result of a `poll`. A toolkit's reader thread wakes the event loop with the first of several events, and
/// how many the loop then finds must not depend on timing.
fn after_batch(ready: c_int) -> c_int {
    if ready > 0 && threads::HAS_HELPERS.load(Ordering::Relaxed) && threads::is_main() {
        idle::Purpose::Events.wait();
    }
    ready
}

fn from_milliseconds(timeout: c_int) -> Option<Nanos> {
    Some(if timeout < 0 { NEVER } else { Nanos::from(timeout) * MILLISECOND })
}

fn from_optional(timeout: Option<&timespec>) -> Option<Nanos> {
    timeout.map_or(Some(NEVER), from_timespec)
}

/// # Safety
/// The arguments are those of `ppoll`.
unsafe fn real_ppoll(requests: *mut pollfd, count: nfds_t, limit: &timespec, mask: *const sigset_t) -> c_int {
    // SAFETY: this is the function's signature.
    unsafe {
        next!(ppoll(*mut pollfd, nfds_t, *const timespec, *const sigset_t) -> c_int)(requests, count, limit, mask)
    }
}

/// An attempt that waits until `descriptor` is readable, and then calls `take`.
///
/// # Safety
/// `mask` is null or a signal set.
unsafe fn when_readable(
    descriptor: c_int,
    mask: *const sigset_t,
    take: impl Fn() -> c_int,
) -> impl Fn(&timespec) -> c_int {
    // SAFETY: there is one request.
    move |limit| match unsafe {
        real_ppoll(&mut pollfd { fd: descriptor, events: libc::POLLIN, revents: 0 }, 1, limit, mask)
    } {
        1 => take(),
        result => result,
    }
}

/// [`wait_for`] for `select`, whose sets each attempt overwrites.
///
/// # Safety
/// The arguments are those of `pselect`.
unsafe fn select_for(
    count: c_int,
    sets: [*mut fd_set; 3],
    duration: Option<Nanos>,
    mask: *const sigset_t,
) -> Option<c_int> {
    let mut saved = [[0_u8; libc::FD_SETSIZE / 8]; 3];
    let size = usize::try_from(count).ok().filter(|&count| count <= libc::FD_SETSIZE)?.div_ceil(8);
    let given = || sets.into_iter().map(<*mut fd_set>::cast::<u8>).enumerate().filter(|(_, set)| !set.is_null());
    // SAFETY: a set has a bit for each of `count` descriptors, and this is the function's signature.
    unsafe {
        given().for_each(|(index, set)| set.copy_to(saved[index].as_mut_ptr(), size));
        let pselect =
            next!(pselect(c_int, *mut fd_set, *mut fd_set, *mut fd_set, *const timespec, *const sigset_t) -> c_int);
        wait_for(duration, |limit| {
            given().for_each(|(index, set)| set.copy_from(saved[index].as_ptr(), size));
            pselect(count, sets[0], sets[1], sets[2], limit, mask)
        })
    }
}

/// `read`, through `real_read`, for timers and random devices too.
///
/// # Safety
/// `real_read` reads into `buffer`, and returns what `read` does.
unsafe fn read_with(descriptor: c_int, buffer: *mut c_void, real_read: impl FnOnce() -> isize) -> isize {
    let is_timer = timers::find(descriptor).is_some();
    // SAFETY: `F_GETFL` takes no pointer, and as many bytes are written as were read.
    unsafe {
        if is_timer && libc::fcntl(descriptor, libc::F_GETFL) & libc::O_NONBLOCK == 0 {
            wait_for(Some(NEVER), when_readable(descriptor, null(), || 1));
        }
        let length = real_read();
        if is_timer && length == 8 {
            timers::take_expiries(descriptor).inspect(|&expiries| buffer.cast::<u64>().write_unaligned(expiries));
        } else if length > 0 {
            entropy::replace_if_random(descriptor, buffer, length as usize);
        }
        length
    }
}

fn setting(timer: timers::Timer) -> itimerspec {
    let left = if timer.deadline == NEVER { 0 } else { (timer.deadline - clock::now()).max(1) };
    itimerspec { it_value: to_timespec(left), it_interval: to_timespec(timer.interval) }
}

fn is_armed(value: &itimerspec) -> bool {
    from_timespec(&value.it_value).is_some_and(|time| time > 0)
}

/// A timer's setting, with an absolute time moved to the real clock.
fn in_real_time(value: itimerspec, flags: c_int) -> itimerspec {
    let is_absolute = flags & libc::TIMER_ABSTIME != 0 && is_armed(&value);
    itimerspec { it_value: if is_absolute { clock::to_real(&value.it_value) } else { value.it_value }, ..value }
}

hooks! {
    driver: idle::in_driver;

    fn poll(requests: *mut pollfd, count: nfds_t, timeout: c_int) -> c_int {
        let ready = wait_for(from_milliseconds(timeout), |limit| real_ppoll(requests, count, limit, null()))
            .unwrap_or_else(|| next(requests, count, timeout));
        after_batch(ready)
    }

    fn ppoll(requests: *mut pollfd, count: nfds_t, timeout: *const timespec, mask: *const sigset_t) -> c_int {
        let ready = wait_for(from_optional(timeout.as_ref()), |limit| next(requests, count, limit, mask))
            .unwrap_or_else(|| next(requests, count, timeout, mask));
        after_batch(ready)
    }
}

hooks! {
    driver: hook::directly;

    /// The `_chk` forms are what `_FORTIFY_SOURCE` compiles the plain ones to.
    fn __poll_chk(requests: *mut pollfd, count: nfds_t, timeout: c_int, size: usize) -> c_int {
        let duration = from_milliseconds(timeout).filter(|_| count as usize <= size / size_of::<pollfd>());
        let ready = wait_for(duration, |limit| real_ppoll(requests, count, limit, null()))
            .unwrap_or_else(|| next(requests, count, timeout, size));
        after_batch(ready)
    }

    fn __ppoll_chk(requests: *mut pollfd, count: nfds_t, timeout: *const timespec, mask: *const sigset_t, size: usize) -> c_int {
        let ready = wait_for(from_optional(timeout.as_ref()), |limit| next(requests, count, limit, mask, size))
            .unwrap_or_else(|| next(requests, count, timeout, mask, size));
        after_batch(ready)
    }

    fn epoll_wait(epoll: c_int, events: *mut epoll_event, count: c_int, timeout: c_int) -> c_int {
        let duration = from_milliseconds(timeout).filter(|_| epoll >= 0);
        wait_for(duration, when_readable(epoll, null(), || next(epoll, events, count, 0)))
            .unwrap_or_else(|| next(epoll, events, count, timeout))
    }

    fn epoll_pwait(epoll: c_int, events: *mut epoll_event, count: c_int, timeout: c_int, mask: *const sigset_t) -> c_int {
        let duration = from_milliseconds(timeout).filter(|_| epoll >= 0);
        wait_for(duration, when_readable(epoll, mask, || next(epoll, events, count, 0, mask)))
            .unwrap_or_else(|| next(epoll, events, count, timeout, mask))
    }

    fn epoll_pwait2(epoll: c_int, events: *mut epoll_event, count: c_int, timeout: *const timespec, mask: *const sigset_t) -> c_int {
        wait_for(from_optional(timeout.as_ref()), |limit| next(epoll, events, count, limit, mask))
            .unwrap_or_else(|| next(epoll, events, count, timeout, mask))
    }

    fn select(count: c_int, read: *mut fd_set, write: *mut fd_set, except: *mut fd_set, timeout: *mut timeval) -> c_int {
        let duration = timeout.as_ref().map_or(NEVER, |timeout| {
            timeout.tv_sec.saturating_mul(SECOND).saturating_add(timeout.tv_usec.saturating_mul(MICROSECOND))
        });
        let start = clock::now();
        let Some(result) = select_for(count, [read, write, except], Some(duration), null()) else {
            return next(count, read, write, except, timeout);
        };
        // Linux gives back the time that is left.
        if let Some(timeout) = timeout.as_mut() {
            let left = (duration - (clock::now() - start)).max(0);
            *timeout = timeval { tv_sec: left / SECOND, tv_usec: left % SECOND / MICROSECOND };
        }
        result
    }

    fn pselect(count: c_int, read: *mut fd_set, write: *mut fd_set, except: *mut fd_set, timeout: *const timespec, mask: *const sigset_t) -> c_int {
        select_for(count, [read, write, except], from_optional(timeout.as_ref()), mask)
            .unwrap_or_else(|| next(count, read, write, except, timeout, mask))
    }

    fn read(descriptor: c_int, buffer: *mut c_void, length: usize) -> isize {
        read_with(descriptor, buffer, || next(descriptor, buffer, length))
    }

    fn __read_chk(descriptor: c_int, buffer: *mut c_void, length: usize, size: usize) -> isize {
        read_with(descriptor, buffer, || next(descriptor, buffer, length, size))
    }

    fn timerfd_settime(descriptor: c_int, flags: c_int, new: *const itimerspec, old: *mut itimerspec) -> c_int {
        let Some(&value) = new.as_ref() else { return next(descriptor, flags, new, old) };
        let previous = timers::remove(descriptor);
        if next(descriptor, flags, &in_real_time(value, flags), old) != 0 {
            return -1;
        }
        if let Some((previous, old)) = previous.zip(old.as_mut()) {
            *old = setting(previous);
        }
        let deadline = match flags & libc::TFD_TIMER_ABSTIME {
            0 => wait::deadline_after(from_timespec(&value.it_value)),
            _ => clock::from_absolute(&value.it_value).filter(|_| is_armed(&value) && threads::is_frame_thread()),
        };
        if let Some((deadline, interval)) = deadline.zip(from_timespec(&value.it_interval)) {
            timers::start(descriptor, deadline, interval);
        }
        0
    }

    fn timerfd_gettime(descriptor: c_int, out: *mut itimerspec) -> c_int {
        let Some((timer, out)) = timers::find(descriptor).zip(out.as_mut()) else { return next(descriptor, out) };
        *out = setting(timer);
        0
    }

    /// A timer that sends signals runs in real time.
    fn timer_settime(timer: libc::timer_t, flags: c_int, new: *const itimerspec, old: *mut itimerspec) -> c_int {
        new.as_ref().map_or_else(|| next(timer, flags, new, old), |&value| next(timer, flags, &in_real_time(value, flags), old))
    }
}
