//! Stands in for the whole back end on machines that are not x86-64.

use crate::linear::Code;
use crate::routine::{Host, Slot, Status};

pub enum Executable {}

pub fn check() -> Result<(), &'static str> {
    Err("the CPU is not x86-64")
}

pub fn compile(_: &Code) -> Option<Executable> {
    None
}

impl Executable {
    pub fn frame_slots(&self) -> usize {
        match *self {}
    }

    /// # Safety
    /// There is no value to call this on.
    pub unsafe fn run(&self, _: &mut [Slot], _: &mut Host) -> Status {
        match *self {}
    }
}
