//! The system's other clocks, in terms of the one that the engine uses.

use crate::sync::now;
use crate::{Nanos, SECOND};

/// How far a clock is ahead of `CLOCK_MONOTONIC`.
#[derive(Clone, Copy, Debug, Default)]
pub struct ClockOffset(i64);

impl ClockOffset {
    /// As it is now. `None` if there is no such clock.
    pub fn of(clock: libc::clockid_t) -> Option<Self> {
        if clock == libc::CLOCK_MONOTONIC {
            return Some(Self::default());
        }
        let sample = || {
            let (before, mut time) = (now(), libc::timespec { tv_sec: 0, tv_nsec: 0 });
            // SAFETY: `time` is a valid place for the result.
            let status = unsafe { libc::clock_gettime(clock, &mut time) };
            let (spread, time) = (now() - before, time.tv_sec as Nanos * SECOND + time.tv_nsec as Nanos);
            (status == 0).then(|| (spread, time.wrapping_sub(before + spread / 2) as i64))
        };
        // The quickest sample is one in which the thread was not interrupted.
        (0..3).filter_map(|_| sample()).min().map(|(_, offset)| Self(offset))
    }

    pub fn to_monotonic(self, time: Nanos) -> Nanos {
        time.saturating_add_signed(-self.0)
    }

    pub fn to_clock(self, monotonic: Nanos) -> Nanos {
        monotonic.saturating_add_signed(self.0)
    }
}
