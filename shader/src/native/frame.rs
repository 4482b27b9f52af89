//! The layout of a frame: a header, scratch vectors, the private arrays, then spilled registers.

use crate::frame::{Host, Slot};

pub const SLOT: i32 = size_of::<Slot>() as i32;

/// The first slot.
#[repr(C)]
pub struct Header {
    pub host: *mut Host,
    pub argument: *const u8,
    /// The address after the barrier that the routine stopped at.
    pub resume: usize,
    /// Loop iterations until the next look at the clock.
    pub iterations_left: u32,
    /// How many scratch vectors a call passes.
    pub io_len: u32,
}

const _: () = assert!(size_of::<Header>() <= size_of::<Slot>());

/// A scatter needs its offsets and four words. Calls may need more.
pub const MIN_SCRATCH: usize = 5;

/// What generated code returns.
#[derive(Clone, Copy)]
#[repr(u32)]
pub enum Exit {
    Done,
    AtBarrier,
    /// The time is up, or a host function has panicked.
    Stopped,
}

/// The slot of a scratch vector.
pub fn scratch(index: usize) -> usize {
    1 + index
}
