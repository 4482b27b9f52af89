//! Fences, semaphores and events.

pub mod event;
pub mod fence;
mod payloads;
pub mod semaphore;
