//! The steps that access memory. Each back end has a method of the same name for each of them.

use super::{Class, Emitter, InstructionSet, Native, frame};
use crate::ir::{Atomic, AtomicOp};
use crate::linear::{Action, Reg, Step};

/// The scratch vectors of an atomic, two for each number. The old words take the place of the operand's.
pub mod atomic_scratch {
    pub const OFFSETS: usize = 0;
    pub const OPERAND: usize = 1;
    pub const EXPECTED: usize = 3;
}

impl Emitter<'_, Native> {
    pub fn memory_step(&mut self, Step { action, results, args }: &Step) {
        match *action {
            Action::LoadSplat { disp, bytes } => self.load_splat(disp, bytes, results[0], args),
            Action::Load { at, bytes } => self.load_lanes(at, bytes, results, args),
            Action::Store { at, bytes } => self.store_lanes(at, bytes, args),
            Action::Atomic(atomic) => self.atomic_through_scratch(atomic, results, args),
            Action::LoadPixels { bytes } => self.load_pixels(bytes, results, args),
            Action::StorePixels { bytes } => self.store_pixels(bytes, args),
            Action::Prefetch => self.prefetch(args),
            _ => unreachable!("{action:?} is not an access to memory"),
        }
    }

    /// An atomic goes one lane after another, so its vectors pass through the frame.
    fn atomic_through_scratch(&mut self, atomic: Atomic, results: &[Reg], args: &[Reg]) {
        use atomic_scratch::*;
        let scratch = |index| Native::slot(frame::scratch(index));
        let (base, offsets, mask, numbers) = (args[0], args[1], args[2], &args[3..]);
        self.copy_value(scratch(OFFSETS), offsets);
        for word in 0..results.len() {
            self.copy_value(scratch(OPERAND + word), numbers[word]);
            if atomic.op == AtomicOp::CompareExchange {
                self.copy_value(scratch(EXPECTED + word), numbers[results.len() + word]);
            }
        }
        self.atomic(atomic, base, mask);
        for (word, &to) in results.iter().enumerate() {
            let result = self.result(to, &[]);
            self.asm.copy(Class::Vector, Native::register(Class::Vector, result), scratch(OPERAND + word));
        }
    }
}
