//! Actions, and the two simulated controllers that drive them.

pub mod action;
pub mod binding;
pub mod haptic;
pub mod profile;
pub mod query;
pub mod sync;
