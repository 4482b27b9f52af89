//! The portable back end: the reference for the JIT, and what runs where the JIT cannot.

mod machine;
mod memory;
mod program;
mod registers;

pub use program::Program;

use crate::routine::{Host, Slot, Status};
use machine::Machine;

impl Program {
    /// Runs the program with the best instructions that the processor has. The bits are the same with all of them.
    ///
    /// # Safety
    /// As for [`Routine::resume`](crate::Routine::resume).
    pub unsafe fn run(&self, slots: &mut [Slot], host: &mut Host) -> Status {
        // SAFETY: the processor has what the form needs, and the caller vouches for the rest.
        unsafe { best_form()(self, slots, host) }
    }
}

/// [`Machine::run`], compiled for one set of instructions.
type Form = unsafe fn(&Program, &mut [Slot], &mut Host) -> Status;

#[cfg(not(target_arch = "x86_64"))]
fn best_form() -> Form {
    |program, slots, host| {
        // SAFETY: a form is called on the same terms as `run`.
        unsafe { Machine::new(program, slots, host).run::<true>() }
    }
}

/// Plain x86-64 has no instructions that round or fuse, and would make a call for each lane.
#[cfg(target_arch = "x86_64")]
fn best_form() -> Form {
    macro_rules! form {
        ($features:literal, fuses: $fuses:literal) => {{
            #[target_feature(enable = $features)]
            unsafe fn run(program: &Program, slots: &mut [Slot], host: &mut Host) -> Status {
                // SAFETY: a form is called on the same terms as `run`.
                unsafe { Machine::new(program, slots, host).run::<$fuses>() }
            }
            run
        }};
    }
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
        form!("avx2,fma", fuses: true)
    } else if is_x86_feature_detected!("sse4.1") {
        form!("sse4.1", fuses: false)
    } else {
        form!("sse2", fuses: false)
    }
}
