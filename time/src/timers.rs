//! The timerfds of frame threads, which expire in virtual time.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Mutex, MutexGuard, PoisonError};

use libc::itimerspec;

use crate::clock;
use crate::real::{self, MILLISECOND, NEVER, Nanos, SECOND, to_timespec};

/// The kernel's timer is set this much later, in case the application waits for it in a way that is not seen here.
const FALLBACK_DELAY: Nanos = 2 * SECOND;

#[derive(Clone, Copy)]
pub struct Timer {
    descriptor: c_int,
    pub deadline: Nanos,
    /// 0 for a single expiry.
    pub interval: Nanos,
    /// The expiries that have not been read.
    expiries: u64,
}

static TIMERS: Mutex<[Option<Timer>; 16]> = Mutex::new([None; 16]);
/// Spares the programs that have no timer the lock, which `read` in a signal handler could find taken.
static IS_USED: AtomicBool = AtomicBool::new(false);

fn timers() -> Option<MutexGuard<'static, [Option<Timer>; 16]>> {
    IS_USED.load(SeqCst).then(|| TIMERS.lock().unwrap_or_else(PoisonError::into_inner))
}

/// Has the kernel's timer expire after `delay`. Fails if the descriptor has been closed.
fn arm(descriptor: c_int, delay: Nanos, interval: Nanos) -> bool {
    let value = itimerspec { it_value: to_timespec(delay), it_interval: to_timespec(interval) };
    // SAFETY: the kernel only reads `value`.
    unsafe {
        real::syscall(libc::SYS_timerfd_settime, [descriptor as usize, 0, &raw const value as usize, 0, 0, 0]) == 0
    }
}

impl Timer {
    /// Brings the kernel's timer in line with virtual time, and says whether it still exists.
    fn update(&mut self) -> bool {
        let (now, was_readable) = (clock::now(), self.expiries > 0);
        if self.deadline <= now {
            let count = (now - self.deadline).checked_div(self.interval).map_or(1, |more| more + 1);
            self.expiries += count as u64;
            self.deadline =
                if self.interval == 0 { NEVER } else { self.deadline.saturating_add(count * self.interval) };
        }
        match self.expiries {
            0 if self.deadline == NEVER => false,
            0 => arm(self.descriptor, (self.deadline - now).saturating_add(FALLBACK_DELAY), self.interval),
            _ if was_readable => true,
            // The kernel takes a moment to make it readable, in which the application must not look.
            _ => arm(self.descriptor, 1, 0) && real::await_readable(self.descriptor, 100 * MILLISECOND),
        }
    }
}

/// Call it when virtual time has moved.
pub fn update() {
    for slot in timers().iter_mut().flat_map(|timers| timers.iter_mut()) {
        slot.take_if(|timer| !real::keeping_errno(|| timer.update()));
    }
}

/// Takes over a timer, unless there are too many.
pub fn start(descriptor: c_int, deadline: Nanos, interval: Nanos) {
    IS_USED.store(true, SeqCst);
    if let Some(mut timers) = timers()
        && let Some(slot) = timers.iter_mut().find(|slot| slot.is_none())
    {
        *slot = Some(Timer { descriptor, deadline, interval, expiries: 0 });
    }
    update();
}

pub fn remove(descriptor: c_int) -> Option<Timer> {
    timers()?.iter_mut().find_map(|slot| slot.take_if(|timer| timer.descriptor == descriptor))
}

/// The timer with this descriptor. One that was closed may have left its number to another kind of file.
pub fn find(descriptor: c_int) -> Option<Timer> {
    let timer = timers()?.into_iter().flatten().find(|timer| timer.descriptor == descriptor)?;
    let mut value = [to_timespec(0); 2];
    let arguments = [descriptor as usize, value.as_mut_ptr() as usize, 0, 0, 0, 0];
    // SAFETY: the kernel writes two `timespec`s.
    real::keeping_errno(|| unsafe { real::syscall(libc::SYS_timerfd_gettime, arguments) } == 0).then_some(timer)
}

/// After the application has read a timer: the number of expiries that it should see, if any were virtual.
pub fn take_expiries(descriptor: c_int) -> Option<u64> {
    let mut timers = timers()?;
    let timer = timers.iter_mut().flatten().find(|timer| timer.descriptor == descriptor && timer.expiries > 0)?;
    let expiries = std::mem::take(&mut timer.expiries);
    timer.update();
    Some(expiries)
}

pub fn next_deadline() -> Nanos {
    timers().and_then(|timers| timers.iter().flatten().map(|timer| timer.deadline).min()).unwrap_or(NEVER)
}

/// In a forked child, whose descriptors still name its parent's timers.
pub fn reset() {
    IS_USED.store(false, SeqCst);
}
