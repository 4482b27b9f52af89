//! The window-system extensions: thin entry points over the presentation engine.

pub mod acquire;
pub mod capabilities;
mod convert;
pub mod display;
mod history;
pub mod present;
pub mod queries;
mod rules;
pub mod surface;
pub mod swapchain;
pub mod timing;
