//! A frame's way from the present call to the screen, as captures and the trace see it.

use std::sync::{Arc, Weak};

use ash::vk::Extent2D;
use vblank_harness::Picture;
use vblank_harness::frames::Frame;
use vblank_harness::trace::{self, Stage};

use super::Shared;
use crate::engine::Payload;
use crate::pixels::{Composer, Encoding};
use crate::state::Serial;
use crate::sync::now;
use crate::{Error, Nanos, display};

/// A queued present that waits for its semaphores. It holds nothing of the window system, so any thread may keep it
/// for any time. Dropping it before it is ready says that the device is lost.
pub struct PendingFrame {
    pub(super) shared: Arc<Shared>,
    pub(super) serial: Serial,
    pub(super) image: usize,
    /// The size at which the frame is shown.
    pub(super) extent: Extent2D,
    pub(super) acquired_at: Nanos,
    /// `None` for a rejected present.
    pub(super) frame: Option<Frame>,
    pub(super) is_ready: bool,
}

impl PendingFrame {
    /// The semaphores have signalled, so the image holds the frame.
    pub fn mark_ready(mut self) {
        let shared = &self.shared;
        shared.finish_late_signal(self.image);
        if let Some(frame) = &mut self.frame {
            frame.capture(|| {
                if shared.is_display && !display::is_on() {
                    return Picture::black(self.extent.width, self.extent.height);
                }
                let capture_composer =
                    shared.capture_composer.get_or_init(|| Composer::new(shared.appearance, Encoding::RGB8));
                capture_composer.picture(&shared.images[self.image], self.extent)
            });
        }
        self.is_ready = true;
    }
}

impl Drop for PendingFrame {
    fn drop(&mut self) {
        let (shared, ready_at) = (&self.shared, now());
        let frame = self.frame.take();
        shared.trace(self.image, Stage::Render, frame.as_ref().map(Frame::number), self.acquired_at, ready_at);
        let trace = FrameTrace { shared: Arc::downgrade(shared), image: self.image, frame, ready_at };
        shared.engine.update(|state| {
            if !self.is_ready {
                state.fail(Error::DeviceLost);
            }
            state.ready(self.serial, ready_at, trace);
            // Waking the presentation thread only to move no pixels would be most of a headless frame's cost.
            if shared.is_offscreen {
                state.run_offscreen(now());
            }
        });
    }
}

/// What the trace needs to know of a frame while it is queued.
pub(super) struct FrameTrace {
    shared: Weak<Shared>,
    image: usize,
    frame: Option<Frame>,
    ready_at: Nanos,
}

/// The frame that the window shows, for the trace.
pub(super) struct OnDisplay {
    image: usize,
    frame: Option<u64>,
    since: Nanos,
}

impl Payload for FrameTrace {
    fn end(self, shown: Option<Nanos>) {
        let Some(shared) = self.shared.upgrade().filter(|_| trace::enabled()) else { return };
        let frame = self.frame.as_ref().map(Frame::number);
        shared.trace(self.image, Stage::Queue, frame, self.ready_at, shown.unwrap_or_else(now));
        if let Some(since) = shown {
            shared.replace_display(Some(OnDisplay { image: self.image, frame, since }), since);
        }
    }
}

impl Shared {
    pub(super) fn trace(&self, image: usize, stage: Stage, frame: Option<u64>, start: Nanos, end: Nanos) {
        trace::span(trace::Track { swapchain: self.number, image: image as u32 }, stage, frame, start, end);
    }

    pub(super) fn replace_display(&self, next: Option<OnDisplay>, time: Nanos) {
        let last = std::mem::replace(&mut *self.on_display.lock(), next);
        if let Some(OnDisplay { image, frame, since }) = last {
            self.trace(image, Stage::Display, frame, since, time);
        }
    }
}
