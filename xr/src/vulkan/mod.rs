//! The runtime as a Vulkan client. It uses core Vulkan 1.0 on the application's own device and queue.

mod device;
pub mod enable;
pub mod format;
mod image;
mod memory;
mod queue;

pub use device::Device;
pub use image::{Image, ImageInfo, Region};
pub use memory::Readback;
pub use queue::{Commands, Submission};
