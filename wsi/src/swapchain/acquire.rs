//! Handing out images, and taking them back unpresented.

use std::sync::atomic::Ordering;

use vblank_harness::faults::{self, Call};
use vblank_harness::settings;
use vblank_harness::trace::Stage;

use super::{Fitness, Swapchain, Threading};
use crate::state::Owner;
use crate::sync::now;
use crate::{Error, MILLISECOND, Nanos, Result, SECOND};

/// How often a wait for a compositor checks whether another thread has made the swapchain fail.
const COMPOSITOR_SLICE: Nanos = 50 * MILLISECOND;
/// The longest that an injected timeout takes.
const LONGEST_INJECTED_WAIT: Nanos = SECOND;

pub struct Acquired {
    pub image: usize,
    pub fitness: Fitness,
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
        let image = self.take_image(start.saturating_add(timeout), faults::shuffle());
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
        Ok(Acquired { image, fitness: self.fitness() })
    }

    fn take_image(&self, deadline: Nanos, shuffle: Option<usize>) -> Result<usize> {
        let engine = &self.shared.engine;
        let Threading::Caller(presenter) = &self.threading else { return engine.acquire(deadline, shuffle) };
        let mut wake = 0;
        loop {
            let released = presenter.lock().output.as_mut().map_or(Ok(Vec::new()), |output| output.released(wake));
            engine.update(|state| match released {
                Ok(images) => images.into_iter().for_each(|image| state.release_from_screen(image)),
                Err(error) => state.fail(error),
            });
            match engine.acquire(0, shuffle) {
                Err(Error::Timeout) if now() < deadline => wake = deadline.min(now() + COMPOSITOR_SLICE),
                result => return result,
            }
        }
    }

    /// Gives back an acquired image without showing it.
    pub fn release(&self, image: usize) {
        self.shared.engine.update(|state| state.release(image));
    }
}
