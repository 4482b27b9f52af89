//! The renderer: formats, copies, draws and compute dispatch on a worker pool.
//!
//! This crate works on plain memory. It takes Vulkan's enumerations from `ash` but knows nothing of Vulkan handles,
//! and of the workspace it depends only on `shader` and `guest`. It validates nothing that Vulkan's valid usage rules
//! cover: functions that trust addresses are `unsafe`, and say what they trust.

pub mod binding;
mod cache;
mod compile;
mod compute;
mod counters;
mod cpu;
mod draw;
mod failure;
pub mod format;
pub mod image;
pub mod pool;
mod renderer;
mod samples;
mod stage;
mod struct_ref;
#[cfg(test)]
mod testing;
mod texture;
mod thread_setup;
pub mod transfer;
mod utility;
mod workers;

pub use compile::observe_routines;
pub use compute::ComputeProgram;
pub use counters::{Counter, Counting, Query};
pub use draw::*;
pub use failure::Failure;
pub use renderer::Renderer;
pub use samples::Samples;
pub use texture::FILTER_PRECISION_BITS;
pub use thread_setup::prepare_thread;
pub use vblank_shader::{Backend, spirv};
