//! When the display can change.

use crate::Nanos;

/// Simulated vblanks fall on the multiples of the period, so all windows and display events share one phase.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    pub period: Nanos,
    pub vblanks: Vblanks,
    /// Whether a compositor picks the latest frame at each vblank, so that only FIFO frames need wait for one here.
    pub is_composited: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vblanks {
    /// Simulated, one in each period.
    Periodic,
    /// Simulated, also one whenever a frame is ready.
    Free,
    /// The window system's. It is sent frames as they become ready, and says later when it showed them.
    External {
        /// Whether it can hold a frame until its target time.
        takes_targets: bool,
    },
}

impl Clock {
    pub fn is_external(self) -> bool {
        matches!(self.vblanks, Vblanks::External { .. })
    }

    pub fn first_vblank_from(self, time: Nanos) -> Nanos {
        time.div_ceil(self.period).saturating_mul(self.period)
    }

    pub fn last_vblank_by(self, time: Nanos) -> Nanos {
        time - time % self.period
    }
}
