//! The Vulkan driver's C boundary and objects.
