//! The presentation engine and its window-system backends.
//!
//! This crate owns swapchain memory, who holds each image, present modes and the vblank clock. It takes Vulkan's plain
//! structures from `ash`, knows nothing of rendering or of Vulkan handles, and of the workspace it depends only on the
//! harness and the guest crate.
//!
//! ```text
//! Surface ---- backend::Window      what a window can do, as the profile and simulated events alter it
//! Swapchain -+ engine -> state      every decision, in safe Rust with time passed in
//!            + backend::Output      moves pixels and reports what the window system did
//! ```
//!
//! `unsafe` appears only in [`Memory`], in system calls, and where the application's connections are borrowed.

mod backend;
mod damage;
pub mod display;
mod engine;
mod error;
mod memory;
#[cfg(test)]
mod model_check;
mod pixels;
mod state;
mod surface;
mod swapchain;
mod sync;
mod time;

pub use backend::x11::{supports_visual, xcb_connection_of};
pub use damage::Damage;
pub use error::{Error, Result};
pub use memory::Memory;
pub use pixels::{ImageLayout, PreTransform, Scaling};
pub use state::{DesiredTime, DisplayTiming, Query, Refresh, Request, Target, Timing, Timings};
pub use surface::{Capabilities, Surface, formats};
pub use swapchain::{Acquired, Description, LossNotifier, Optimality, PendingFrame, Presented, Swapchain};
pub use sync::now;
pub use time::ClockOffset;
pub use vblank_harness::profile::{Format, PresentMode, Transform};

/// A time of `CLOCK_MONOTONIC`, or a duration, in nanoseconds.
pub type Nanos = u64;

/// A deadline that never comes.
const NEVER: Nanos = Nanos::MAX;

const MILLISECOND: Nanos = 1_000_000;
const SECOND: Nanos = 1_000_000_000;

/// Whether the application and the display use one image at the same time in this mode.
pub fn is_shared(mode: PresentMode) -> bool {
    matches!(mode, PresentMode::SharedDemandRefresh | PresentMode::SharedContinuousRefresh)
}
