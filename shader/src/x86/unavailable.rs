//! Stands in for executable memory on machines that are not x86-64.

use super::assembler::Image;
use crate::routine::{Host, Slot, Status};

pub const CHECK_TIME: usize = 0;

pub enum Executable {}

pub fn check() -> Result<(), &'static str> {
    Err("the CPU is not x86-64")
}

pub fn host_gate() -> usize {
    0
}

impl Executable {
    pub(super) fn new(_: &Image) -> Option<Self> {
        None
    }

    /// # Safety
    /// There is no value to call this on.
    pub unsafe fn run(&self, _: &mut [Slot], _: &mut Host) -> Status {
        match *self {}
    }
}
