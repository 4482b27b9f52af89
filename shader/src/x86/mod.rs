//! The AVX2 back end. One walk over the steps allocates registers and encodes instructions.
//!
//! A routine keeps everything in its frame, which `rbp` points at, and nothing on the stack. So a barrier only has to
//! spill the registers and return.

mod address;
mod allocator;
mod arithmetic;
mod assembler;
mod atomic;
mod control;
mod emitter;
mod executable;
mod frame;
mod lanes;
mod load;
mod moves;
mod pixels;
mod scalar;
mod store;

pub use executable::{Executable, check};

use crate::linear::Code;

/// The machine code, unless it could not run here.
pub fn compile(code: &Code) -> Option<Executable> {
    check().ok()?;
    Executable::new(&emitter::emit(code))
}
