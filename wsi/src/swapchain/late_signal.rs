//! The `late-acquire` event: an image is handed out while the display still has it.

use std::sync::Arc;

use vblank_harness::misuse;

use super::{Shared, Swapchain};
use crate::sync::{Thread, now};
use crate::{Memory, Nanos};

/// Calls its function when dropped, so that no wait is stranded if there is no memory or no thread for the delay.
struct Signal<F: FnOnce()>(Option<F>);

impl<F: FnOnce()> Drop for Signal<F> {
    fn drop(&mut self) {
        self.0.take().into_iter().for_each(|signal| signal());
    }
}

impl Swapchain {
    /// Calls `signal` after `delay`. Whatever is drawn to the image before then is reported and lost.
    pub(super) fn signal_late(&self, image: usize, delay: Nanos, signal: impl FnOnce() + Send + 'static) {
        let (shared, deadline) = (Arc::clone(&self.shared), now() + delay);
        let signal = Signal(Some(signal));
        let Ok(before) = Memory::private(shared.images[image].size()) else { return };
        before.copy_from(&shared.images[image]);
        let thread = Thread::spawn("vblank-acquire", move || {
            shared.engine.wait(deadline, |state| (state.is_closed() || state.is_lost()).then_some(()));
            let memory = &shared.images[image];
            if !memory.equals(&before) {
                let problem = "it was drawn to before the acquire's semaphore or fence had signalled";
                misuse("SYNC-HAZARD-WRITE-AFTER-PRESENT", format_args!("swapchain image {image}"), problem);
                memory.copy_from(&before);
            }
            drop(signal);
        });
        *self.shared.late_signals[image].lock() = thread.ok();
    }
}

impl Shared {
    /// Waits until the display has let go of an image that was handed out early.
    pub(super) fn finish_late_signal(&self, image: usize) {
        *self.late_signals[image].lock() = None;
    }
}
