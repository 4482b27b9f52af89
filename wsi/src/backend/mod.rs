//! What a window system has to do. Backends move pixels and report events; they decide nothing.

pub mod offscreen;
mod socket;
pub mod wayland;
pub mod x11;

use std::sync::Arc;

use ash::vk::{CompositeAlphaFlagsKHR, Extent2D};

use crate::engine::EventSource;
use crate::pixels::Appearance;
use crate::state::{Outcome, Show, Vblanks};
use crate::{MILLISECOND, Memory, Nanos, PresentMode, Result, SECOND};

/// A window system that has not answered for this long is unresponsive, and is not waited for again until it does.
const UNRESPONSIVE_AFTER: Nanos = 2 * SECOND;
/// A call that cannot go on without an answer loses the surface after this long.
const LOST_AFTER: Nanos = 10 * SECOND;

/// A window that is not repainted for this long is taken for hidden.
const HIDDEN_AFTER: Nanos = 100 * MILLISECOND;

/// The ways to use alpha in a window that has it. The engine multiplies for the second.
const TRANSLUCENT: CompositeAlphaFlagsKHR = CompositeAlphaFlagsKHR::from_raw(
    CompositeAlphaFlagsKHR::PRE_MULTIPLIED.as_raw() | CompositeAlphaFlagsKHR::POST_MULTIPLIED.as_raw(),
);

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
#[derive(Clone, Debug)]
pub struct Properties {
    pub id: WindowId,
    pub min_images: u32,
    pub modes: Vec<PresentMode>,
    pub composite_alpha: CompositeAlphaFlagsKHR,
    /// Set for a compositor. It must be handed each frame inside `vkQueuePresentKHR`, takes its size from the frame,
    /// and has a clock of its own.
    pub is_composited: bool,
    /// Whether it is known when frames are shown, if they follow the window system's vblanks.
    pub knows_display_time: bool,
    /// The period of a virtual display's vblanks.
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

    /// Makes a swapchain's images and what shows them, if anything does.
    fn open(&self, config: Config) -> Result<Opened>;
}

/// What a swapchain asks of its window.
#[derive(Clone, Copy)]
pub struct Config {
    pub appearance: Appearance,
    pub image_count: usize,
    /// Whether a frame's outcome may be [`Outcome::Held`]. The held images always come down to fewer than
    /// [`Properties::min_images`] in finite time, so that acquire makes progress whatever the window system does.
    pub may_hold: bool,
    /// Whether frames should follow the window system's vblanks, if it has any.
    pub follows_display: bool,
    /// How far apart FIFO frames then are while the window is hidden.
    pub hidden_period: Nanos,
}

impl Config {
    fn private_images(&self) -> Result<Vec<Memory>> {
        (0..self.image_count).map(|_| Memory::private(self.appearance.layout.size)).collect()
    }
}

pub struct Opened {
    pub images: Vec<Memory>,
    pub output: Option<Box<dyn Output>>,
    pub events: Option<Arc<dyn EventSource>>,
    /// Set if frames follow the window system's vblanks.
    pub vblanks: Option<Vblanks>,
}

/// Sends one swapchain's frames to its window.
pub trait Output: Send {
    /// Waits until the window system wants a FIFO frame, if it cannot be given one ahead of time.
    fn pace(&mut self) -> Result;

    /// Sends `frame`, which `pixels` holds, at the size `shown`.
    fn show(&mut self, frame: &Show, pixels: &Memory, shown: Extent2D) -> Result<Outcome>;
}
