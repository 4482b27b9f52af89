//! Command buffers. A `vkCmd*` entry point records a closure on a [`Tape`], and a queue's thread calls it with the
//! queue's [`Replay`]. So what a command remembers and what it does are written in one place.

pub mod barrier;
pub mod buffer;
pub mod draw;
mod replay;
pub mod state;
mod tape;
pub mod transfer;

pub use buffer::{Cmd, CommandBuffer};
pub use replay::{Outcome, Replay};
pub use tape::{Kept, Tape};
