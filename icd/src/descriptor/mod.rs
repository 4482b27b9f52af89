//! Descriptor set layouts, pools and sets, and how they are updated and bound.

pub mod bind;
pub mod layout;
pub mod pool;
pub mod update;
