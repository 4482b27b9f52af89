//! Frame numbers, and what depends on them: which frames are captured, and `--exit-after`.
//!
//! In a process that has loaded vblank's OpenXR runtime, the headset's frames are the ones that count. Windows there,
//! the mirror among them, are not captured and do not end the process.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{LazyLock, Mutex};

use vblank_guest::lock;

use crate::capture::{self, PendingCapture};
use crate::{Picture, journal, process, settings};

static PRESENTED: AtomicU64 = AtomicU64::new(0);
/// How many of the frames up to `--exit-after` are over. Those of different windows can end in any order.
static ENDED: AtomicU64 = AtomicU64::new(0);

/// The number that the next frame will get.
pub fn upcoming() -> u64 {
    PRESENTED.load(Ordering::Relaxed) + 1
}

/// Where a frame is shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Output {
    /// A window, by any number that stays the same when its surface or swapchain is recreated.
    Window(u64),
    /// The OpenXR runtime's headset.
    Headset,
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
    /// Numbers a frame. Call it on the application's thread for each present that is accepted, so that numbers repeat.
    pub fn next(output: Output) -> Self {
        static HAS_HEADSET: LazyLock<bool> = LazyLock::new(process::has_xr_runtime);
        let settings = settings();
        let number = PRESENTED.fetch_add(1, Ordering::Relaxed) + 1;
        let counts = || output == Output::Headset || !*HAS_HEADSET;
        let in_run = settings.exit_after.is_none_or(|last| number <= last);
        let chosen = settings.frames.as_ref().is_none_or(|frames| frames.contains(number));
        let pending = settings.capture.as_ref().filter(|_| counts()).and_then(|folder| {
            let name = capture::file_name(number, window_index(output));
            (in_run && chosen).then(|| PendingCapture::new(folder.join(name)))
        });
        journal::record_frame(number);
        Self { number, counts_for_exit: settings.exit_after.is_some() && in_run && counts(), pending }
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

/// The place of `output` among all outputs, from 0, in the order of their first frames.
fn window_index(output: Output) -> usize {
    static OUTPUTS: Mutex<Vec<Output>> = Mutex::new(Vec::new());
    let mut outputs = lock(&OUTPUTS);
    outputs.iter().position(|&known| known == output).unwrap_or_else(|| {
        outputs.push(output);
        outputs.len() - 1
    })
}
