//! Handing out images, and taking them back unpresented.

use std::sync::atomic::Ordering;

use vblank_harness::faults::{self, Call};
use vblank_harness::settings;
use vblank_harness::trace::Stage;

use super::{Optimality, Swapchain};
use crate::state::Owner;
use crate::sync::now;
use crate::{Error, Nanos, Result, SECOND};

/// The longest that an injected timeout takes.
const LONGEST_INJECTED_WAIT: Nanos = SECOND;

pub struct Acquired {
    pub image: usize,
    pub optimality: Optimality,
}

impl Swapchain {
    pub fn is_acquired(&self, image: usize) -> bool {
        self.shared.engine.inspect(|state| state.owner(image)) == Some(Owner::Application)
    }

    /// Whether an acquire is sure to end.
    pub fn guarantees_progress(&self) -> bool {
        self.spare_images.is_none_or(|spare| self.shared.engine.inspect(|state| state.acquired_count()) <= spare)
    }

    /// On success `signal` is called, and what it gives is called once the image may be drawn to. That is nearly always
    /// before this returns.
    pub fn acquire<F>(&self, timeout: Nanos, signal: impl FnOnce() -> F) -> Result<Acquired>
    where
        F: FnOnce() + Send + 'static,
    {
        let start = now();
        if let Some(fault) = faults::inject_timed(Call::Acquire, timeout) {
            self.apply_fault(fault, start + timeout.min(LONGEST_INJECTED_WAIT))?;
        }
        // Without simulated events, a look at the window with each present is enough.
        if !settings().faults.is_empty() {
            self.observe();
        }
        let image =
            self.shared.engine.acquire(self.threading.events(), start.saturating_add(timeout), faults::shuffle());
        let image =
            image.map_err(|error| if error == Error::Timeout && timeout == 0 { Error::NotReady } else { error })?;
        self.shared.finish_late_signal(image);
        let end = now();
        self.acquired_at[image].store(end, Ordering::Relaxed);
        self.shared.trace(image, Stage::Acquire, None, start, end);
        match faults::late_acquire().filter(|_| !self.is_shared()) {
            Some(delay) => self.signal_late(image, delay.as_nanos() as Nanos, signal()),
            None => signal()(),
        }
        Ok(Acquired { image, optimality: self.optimality() })
    }

    /// Gives back an acquired image without showing it.
    pub fn release(&self, image: usize) {
        self.shared.engine.update(|state| state.release(image));
    }
}
