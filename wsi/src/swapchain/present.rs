//! Queueing frames, and waiting until they are shown.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use vblank_harness::{faults, frames, time};

use super::{Optimality, PendingFrame, Swapchain, Threading};
use crate::sync::now;
use crate::{Nanos, Request, Result, Target};

/// What became of a present.
pub struct Presented {
    pub result: Result<Optimality>,
    /// To be marked ready once the present's semaphores have signalled, whatever the result.
    pub pending: Option<PendingFrame>,
}

impl Swapchain {
    /// Queues an image that [is acquired](Self::is_acquired). [`Self::finish_present`] must follow, once something
    /// is sure to mark the frame ready.
    pub fn present(&self, mut request: Request) -> Presented {
        self.observe();
        let simulated = simulate_timing(&mut request);
        let image = request.image;
        let (serial, status) = self.shared.engine.inspect(|state| (state.present(request), state.status()));
        if let (Ok(serial), Some(vblank)) = (serial, simulated) {
            self.shared.engine.inspect(|state| state.timings.simulate(serial, vblank));
        }
        let pending = serial.ok().map(|serial| PendingFrame {
            shared: Arc::clone(&self.shared),
            serial,
            image,
            extent: self.shared.shown_extent(),
            acquired_at: self.acquired_at[image].load(Ordering::Relaxed),
            frame: status.is_ok().then(|| self.count_frame(simulated)),
            is_ready: false,
        });
        Presented { result: status.and(serial).map(|_| self.optimality()), pending }
    }

    fn count_frame(&self, simulated_vblank: Option<Nanos>) -> frames::Frame {
        simulated_vblank.into_iter().for_each(time::advance_to);
        if let Some(stall) = faults::stall() {
            self.shared.engine.inspect(|state| state.stall_until(now() + stall.as_nanos() as Nanos));
        }
        frames::Frame::next(self.window)
    }

    /// Whether [`Self::finish_present`] waits for the frame.
    pub fn sends_in_present(&self) -> bool {
        matches!(self.threading, Threading::Caller { .. })
    }

    /// For a compositor, waits for the frame and commits it.
    pub fn finish_present(&self) -> Result {
        let Threading::Caller { presenter, events } = &self.threading else { return Ok(()) };
        self.shared.engine.drain(events.as_deref(), |frame| presenter.lock().show(frame));
        self.shared.engine.inspect(|state| state.status())
    }

    pub fn wait_for_present(&self, present_id: u64, timeout: Nanos) -> Result<Optimality> {
        let deadline = now().saturating_add(timeout);
        self.shared.engine.wait_for_present(self.threading.events(), present_id, deadline).map(|()| self.optimality())
    }
}

/// Under `--time frames`, a frame's target and its reported times are on the application's clock, and the engine does not
/// wait for them. Gives the frame's vblank on that clock.
fn simulate_timing(request: &mut Request) -> Option<Nanos> {
    let vblank = time::simulated_vblank(|now| match request.target {
        Target::Any => now,
        Target::At(time) => time,
        Target::After(delay) => now.saturating_add(delay),
    })?;
    request.target = Target::Any;
    Some(vblank)
}
