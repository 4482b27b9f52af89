//! A swapchain: the engine, a backend's output, and the harness's faults, captures and trace between them.

mod acquire;
mod create;
mod injected;
mod late_signal;
mod pending;
mod present;
mod presenter;
mod status;

use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, OnceLock};

pub use acquire::Acquired;
use ash::vk::Extent2D;
use create::Claim;
pub use create::Description;
pub use pending::PendingFrame;
use pending::{FrameTrace, OnDisplay};
pub use present::Presented;
use presenter::Threading;
pub use status::{LossNotifier, Optimality};
use vblank_harness::{capture, frames};

use crate::engine::Engine;
use crate::pixels::{Appearance, Composer};
use crate::state::{Clock, Refresh, Timings, Vblanks};
use crate::sync::{Mutex, Thread, now};
use crate::{Memory, Nanos, Result, SECOND, Surface, Transform};

/// The part of a swapchain that other threads hold.
struct Shared {
    /// Counts the process's swapchains.
    number: u64,
    engine: Engine<FrameTrace>,
    images: Vec<Memory>,
    appearance: Appearance,
    /// As last seen.
    window_extent: Mutex<Option<Extent2D>>,
    /// Whether there is no output.
    is_offscreen: bool,
    is_display: bool,
    capture_composer: OnceLock<Composer>,
    on_display: Mutex<Option<OnDisplay>>,
    late_signals: Vec<Mutex<Option<Thread>>>,
}

impl Shared {
    fn shown_extent(&self) -> Extent2D {
        self.appearance.shown_extent(*self.window_extent.lock())
    }
}

pub struct Swapchain {
    shared: Arc<Shared>,
    threading: Threading,
    surface: Arc<Surface>,
    /// `None` once retired.
    claim: Mutex<Option<Claim>>,
    window: frames::Output,
    /// How many images the application can hold and be sure of another. `None` for a shared image.
    spare_images: Option<usize>,
    /// The window's when this was made.
    transform: Transform,
    is_missized: AtomicBool,
    /// For a reason that does not go away.
    is_suboptimal: AtomicBool,
    clock: Clock,
    created_at: Nanos,
    acquired_at: Vec<AtomicU64>,
}

impl Swapchain {
    pub fn images(&self) -> &[Memory] {
        &self.shared.images
    }

    /// Lets the window have another swapchain. Images that are acquired can still be presented.
    pub fn retire(&self) {
        *self.claim.lock() = None;
    }

    /// Whether the application and the display use its one image at the same time.
    pub fn is_shared(&self) -> bool {
        self.spare_images.is_none()
    }

    pub fn is_retired(&self) -> bool {
        self.claim.lock().is_none()
    }

    /// Reads or sizes the timing records, unless the swapchain is lost.
    pub fn timings<R>(&self, act: impl FnOnce(&mut Timings) -> R) -> Result<R> {
        self.shared.engine.read_arrived(self.threading.events());
        self.shared.engine.inspect(|state| match state.status() {
            Err(error) if error.is_loss() => Err(error),
            _ => Ok(act(&mut state.timings)),
        })
    }

    pub fn refresh(&self) -> Refresh {
        self.shared.engine.read_arrived(self.threading.events());
        self.shared.engine.inspect(|state| state.timings.refresh())
    }

    /// How many vblanks there have been since the swapchain was made.
    pub fn vblank_count(&self) -> u64 {
        if self.clock.vblanks == Vblanks::Free {
            self.shared.engine.inspect(|state| state.frames_shown())
        } else {
            now() / self.clock.period - self.created_at / self.clock.period
        }
    }
}

impl Drop for Swapchain {
    fn drop(&mut self) {
        // An application may destroy a swapchain once its own work is done, which is just before the last present is.
        self.shared.engine.close(now() + SECOND);
        (0..self.shared.images.len()).for_each(|image| self.shared.finish_late_signal(image));
        self.shared.replace_display(None, now());
        capture::flush();
    }
}
