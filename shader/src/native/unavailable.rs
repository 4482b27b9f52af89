//! Stands in for the machine-code back end on processors that have none.

use crate::Backend;
use crate::frame::{Host, Slot, Status};
use crate::linear::Code;

pub const BACKEND: Backend = Backend::Portable;

pub enum Executable {}

pub fn check() -> Result<(), &'static str> {
    Err("there is no compiler for this kind of CPU")
}

pub fn has_wide_vectors() -> bool {
    false
}

pub fn compile(_: &Code, _: Backend) -> Option<Executable> {
    None
}

impl Executable {
    pub fn bytes(&self) -> &[u8] {
        match *self {}
    }

    pub fn frame_slots(&self) -> usize {
        match *self {}
    }

    /// # Safety
    /// There is no value to call this on.
    pub unsafe fn run(&self, _: &mut [Slot], _: &mut Host) -> Status {
        match *self {}
    }
}
