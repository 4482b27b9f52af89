//! Support for tests through the real loader and real display servers, for the CTS runner and for the benchmark.
//!
//! This crate sees the driver only as a user does, as a library behind a manifest, and depends on no other crate of
//! the workspace. Its functions panic when something is missing or fails, since that is how a test fails.
//!
//! The driver reads its settings from the environment, so Vulkan calls are made in a child process:
//!
//! ```text
//! let server = Xvfb::start();
//! isolated(|| {
//!     let gpu = Gpu::new();
//!     let window = X11Window::open(64, 48);
//!     let surface = gpu.xcb_surface(&window);
//!     let swapchain = surface.swapchain(window.extent(), |info| info).unwrap();
//!     let picture = Picture::pattern(64, 48);
//!     swapchain.show(&picture).unwrap();
//!     eventually("the picture shows", || window.screenshot() == picture);
//! })
//! .on(&server)
//! .env("VBLANK_CLOCK", "free")
//! .succeed();
//! ```

pub mod applications;
pub mod client;
mod driver;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub mod float_mode;
mod glsl;
pub mod instruction_count;
mod isolation;
mod picture;
pub mod product;
mod program;
mod random;
mod running;
mod sway;
mod waiting;
mod weston;
mod x11;

pub use client::Gpu;
pub use driver::{Driver, NEWER_LOADER};
pub use glsl::{Stage, glsl};
pub use isolation::{isolated, parameter, reply, run_isolated_body};
pub use picture::{Picture, Rgba};
pub use program::{DisplayServer, Program};
pub use random::Random;
pub use running::{Finished, Running};
pub use sway::Sway;
pub use waiting::eventually;
pub use weston::Weston;
pub use x11::{X11Window, Xvfb};
