//! When the display can change.

use crate::Nanos;

/// Vblanks fall on the multiples of the period, so all windows and display events share one phase.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    pub period: Nanos,
    /// Whether a vblank also comes whenever a frame is ready.
    pub is_free: bool,
    /// Whether a compositor picks the latest frame at each vblank, so that only FIFO frames need wait for one here.
    pub is_composited: bool,
}

impl Clock {
    pub fn first_vblank_from(self, time: Nanos) -> Nanos {
        time.div_ceil(self.period).saturating_mul(self.period)
    }

    pub fn last_vblank_by(self, time: Nanos) -> Nanos {
        time - time % self.period
    }
}
