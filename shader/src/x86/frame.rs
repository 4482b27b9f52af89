//! The operands for the parts of the frame, which `rbp` points at.

use std::mem::offset_of;

use super::assembler::{Mem, RBP};
use crate::native::frame::{self, Header, SLOT};

pub const ARGUMENT: Mem = Mem::at(RBP, offset_of!(Header, argument) as i32);
pub const RESUME: Mem = Mem::at(RBP, offset_of!(Header, resume) as i32);
pub const ITERATIONS_LEFT: Mem = Mem::at(RBP, offset_of!(Header, iterations_left) as i32);
pub const IO_LEN: Mem = Mem::at(RBP, offset_of!(Header, io_len) as i32);

pub fn slot(index: usize) -> Mem {
    Mem::at(RBP, index as i32 * SLOT)
}

pub fn scratch(index: usize) -> Mem {
    slot(frame::scratch(index))
}
