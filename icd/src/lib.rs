//! The Vulkan driver's C boundary and objects: handles, memory, command recording, queues, fences, semaphores and
//! the feature tables. It may depend on `raster`, `wsi` and `harness`, and knows nothing of instruction sets.
//!
//! The application keeps Vulkan's valid usage rules, as with any driver, and they are the contract of every `unsafe`
//! entry point. Parameters get the type that those rules promise: a live [`Handle`](ffi::Handle), a reference, or an
//! `Option` of either. Only pointers with a count, and what is inside structures, are left to `unsafe` blocks.

#[cfg(not(target_pointer_width = "64"))]
compile_error!("handles are passed as pointers, which must therefore have 64 bits");

mod api;
mod backend;
mod buffer;
mod command;
mod descriptor;
mod device;
mod faults;
mod ffi;
mod image;
mod instance;
mod memory;
mod physical;
mod pipeline;
mod private_data;
mod query;
mod queue;
mod registry;
mod render_pass;
mod sync;
mod threads;
mod wsi;

pub use api::loader::vk_icdGetInstanceProcAddr;
pub use vblank_raster::Backend;

#[global_allocator]
static HEAP: vblank_guest::heap::Heap = vblank_guest::heap::Heap;
