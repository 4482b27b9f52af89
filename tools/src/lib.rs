//! A Vulkan driver that needs no GPU, and the command that runs applications on it.
