//! What the machine-code back ends share: register allocation, control flow, the frame and executable memory. An
//! [`InstructionSet`] adds the instructions.
//!
//! One walk over the steps allocates registers and encodes. A routine keeps everything in its frame and nothing on the
//! stack, so a barrier only has to spill the registers and return.

mod allocator;
mod control;
mod emitter;
mod executable;
pub mod frame;
mod instruction_set;
mod loops;
mod memory;
mod moves;

pub use allocator::{Class, Phys};
pub use emitter::Emitter;
pub use executable::{CHECK_TIME, Executable, check, host_call};
pub use instruction_set::{Image, InstructionSet, Label};
pub use memory::atomic_scratch;

use crate::Backend;
use crate::linear::{Code, widen};
#[cfg(target_arch = "aarch64")]
use crate::neon as target;
#[cfg(target_arch = "x86_64")]
use crate::x86 as target;

type Native = target::Assembler;

pub const BACKEND: Backend = target::BACKEND;

pub fn has_wide_vectors() -> bool {
    Native::has_wide_vectors()
}

/// The machine code, unless it could not run here.
pub fn compile(code: &Code, backend: Backend) -> Option<Executable> {
    check().ok()?;
    let wide = (backend == Backend::Avx512 && has_wide_vectors()).then(|| widen::run(code)).flatten();
    let (image, frame_slots) = emitter::emit::<Native>(wide.as_ref().unwrap_or(code))?;
    Executable::new(&image, frame_slots)
}
