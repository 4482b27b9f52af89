//! The `vkCmd*` entry points that belong to no one object.

pub mod barrier;
pub mod draw;
pub mod feedback;
pub mod state;
pub mod transfer;
