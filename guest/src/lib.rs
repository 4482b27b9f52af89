//! What a library needs to live in another program's process without harming it: a reserve behind the [`heap`],
//! [`Threads`] that take no signals, a [`lock`] that survives a panic, and a [`log`](mod@log) on standard error.
//!
//! This crate depends on no other crate of the workspace. Each library links its own copy, so its state is per library.

mod affinity;
pub mod heap;
pub mod log;
mod mutex;
mod threads;

pub use mutex::lock;
pub use threads::{Threads, parallelism};
