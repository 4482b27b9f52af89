//! Virtual time, in nanoseconds since the process started, and the clocks that show it.

use std::sync::atomic::{AtomicI64, AtomicU64, Ordering::SeqCst};

use libc::clockid_t;

use crate::config;
use crate::real::{self, MILLISECOND, NEVER, Nanos, SECOND};

/// Noon on 1 January 2030, UTC. Tools complain of files that are newer than the clock, and not of older ones.
const REALTIME_START: Nanos = 1_893_499_200 * SECOND;
/// Small enough for a program that keeps seconds in a `float`.
const MONOTONIC_START: Nanos = 1000 * SECOND;
/// Waits that end this soon after a frame are a frame limiter's, and take no real time. A longer one may be a limit on
/// something outside the process, which must get its time.
const SKIPPED_AFTER_FRAME: Nanos = 250 * MILLISECOND;

static NOW: AtomicI64 = AtomicI64::new(0);
static PERIOD: AtomicI64 = AtomicI64::new(SECOND / 60);
static FRAMES: AtomicU64 = AtomicU64::new(0);
/// The time of the latest frame's vblank.
static VBLANK: AtomicI64 = AtomicI64::new(0);

pub fn now() -> Nanos {
    NOW.load(SeqCst)
}

pub fn period() -> Nanos {
    PERIOD.load(SeqCst)
}

pub fn set_period(period: Nanos) {
    PERIOD.store(period.max(1), SeqCst);
}

pub fn frames() -> u64 {
    FRAMES.load(SeqCst)
}

pub fn advance_to(time: Nanos) {
    NOW.fetch_max(time, SeqCst);
}

/// The vblank of a frame that may be shown from `earliest`: the next one, or the first that is not in the past.
pub fn next_vblank(earliest: Nanos) -> Nanos {
    let first_from = |time: Nanos| (time as u64).next_multiple_of(period() as u64) as Nanos;
    first_from(now().max(earliest).max(VBLANK.load(SeqCst) + 1))
}

/// Counts a frame, and returns its vblank.
pub fn count_frame() -> Nanos {
    let vblank = next_vblank(0);
    FRAMES.fetch_add(1, SeqCst);
    VBLANK.fetch_max(vblank, SeqCst);
    vblank
}

/// Whether a wait until `deadline` need take no real time.
pub fn may_skip_to(deadline: Nanos) -> bool {
    frames() > 0 && deadline <= VBLANK.load(SeqCst) + SKIPPED_AFTER_FRAME
}

/// What a clock shows at virtual time 0, if it is one that is replaced. The seed moves the start, for the programs that
/// take their random numbers from the time.
pub fn start_of(clock: clockid_t) -> Option<Nanos> {
    let shift = |seconds: u64| (config::seed() % seconds) as Nanos * (SECOND + 1_001_001);
    match clock {
        libc::CLOCK_REALTIME | libc::CLOCK_REALTIME_COARSE | libc::CLOCK_REALTIME_ALARM | libc::CLOCK_TAI => {
            Some(REALTIME_START + shift(100_000_007))
        }
        libc::CLOCK_MONOTONIC
        | libc::CLOCK_MONOTONIC_RAW
        | libc::CLOCK_MONOTONIC_COARSE
        | libc::CLOCK_BOOTTIME
        | libc::CLOCK_BOOTTIME_ALARM => Some(MONOTONIC_START + shift(1009)),
        libc::CLOCK_PROCESS_CPUTIME_ID | libc::CLOCK_THREAD_CPUTIME_ID => Some(0),
        _ => None,
    }
}

/// The virtual time of an absolute deadline, unless it is invalid or never comes.
///
/// Its size tells which clock it is on, which a condition variable or a timer does not.
pub fn from_absolute(deadline: &libc::timespec) -> Option<Nanos> {
    let deadline = real::from_timespec(deadline).filter(|&deadline| deadline != NEVER)?;
    Some(deadline - start_of(if is_date(deadline) { libc::CLOCK_REALTIME } else { libc::CLOCK_MONOTONIC })?)
}

fn is_date(time: Nanos) -> bool {
    time > REALTIME_START / 2
}

/// The real time that is as far from now as `deadline` is in virtual time, on the same clock.
pub fn to_real(deadline: &libc::timespec) -> libc::timespec {
    let Some(time) = from_absolute(deadline) else { return *deadline };
    let clock = if is_date(deadline.tv_sec * SECOND) { libc::CLOCK_REALTIME } else { libc::CLOCK_MONOTONIC };
    real::to_timespec(real::read_clock(clock).saturating_add((time - now()).max(0)))
}
