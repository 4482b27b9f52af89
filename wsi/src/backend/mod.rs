//! What a window system has to do. Backends move pixels and report events; they decide nothing.

pub mod offscreen;
mod socket;
pub mod wayland;
pub mod x11;

use ash::vk::{CompositeAlphaFlagsKHR, Extent2D};

use crate::pixels::Appearance;
use crate::state::{Outcome, Show};
use crate::{Memory, Nanos, PresentMode, Result, SECOND};

/// A window system that has not answered for this long is unresponsive, and is not waited for again until it does.
const UNRESPONSIVE_AFTER: Nanos = 2 * SECOND;
/// A call that cannot go on without an answer loses the surface after this long.
const LOST_AFTER: Nanos = 10 * SECOND;

/// Names a native window, whichever surface it is reached through.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum WindowId {
    X11 { server: u64, window: u32 },
    Wayland { surface: usize },
    Headless(usize),
    Display,
}

/// The modes of a backend whose frames are timed by the engine alone.
const ALL_MODES: &[PresentMode] = &[
    PresentMode::Fifo,
    PresentMode::FifoRelaxed,
    PresentMode::Mailbox,
    PresentMode::Immediate,
    PresentMode::FifoLatestReady,
    PresentMode::SharedDemandRefresh,
    PresentMode::SharedContinuousRefresh,
];

/// What never changes about a window.
#[derive(Clone, Copy, Debug)]
pub struct Properties {
    pub id: WindowId,
    pub min_images: u32,
    pub modes: &'static [PresentMode],
    pub composite_alpha: CompositeAlphaFlagsKHR,
    /// Set for a compositor. It must be handed each frame inside `vkQueuePresentKHR`, takes its size from the frame,
    /// and has a clock of its own.
    pub is_composited: bool,
    /// The period of the display's vblanks, if it says.
    pub period: Option<Nanos>,
}

pub trait Window: Send + Sync {
    fn properties(&self) -> Properties;

    fn is_supported(&self) -> Result<bool> {
        Ok(true)
    }

    /// The size now, or `None` if swapchains decide it.
    fn extent(&self) -> Result<Option<Extent2D>>;

    /// Asks the window system for another size, if it has a notion of that.
    fn resize(&self, _extent: Extent2D) -> Result {
        Ok(())
    }

    /// Makes a swapchain's images and what shows them, if anything does. Unless `may_hold`, no frame's outcome may be
    /// [`Outcome::Held`]. Fewer than [`Properties::min_images`] are ever held at once, so that acquire makes progress whatever
    /// the window system does.
    fn open(&self, appearance: Appearance, count: usize, may_hold: bool) -> Result<Opened>;
}

pub struct Opened {
    pub images: Vec<Memory>,
    pub output: Option<Box<dyn Output>>,
}

/// Sends one swapchain's frames to its window.
pub trait Output: Send {
    /// Sends `frame`, which `pixels` holds, at the size `shown`.
    fn show(&mut self, frame: &Show, pixels: &Memory, shown: Extent2D) -> Result<Outcome>;

    /// Waits for a compositor's frame callback. While none come, frames are `period` apart.
    fn await_frame_callback(&mut self, _period: Nanos) -> Result {
        Ok(())
    }

    /// The images that a compositor has released. If there are none, waits for events, at most until `deadline`.
    fn released(&mut self, _deadline: Nanos) -> Result<Vec<usize>> {
        Ok(Vec::new())
    }
}

fn private_images(appearance: &Appearance, count: usize) -> Result<Vec<Memory>> {
    (0..count).map(|_| Memory::private(appearance.layout.size)).collect()
}
