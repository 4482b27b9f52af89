//! The Vulkan driver's C boundary and objects. It may depend on `raster`, `wsi`, `harness` and `guest`, and knows nothing
//! of instruction sets or window-system protocols.
//!
//! The modules are declared in layers, from the top. A module imports nothing from a layer above its own, and no
//! imports form a circle; `tests/layers.rs` checks both.
//!
//! The application keeps Vulkan's valid usage rules, as with any driver, and they are the contract of every `unsafe`
//! entry point. Parameters get the type that those rules promise: a live [`Handle`](ffi::Handle), a reference, or an
//! `Option` of either. Only pointers with a count, and what is inside structures, are left to `unsafe` blocks.

#[cfg(not(target_pointer_width = "64"))]
compile_error!("handles are passed as pointers, which must therefore have 64 bits");

// 1. The tables of commands, extensions and features.
mod api;

// 2. Presentation and submission, which bring the objects together.
mod bind_image;
mod submit;
mod wsi;

// 3. The children of a device, each with its entry points and the commands that act on it.
mod buffer;
mod command;
mod descriptor;
mod image;
mod memory;
mod pipeline;
mod private_data;
mod query;
mod readback;
mod recording;
mod render_pass;
mod sync;

// 4. The instance, the device and its queues.
mod device;
mod instance;
mod physical;
mod queue;

// 5. Services: waiting, threads, injected faults and reports of misuse.
mod backend;
mod faults;
mod misuse;
mod present_tracker;
mod shared_pages;
mod stages;
mod threads;
mod wait;

// 6. What every entry point is made of.
mod ffi;
mod registry;

pub use api::loader::vk_icdGetInstanceProcAddr;
pub use vblank_raster::Backend;

#[global_allocator]
static HEAP: vblank_guest::heap::Heap = vblank_guest::heap::Heap;
