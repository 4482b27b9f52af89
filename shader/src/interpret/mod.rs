//! The portable back end: the reference for the JIT, and what runs where the JIT cannot.

mod machine;
mod memory;
mod program;
mod registers;

pub use program::Program;

use crate::frame::{Host, Slot, Status};
use machine::Machine;

impl Program {
    /// Runs the program with the best instructions that the processor has. The bits are the same with all of them.
    ///
    /// # Safety
    /// There are [`Self::frame_slots`] slots, and the memory that the program accesses is valid.
    pub unsafe fn run(&self, slots: &mut [Slot], host: &mut Host) -> Status {
        // SAFETY: `best_variant` has checked the processor's features, and the program's accesses are valid.
        unsafe { best_variant()(self, slots, host) }
    }
}

/// [`Machine::run`], compiled for one set of instructions.
type Variant = unsafe fn(&Program, &mut [Slot], &mut Host) -> Status;

#[cfg(not(target_arch = "x86_64"))]
fn best_variant() -> Variant {
    |program, slots, host| {
        // SAFETY: only `Program::run` calls this, for a program whose accesses are valid.
        unsafe { Machine::new(program, slots, host).run::<true>() }
    }
}

/// Plain x86-64 has no instructions that round or fuse, and would make a call for each lane.
#[cfg(target_arch = "x86_64")]
fn best_variant() -> Variant {
    macro_rules! variant {
        ($features:literal, fuses: $fuses:literal) => {{
            #[target_feature(enable = $features)]
            unsafe fn run(program: &Program, slots: &mut [Slot], host: &mut Host) -> Status {
                // SAFETY: only `Program::run` calls this, for a program whose accesses are valid.
                unsafe { Machine::new(program, slots, host).run::<$fuses>() }
            }
            run
        }};
    }
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
        variant!("avx2,fma", fuses: true)
    } else if is_x86_feature_detected!("sse4.1") {
        variant!("sse4.1", fuses: false)
    } else {
        variant!("sse2", fuses: false)
    }
}
