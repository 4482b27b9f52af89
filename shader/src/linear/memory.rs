//! Picks the cheapest kind of access that the shape of an address allows.

use super::forms::Forms;
use super::lower::Lowering;
use super::shape::{Shape, UNIFORM};
use super::{Action, Lanewise, Reg, Regs};
use crate::ir::{Memory, Op, PointerOp, TRUE, Value};

/// What a uniform load reads when its condition is false.
static ZEROS: [u32; 4] = [0; 4];

/// Larger strides could overflow the displacement of the last lane.
const MAX_STRIDE: u32 = 1 << 20;

impl Lowering<'_> {
    pub fn load(&mut self, memory: Memory, disp: i32, bytes: u8, args: &[Value]) -> Vec<Forms> {
        let (base, offset, condition) = (self.scalar(args[0]), args[1], args[2]);
        if self.shapes.of(offset) == UNIFORM && self.shapes.of(condition) == UNIFORM {
            return self.load_uniform(memory, disp, bytes, args);
        }
        let mask = if memory.is_valid_in_all_lanes() { self.vector(condition) } else { self.masked(condition, true) };
        let stride = self.stride(offset).filter(|&stride| self.is_all_ones(mask) || (stride, bytes) == (4, 4));
        let offset = self.offset(offset, stride);
        let (action, words) = (Action::Load { at: Lanewise { disp, stride }, bytes }, bytes.div_ceil(4));
        if bytes == 4 || self.is_all_ones(mask) {
            return self.varying_results(action, words, &[base, offset, mask]);
        }

        // Other sizes have no masked load: the lanes that are off read the start of the memory.
        let (start, all) = (self.splat_constant(disp.wrapping_neg() as u32), self.splat_constant(TRUE));
        let offset = self.vector_step(Action::Vector(Op::Select), &[mask, offset, start]);
        let mut parts = self.varying_results(action, words, &[base, offset, all]);
        if self.function.constant(condition) != Some(TRUE) {
            for word in parts.iter_mut().flat_map(|part| &mut part.vector) {
                *word = self.binary(Op::And, *word, mask);
            }
        }
        parts
    }

    fn load_uniform(&mut self, memory: Memory, disp: i32, bytes: u8, args: &[Value]) -> Vec<Forms> {
        let (mut base, mut offset, condition) = (self.scalar(args[0]), self.scalar(args[1]), args[2]);
        if self.function.constant(condition) != Some(TRUE) {
            let zeros = ZEROS.as_ptr().expose_provenance().wrapping_add_signed(-(disp as isize));
            let (zeros, condition) = (self.scalar_constant(zeros as u64), self.scalar(condition));
            let address = self.scalar_step(Action::Pointer(PointerOp::Add), &[base, offset]);
            base = self.scalar_step(Action::Scalar(Op::Select), &[condition, address, zeros]);
            offset = self.scalar_constant(0);
        }
        let word = |disp| {
            let vector = self.vector_step(Action::LoadSplat { disp, bytes: bytes.min(4) }, &[base, offset]);
            // Another thread could write between two loads, and the two forms of the value would then disagree.
            let scalar = if memory == Memory::Mutable || bytes < 4 {
                self.scalar_step(Action::FirstLane, &[vector])
            } else {
                self.scalar_step(Action::LoadScalar { disp }, &[base, offset])
            };
            Forms { vector: Some(vector), scalar: Some(scalar) }
        };
        (0..i32::from(bytes.div_ceil(4))).map(|word| disp + 4 * word).map(word).collect()
    }

    pub fn store(&mut self, private: bool, disp: i32, bytes: u8, args: &[Value]) {
        let at = Lanewise { disp, stride: self.stride(args[1]) };
        let (base, offset) = (self.scalar(args[0]), self.offset(args[1], at.stride));
        let (mut mask, mut words) = (self.masked(args[2], true), self.vectors(&args[3..]));
        if private && (at.stride, bytes) == (Some(4), 4) && !self.is_all_ones(mask) {
            // No other thread accesses it, so a load, a blend and a full store can replace the masked store.
            let all = self.splat_constant(TRUE);
            let old = self.vector_step(Action::Load { at, bytes }, &[base, offset, all]);
            words[0] = self.vector_step(Action::Vector(Op::Select), &[mask, words[0], old]);
            mask = all;
        }
        let args: Regs = [base, offset, mask].into_iter().chain(words).collect();
        self.push(Action::Store { at, bytes }, &[], &args);
    }

    fn stride(&self, offset: Value) -> Option<i32> {
        match self.shapes.of(offset) {
            Shape::Strided(stride) if stride.unsigned_abs() <= MAX_STRIDE => Some(stride),
            _ => None,
        }
    }

    fn offset(&mut self, offset: Value, stride: Option<i32>) -> Reg {
        if stride.is_some() { self.scalar(offset) } else { self.vector(offset) }
    }
}
