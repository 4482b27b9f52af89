//! Descriptor set layouts, pools, sets and descriptor buffers, and how they are updated and bound.

pub mod bind;
pub mod buffer;
pub mod layout;
pub mod pool;
pub mod update;
