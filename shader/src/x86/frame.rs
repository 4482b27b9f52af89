//! The layout of a frame: a header, scratch vectors, the private arrays, then spilled registers.

use std::mem::offset_of;

use super::assembler::{Mem, RBP};
use crate::routine::{Host, Slot};

pub const SLOT: i32 = size_of::<Slot>() as i32;

/// The first slot.
#[repr(C)]
pub struct Header {
    pub host: *mut Host,
    pub argument: *const u8,
    /// The address after the barrier that the routine stopped at.
    pub resume: usize,
    /// Loop iterations until the next look at the clock.
    pub fuel: u32,
    /// How many scratch vectors a call passes.
    pub io_len: u32,
}

const _: () = assert!(size_of::<Header>() <= size_of::<Slot>());

pub const ARGUMENT: Mem = Mem::at(RBP, offset_of!(Header, argument) as i32);
pub const RESUME: Mem = Mem::at(RBP, offset_of!(Header, resume) as i32);
pub const FUEL: Mem = Mem::at(RBP, offset_of!(Header, fuel) as i32);
pub const IO_LEN: Mem = Mem::at(RBP, offset_of!(Header, io_len) as i32);

/// A scatter needs its offsets and four words. Calls may need more.
pub const LEAST_SCRATCH: usize = 5;

/// What a routine returns in `eax`.
pub const DONE: i32 = 0;
pub const AT_BARRIER: i32 = 1;
pub const STOPPED: i32 = 2;

pub fn slot(index: usize) -> Mem {
    Mem::at(RBP, index as i32 * SLOT)
}

pub fn scratch(index: usize) -> Mem {
    slot(1 + index)
}
