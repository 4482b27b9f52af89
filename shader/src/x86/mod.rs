//! The AVX2 back end. One walk over the steps allocates registers and encodes instructions.
//!
//! A routine keeps everything in its frame, which `rbp` points at, and nothing on the stack. So a barrier only has to
//! spill the registers and return.

mod allocator;
mod arithmetic;
mod assembler;
mod control;
mod emitter;
#[cfg_attr(not(all(target_arch = "x86_64", unix)), path = "unavailable.rs")]
mod executable;
mod frame;
mod liveness;
mod memory;
mod moves;
mod scalar;

pub use executable::{Executable, check};

use crate::linear::Code;

/// The machine code and the slots that its frame needs, unless it could not run here.
pub fn compile(code: &Code) -> Option<(Executable, usize)> {
    check().ok()?;
    let (image, slots) = emitter::emit(code);
    Some((Executable::new(&image)?, slots))
}
