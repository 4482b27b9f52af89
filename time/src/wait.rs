//! Timed waits.
//!
//! Each kind of wait is given as an *attempt*: a function that really waits for up to some nanoseconds, and returns
//! `None` if they run out.

use std::cell::Cell;

use crate::idle::{IdleWait, Purpose};
use crate::real::{self, MILLISECOND, NEVER, Nanos};
use crate::{clock, threads, timers};

/// How often a waiting thread looks whether another's frames have brought its deadline.
const SLICE: Nanos = 2 * MILLISECOND;

thread_local! {
    /// A virtual time, and how long this thread has really waited at it. Without that, events that keep interrupting a
    /// wait would keep its deadline away for ever.
    static WAITED: Cell<(Nanos, Nanos)> = const { Cell::new((0, 0)) };
    static WAITS: Cell<u64> = const { Cell::new(0) };
}

pub fn advance_to(time: Nanos) {
    clock::advance_to(time);
    timers::update();
}

/// How many timed waits this thread has begun as a frame thread.
pub fn count() -> u64 {
    WAITS.get()
}

/// The deadline of a relative wait, unless the C library can be left to do it: for no time, for ever, or on a thread
/// that waits in real time.
pub fn deadline_after(duration: Option<Nanos>) -> Option<Nanos> {
    let deadline = clock::now().checked_add(duration.filter(|&duration| duration > 0)?);
    deadline.filter(|&deadline| deadline != NEVER && threads::is_frame_thread())
}

/// Waits until an attempt succeeds, or gives `None` at `deadline`.
pub fn until<T>(deadline: Nanos, mut attempt: impl FnMut(Nanos) -> Option<T>) -> Option<T> {
    if deadline <= clock::now() || !threads::is_frame_thread() {
        return attempt(deadline.saturating_sub(clock::now()).max(0));
    }
    WAITS.set(WAITS.get() + 1);
    threads::set_deadline(deadline);
    let result = wait_in_real_time(deadline, &mut attempt).or_else(|| run_out(deadline, &mut attempt));
    threads::set_deadline(NEVER);
    result
}

/// Lets as much real time pass as the wait asks for, unless it may be skipped.
fn wait_in_real_time<T>(deadline: Nanos, attempt: &mut impl FnMut(Nanos) -> Option<T>) -> Option<T> {
    loop {
        let (now, start) = (clock::now(), real::now());
        let waited = Some(WAITED.get()).filter(|&(at, _)| at == now).map_or(0, |(_, waited)| waited);
        let left = deadline - now - waited;
        if left <= 0 || clock::may_skip_to(deadline) {
            return None;
        }
        let result = attempt(if threads::another_may_present() { left.min(SLICE) } else { left });
        WAITED.set((now, waited + real::now() - start));
        if result.is_some() {
            return result;
        }
    }
}

/// Goes on waiting while anything could still end the wait, and then moves time to the deadline.
fn run_out<T>(deadline: Nanos, attempt: &mut impl FnMut(Nanos) -> Option<T>) -> Option<T> {
    let mut idle = IdleWait::new(Purpose::Timeout);
    while clock::now() < deadline {
        let is_first = deadline <= threads::deadline_of_others();
        if !is_first {
            idle = IdleWait::new(Purpose::Timeout);
        }
        let is_over = is_first && idle.is_over();
        let result = attempt(if is_over {
            0
        } else if is_first {
            idle.pause()
        } else {
            SLICE
        });
        if result.is_some() {
            return result;
        }
        if is_over {
            advance_to(deadline);
        }
    }
    None
}

/// As [`until`] for a wait on descriptors, among which timers may be. `None` waits for ever.
pub fn for_descriptors<T>(deadline: Option<Nanos>, mut attempt: impl FnMut(Nanos) -> Option<T>) -> Option<T> {
    let deadline = deadline.unwrap_or(NEVER);
    loop {
        let next = deadline.min(timers::next_deadline());
        let result = if next == NEVER { attempt(NEVER) } else { until(next, &mut attempt).or_else(|| attempt(0)) };
        if result.is_some() || deadline <= clock::now() {
            return result;
        }
    }
}
