//! Command buffers. A `vkCmd*` entry point records a closure in a [`CommandStream`], and a queue's thread calls it with
//! the queue's `Replay`. So what a command stores and what it does are written in one place.

pub mod buffer;
mod pushed_sets;
mod stream;

pub use buffer::{Cmd, CommandBuffer};
pub use stream::CommandStream;
