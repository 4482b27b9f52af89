//! Fences, semaphores and events.

pub mod event;
pub mod fence;
pub mod semaphore;
