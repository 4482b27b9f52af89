//! Frame numbers, and what depends on them: which frames are captured, and `--exit-after`.
//!
//! In a process that has loaded vblank's OpenXR runtime, the headset's frames are the ones that count. Windows there,
//! the mirror among them, are not captured and do not end the process, and readbacks are no frames.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::capture::{self, PendingCapture};
use crate::{Picture, Source, journal, process, sequence, settings, time};

static HAS_HEADSET: LazyLock<bool> = LazyLock::new(process::has_xr_runtime);
static PRESENTED: AtomicU64 = AtomicU64::new(0);
/// How many of the frames up to `--exit-after` are over. Those of different windows can end in any order.
static ENDED: AtomicU64 = AtomicU64::new(0);

/// The number that the next frame will get.
pub fn upcoming() -> u64 {
    PRESENTED.load(Ordering::Relaxed) + 1
}

/// Whether each image that the application reads back is a frame, in place of each present.
pub fn counts_readbacks() -> bool {
    settings().source == Source::Readback && !*HAS_HEADSET
}

/// Where a frame is shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Output {
    /// A window, by any number that stays the same when its surface or swapchain is recreated.
    Window(u64),
    /// The OpenXR runtime's headset.
    Headset,
    /// The host, while [`counts_readbacks`].
    Readback,
}

/// A presented frame on its way to the display.
///
/// Dropping it says that the frame is over: shown, replaced or lost. Dropping the last frame of `--exit-after`
/// completes the captures and **ends the process**, from whatever thread.
#[derive(Debug)]
pub struct Frame {
    number: u64,
    counts_for_exit: bool,
    pending: Option<PendingCapture>,
}

impl Frame {
    /// Numbers a frame. Call it on the application's thread for each present or readback that is accepted,
    /// so that numbers repeat.
    pub fn next(output: Output) -> Self {
        let settings = settings();
        let window = if let Output::Window(window) = output { Some(window) } else { None };
        let mut frame = Self { number: upcoming(), counts_for_exit: false, pending: None };
        if window.is_some() && counts_readbacks() {
            return frame;
        }
        frame.number = PRESENTED.fetch_add(1, Ordering::Relaxed) + 1;
        journal::record_frame(frame.number);
        if window.is_some() && *HAS_HEADSET {
            return frame;
        }
        time::count_frame();
        if settings.capture.is_some() || settings.exit_after.is_some() {
            let place = sequence::place(frame.number, window);
            let in_run = settings.exit_after.is_none_or(|last| place.number <= last);
            let is_chosen = in_run && settings.frames.as_ref().is_none_or(|frames| frames.contains(place.number));
            let folder = settings.capture.as_ref().filter(|_| is_chosen);
            frame.pending = folder.map(|folder| PendingCapture::new(folder.join(&place.file)));
            // A test runner's process has further tests to run, and results to report.
            frame.counts_for_exit = settings.exit_after.is_some() && in_run && !place.is_in_test;
        }
        frame
    }

    /// From 1, over all outputs of the process.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// Whether [`Frame::capture`] still wants this frame's pixels.
    pub fn is_wanted(&self) -> bool {
        self.pending.is_some()
    }

    /// If this frame is to be captured, takes `picture()` and has it encoded and written on another thread.
    ///
    /// Call it as soon as the frame is rendered, even if it will never be shown, so that captures do not depend on
    /// timing. It blocks only while the writer is far behind. `None`, for a lack of memory, fails the run.
    pub fn capture<P: Into<Option<Picture>>>(&mut self, picture: impl FnOnce() -> P) {
        if let Some(pending) = self.pending.take() {
            match picture().into() {
                Some(picture) => pending.deliver(picture),
                None => process::fail(format_args!("capture failed: there is no memory for frame {}", self.number)),
            }
        }
    }
}

impl Drop for Frame {
    fn drop(&mut self) {
        self.pending = None;
        if self.counts_for_exit && Some(ENDED.fetch_add(1, Ordering::AcqRel) + 1) == settings().exit_after {
            capture::flush();
            process::end();
        }
    }
}
